"""Tables as R, Cytoscape, Gephi, GIS programs, spreadsheets and people write them."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io

from bisper.errors import BisperError, BisperWarning
from bisper.graph import Graph
from bisper.readers.loading import load
from tests.bisper.oracle import cautions, edges_of, refused
from tests.bisper.readers.test_formats import saved
from tests.bisper.readers.test_tables import LETTERS, PATH, TRIANGLE, WEIGHTED, advised

LETTERED_TRIANGLE = LETTERS | {("a", "c"): 1}


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ('"from" "to" / "1" 1 2 / "2" 2 3', PATH),
        ("from to weight / 4 a b 1.5 / 7 b c 2", WEIGHTED),
        ('"","X1","X2","X3" / "1",0,1,0 / "2",1,0,1 / "3",0,1,0', PATH),
        ('"","a.b","c" / "a b",0,2 / "c",2,0', {("a b", "c"): 2}),
        ("Sum of w,Column Labels / Row Labels,a,b,c / a,,1.5, / b,1.5,,2 / c,,2,", WEIGHTED),
        (",,0 / a,b,1.5 / b,c,2.0", WEIGHTED),
        ("OBJECTID,IN_FID,NEAR_FID / 1,1,2 / 2,2,3", PATH),
        ("from,to,weight / [-],[-],[S] / a,b,1.5 / b,c,2", WEIGHTED),
        ("from | to / -----+---- / 1 | 2 / 2 | 3", PATH),
        ("line,p,q,remark / L1,1,2, / L2,2,3, / L3,3,1,", TRIANGLE),
        ('node,friends / a,"b, c" / b,c', LETTERED_TRIANGLE),
        ("a -> b, c / b -> c", LETTERED_TRIANGLE),
        ('ann,"Paris, Texas" / bob,Paris', {("Paris, Texas", "ann"): 1, ("Paris", "bob"): 1}),
    ],
)
def test_an_export_is_read_as_the_graph_that_it_is(read, content, expected):
    assert edges_of(read(content)) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("SUID,interaction,shared name / 71,pp,a (pp) b / 72,pp,b (pp) c", "Cytoscape edge table"),
        ("Id,Label,timeset / 1,Ann, / 2,Bob, / 3,Cy,", "table of nodes"),
        ("x1,y1,x2,y2 / 0,0,0,1 / 0,1,1,1", "coordinates"),
        ('node,friends,age / a,"b, c",3 / b,"a, c",4 / c,a,5', "list several nodes"),
        ("1 2; / 2 3; / 3 1;", "rows end with ';'"),
        ("New York   Troy   4 / Troy   Rye   2 / Rye   Erie   1", "aligned with blanks"),
        ("Troy   Rye   2 / New York   Troy   4 / Rye   Erie   1", "aligned with blanks"),
        ("a,b,c,name / 0,1,0,a / 1,0,1,b / 0,1,0,c", "last column"),
        ("1 2,5 3,4 / 2 1,5 3,1", "neighbours with weights"),
        ("R1,n1,n2,1k / R2,n2,n3,2.2k / R3,n1,n3,300", "'1k' is not a plain number"),
        ("function mpc = case9 / mpc.version = 2;", "MATPOWER"),
        ("[JUNCTIONS] / 1 2", "EPANET"),
        ("from,to,weight / a,b,1,250 / b,c,7", "'1,250', split at its comma"),
        ("DSAA / 2 2", "Surfer"),
    ],
)
def test_an_export_that_is_no_edge_list_is_refused(read, content, message):
    with refused(message):
        read(content, weights="resistance")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("from,to,status / 1,2,on / 2,3,off", "whose 'status' is 'off'"),
        ("from,to / a,b / b,c /  / node,name / a,Ann", "may head another table"),
        (",w,x,y,z / a,0,1,0,1 / b,1,0,1,0 / c,0,1,0,1 / d,1,0,1,0", "by its place"),
        ("1.23457E+11,5 / 5,6 / 6,7", "spreadsheet has rounded"),
        ("1 1 2 / 2 2 3 / 3 3 4 / 4 5 1", "most of the rows"),
        ("New York Troy 4 / Troy Rye 2 / Rye Erie 1", "skipped, but names the node 'Troy'"),
        ("ncols 2 / nrows 1 / 1 3.4e38", "declare that as NODATA"),
    ],
)
def test_a_likely_slip_is_a_caution(read, content, message):
    assert any(message in caution for caution in cautions(read(content)))


def drawn(node, label):
    return f'<node id="{node}"><data key="d"><y:Shape><y:NodeLabel>{label}</y:NodeLabel></y:Shape></data></node>'


@pytest.mark.parametrize(
    ("name", "content", "options", "other_reading"),
    [
        ("g.csv", "from,to,,from,to / 5,6,,1,2 / 6,7,,2,3", {}, PATH),
        ("g.csv", "0,1 / a,b / b,c", {}, LETTERS),
        ("g.sif", "a 1.5 b / b 2 c", {}, WEIGHTED),
        ("g.txt", "20 1 2 / 20 2 3 / 40 1 3", {}, TRIANGLE),
        ("g.csv", "u,v,length / 1,2,4", {"weight": "length"}, {(1, 2): 0.25}),
        ("g.csv", "a,b,inf / b,c,2", {}, {("b", "c"): 0.5}),
        (
            "g.graphml",
            f'<graphml><graph>{drawn(0, "a")}{drawn(1, "b")}<edge source="0" target="1"/></graph></graphml>',
            {},
            {("a", "b"): 1},
        ),
    ],
)
def test_the_advice_of_a_caution_gives_the_other_reading(read, name, content, options, other_reading):
    flags = next(advised(cautions(read(content, name, **options))[0]))
    assert edges_of(read(content, name, **options | flags)) == other_reading


def test_numbered_edges_between_numbered_nodes_are_not_guessed(read):
    roads = "0 0 1 0.5 / 1 0 6 0.25 / 2 1 2 2 / 3 2 3 4 / 4 3 4 8"
    with pytest.raises(BisperError) as refusal:
        read(roads)
    flags, _ = advised(refusal.value)
    expected = {(0, 1): 2, (0, 6): 4, (1, 2): 0.5, (2, 3): 0.25, (3, 4): 0.125}
    assert edges_of(read(roads, weights="resistance", **flags)) == expected


@pytest.mark.parametrize("nodes", [40, 100, 1200])
@pytest.mark.parametrize("order", ["source", "target", "none"])
@pytest.mark.parametrize(("header", "step", "length"), [("link,p,q", 1, ""), ("link,p,q", 3, ""), ("", 1, ",0.5")])
def test_a_column_of_ids_is_never_taken_for_nodes(read, nodes, order, header, step, length):
    links = sorted(map(tuple, map(sorted, nx.gnm_random_graph(nodes, min(nodes**2 // 4, 3000), seed=0).edges)))
    links.sort(key={"source": min, "target": max, "none": lambda link: hash(link) % 997}[order])
    table = " / ".join([header, *(f"{step * at},{u},{v}{length}" for at, (u, v) in enumerate(links))])
    try:
        graph = read(table)
    except BisperError as refusal:
        graph = read(table, **next(advised(refusal)))
    assert edges_of(graph).keys() == set(links)


def test_a_tree_keeps_its_first_two_columns(read):
    random = np.random.default_rng(0)
    links = [(int(random.integers(child)), child) for child in range(1, 300)]
    table = " / ".join(["p,q,lanes", *(f"{child},{parent},{random.integers(1, 12)}" for parent, child in links)])
    assert edges_of(read(table)).keys() == set(links)


def test_resistances_that_start_late_are_not_overlooked(read):
    with pytest.raises(BisperError, match="line 2: the weight is missing"):
        read(" / ".join(["u,v,resistance", *(f"{node},{node + 1}," for node in range(1500)), "0,2,5"]))


def test_an_unfamiliar_header_above_many_rows_is_a_caution(read):
    rows = " / ".join(["left,right", *(f"n{node},n{node + 1}" for node in range(1500))])
    (caution,) = cautions(read(rows))
    assert read(rows, **next(advised(caution))).node_count == 1501


def test_a_formula_without_a_value_is_no_empty_cell(tmp_path):
    pytest.importorskip("openpyxl")
    pd.DataFrame([[0, "=1+1"], [2, 0]], index=["a", "b"], columns=["a", "b"]).to_excel(path := tmp_path / "g.xlsx")
    with pytest.raises(BisperError, match="formula in C2"):
        load(path)


def test_the_branches_of_a_matpower_case(read):
    case = saved(scipy.io.savemat, {"mpc": {"bus": np.ones((3, 3)), "branch": [[1, 2, 9, 0.5], [2, 3, 9, 0.25]]}})
    assert edges_of(read(case, source=1, target=2, weight=4, weights="resistance")) == {(1, 2): 2, (2, 3): 4}


@pytest.mark.parametrize(
    ("rows", "message"), [([("from", "to"), ("a", "b")], "not as a header"), ([("a", "b"), ("b ", "c")], "different")]
)
def test_rows_from_the_csv_module_warn(rows, message):
    with pytest.warns(BisperWarning, match=message):
        Graph.from_edges(rows)
