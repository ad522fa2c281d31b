"""Evidence in a table is used, or the table is refused with advice that works."""

import itertools
import pickle

import networkx as nx
import pandas as pd
import pytest

from bisper.errors import BisperError, Caution
from bisper.graph import Graph
from bisper.messages import for_the_command, message_of, option
from tests.bisper.oracle import cautions, edges_of, has_note, refused, settings_of
from tests.bisper.readers.test_tables import CLIQUE, LETTERS, PATH, RING, TRIANGLE, WEIGHTED, advised


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("from,to / Von,Nach / 1,2 / 2,3", PATH),
        ("source,target / int,int / node,node / 1,2 / 2,3", PATH),
        ("source,target,weight / Quelle,Ziel,Gewicht / a,b,1.5 / b,c,2", WEIGHTED),
        ("source,target / from,to / a,b / b,c", LETTERS),
        ("Source,Target / string,string / a,b / b,c", LETTERS),
        ("4 4 / 0 1 / 1 2 / 2 3 / 3 0", RING),
        ("3,2 / a,b / b,c", LETTERS),
        ("3 2 / 1 2 5 / 2 3 4", {(1, 2): 5, (2, 3): 4}),
        ("3 3 2 / 1 2 / 2 3", PATH),
        ("3 3 2 / 1 2 5 / 2 3 4", {(1, 2): 5, (2, 3): 4}),
        ("Triangle /  / 3 3 / 1 2 / 2 3 / 3 1", TRIANGLE),
    ],
)
def test_a_second_header_and_a_line_of_counts_are_skipped_with_a_note(read, content, expected):
    graph = read(content)
    assert edges_of(graph) == expected and set(graph.labels) == set(itertools.chain(*expected))
    assert has_note(graph, "skipped")


@pytest.mark.parametrize("edges", [40, 1500, 6000])
@pytest.mark.parametrize("counts", ["{n} {m}", "{m} {n}"])
def test_counts_are_found_however_long_the_file_is(read, edges, counts):
    source = nx.gnm_random_graph(edges // 3, edges, seed=1)
    rows = " / ".join(f"{u} {v}" for u, v in source.edges)
    with settings_of(CHUNK_BYTES=2**14):
        graph = read(f"{counts.format(n=len(source), m=edges)} / {rows} /  / # end")
        assert graph.edge_count == edges and has_note(graph, "--no-header")
        assert read(f"{counts.format(n=len(source), m=edges + 1)} / {rows}").edge_count == edges + 1


@pytest.mark.parametrize(
    ("content", "readings"),
    [
        ("5 4 / 0 1 / 1 2 / 2 3 / 3 4", [{(u, u + 1): 1 for u in range(4)}, {(u, u + 1): 1 for u in range(5)}]),
        ("4 5 / 1 2 / 2 1 / 2 3 / 3 2 / 3 4 / 4 3 / 4 1 / 1 4 / 1 3 / 3 1", [TRIANGLE | {(3, 4): 1, (1, 4): 1}, None]),
        ("5 4 / 1 2 / 2 3 / 3 4 / 4 1 / 1 3", [TRIANGLE | {(3, 4): 1, (1, 4): 1}, None]),
        ("1 cuts 2 / 2 holds 3", [PATH, {("1", "cuts"): 2, ("2", "holds"): 3}]),
        ("1 cuts 7 / 2 cuts 8 / 2 holds 9", [{(1, 7): 1, (2, 8): 1, (2, 9): 1}, None]),
        ("4 1 2 / 1 5 3 / 2 3 6", [{(0, 1): 1, (0, 2): 2, (1, 2): 3}, {(1, 4): 2, (1, 5): 3, (2, 3): 6}]),
        ("0 1 2 3 / 1 0 2 3 / 2 0 1 3 / 3 0 1 2", [{(u - 1, v - 1): 1 for u, v in CLIQUE}, None]),
    ],
)
def test_each_of_two_readings_can_be_had(read, content, readings):
    with pytest.raises(BisperError) as refusal:
        read(content)
    for flags, expected in zip(advised(refusal.value), readings, strict=True):
        assert edges_of(read(content, **flags)) == expected or expected is None


@pytest.mark.parametrize(
    "content",
    [
        "1,2 / 2,3 / left,right / 3,4",
        "1 2 / 2 3 / Total 2",
        "from,to / a,b / Source,Target / b,c",
        "nodes 3 / 1 2 / 2 3",
    ],
)
def test_a_row_of_words_that_is_no_part_of_the_graph_is_refused(read, content):
    with refused("unlike the others.*--format edges"):
        read(content)
    assert read(content, format="edges").edge_count == len(content.split(" / ")) - content.startswith("from")


@pytest.mark.parametrize("nodes", [8, 50, 2000])
def test_a_ring_that_is_listed_from_its_last_node_keeps_its_first_edge(read, nodes):
    assert read(" / ".join(f"{node} {node - 1 or nodes}" for node in range(nodes, 0, -1))).edge_count == nodes


def test_a_second_header_can_be_had_as_an_edge(read):
    (caution,) = cautions(read(content := "source,target / u,v / a,b"))
    assert read(content, **next(advised(caution))).edge_count == 2


def test_a_word_among_integers_may_be_a_node(read):
    assert edges_of(read("1 2 / 2 3 / 3 gnd / gnd 1")).keys() == {("1", "2"), ("2", "3"), ("3", "gnd"), ("1", "gnd")}


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("1;0,5;0,25 / 0,5;1;2 / 0,25;2;1", {(0, 1): 0.5, (0, 2): 0.25, (1, 2): 2}),
        ("1 0.5 / 0.5 1", {(0, 1): 0.5}),
        ("0,1,2 / 1,0.5,0.25 / 0.5,1,2 / 0.25,2,1", {(0, 1): 0.5, (0, 2): 0.25, (1, 2): 2}),
        (",V1,V2,V3 / 1,1,0.5,0.25 / 2,0.5,1,2 / 3,0.25,2,1", {(1, 2): 0.5, (1, 3): 0.25, (2, 3): 2}),
        ("1 / 0.5 1 / 0.25 2 1", {(0, 1): 0.5, (0, 2): 0.25, (1, 2): 2}),
        ("3 3 / 0 1 2 / 1 0 3 / 2 3 0", {(0, 1): 1, (0, 2): 2, (1, 2): 3}),
        (",0,1 / 0,1,2 / 1,2,3 / 2,3,4", {(1, 2): 1, (2, 3): 1, (3, 4): 1}),
        ("a b c d / b a c / c a b d / d a c", {tuple(pair): 1 for pair in ("ab", "ac", "ad", "bc", "cd")}),
        ("a b c d / b c / c d / d", {tuple(pair): 1 for pair in ("ab", "ac", "ad", "bc", "cd")}),
    ],
)
def test_square_tables(read, content, expected):
    assert edges_of(read(content)) == expected


def points(header, xs, ys, separator=","):
    rows = [separator.join(map(str, (x, y, 1 + at % 7))) for at, (y, x) in enumerate(itertools.product(ys, xs))]
    return " / ".join([header] * bool(header) + rows)


@pytest.mark.parametrize(
    "content",
    [
        points("x,y,value", range(3), range(3)),
        points("lon,lat,cost", [7.25, 7.5], [46.5, 46.25, 46.0]),
        points("Easting;Northing;Z", range(15, 1500, 30), range(3000, 0, -30), ";"),
        points("", range(500015, 500135, 30), range(75, 0, -30), " "),
        points("", [0.5, 1.5, 2.5], [2.5, 1.5, 0.5], " "),
        points("", range(15, 120, 30), range(315, 420, 30)).partition(" / ")[2],
        points("", range(15, 60_000, 30), [45, 15], " "),
        points("x,y,resistance", range(15, 120, 30), range(15, 120, 30)).replace(" / 45,45,6", ""),
    ],
    ids=range(8),
)
def test_points_on_a_grid_are_called_a_raster(read, content):
    with refused("raster.*--source-column") as refusal:
        read(content)
    assert read(content, **list(advised(refusal.value))[-1]).edge_count > 1


def test_a_frame_of_points_is_called_a_raster():
    frame = pd.DataFrame(itertools.product([15, 45, 75], [15, 45], [2.0]), columns=["x", "y", "weight"])
    with pytest.raises(BisperError, match=r"raster.*source='x', target='y'"):
        Graph.from_edges(frame)


@pytest.mark.parametrize(
    "content",
    [
        points("", range(1, 4), range(4, 8)),
        points("", range(4), range(4)),
        points("from,to,weight", [10, 20], [30, 40]),
    ],
)
def test_a_complete_graph_is_no_raster(read, content):
    assert read(content).edge_count in (4, 6, 12)


def test_scattered_edges_are_a_caution_unless_the_reading_was_stated(read):
    molecules = "CCO ethanol / CC=O ethanal / C methane"
    assert has_note(read(molecules), "may be no edge list")
    assert not cautions(read(molecules, format="edges")) and not cautions(read(f"from to / {molecules}"))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.sdf", " /  tool /  /   2  1  0  0  0  0  0  0  0  0999 V2000 /  0.0 0.1 0.0 C /  1.5 0.1 0.0 O", "molfile"),
        ("a.txt", "@<TRIPOS>MOLECULE / water / 3 2", "MOL2"),
        ("a.raw", "0, 100.00, 33, 0, 0, 60.00\t/\tPSS(R)E-33 / title / 1,'A', 138.0,1", "PSS/E"),
        ("a.smi", "CCO ethanol", "SMILES"),
        ("a.xyz", "3 / water / O 0.0 0.1 -0.2 / H 0.7 0.5 -0.4 / H -0.7 0.5 0.1", "block of numbers"),
        ("a.txt", "1 Ann 0.5 / 2 Bob 0.7 / 3 Cy 0.1 / 1 2 / 2 3 / 3 1", "may be no edge list"),
        ("a.txt", "0.5 0.25 -1 / 0.75 0.5 2", "may be no edge list"),
    ],
)
def test_dropping_the_weights_is_not_advised_for_what_is_no_edge_list(read, name, content, message):
    with refused(message) as refusal:
        read(content, name)
    assert "--weights ignore" not in for_the_command(refusal.value)


def test_dropping_the_weights_is_advised_for_a_signed_network(read):
    with pytest.raises(BisperError) as refusal:
        read("1 2 -1 / 2 3 1")
    assert edges_of(read("1 2 -1 / 2 3 1", **next(advised(refusal.value)))) == PATH


@pytest.mark.parametrize(
    "columns",
    [
        {"from_id": [7, 7, 8, 9]},
        {"taxon": [71, 71, 85, 92]},
        {"seen": [1300000000, 1300000005, 1300000007, 1300000009]},
        {"BioGRID ID Interactor A": [5, 6, 7, 8]},
        {"papers": ["12", "34;56", "78", "90"]},
        {"sign": [1, -1, 1, 1]},
        {"lat": [1.5, 2.5, 3.5, 4.5]},
    ],
    ids=lambda columns: next(iter(columns)),
)
def test_only_a_measurement_is_offered_as_the_weight(read, columns):
    frame = pd.DataFrame({"from": list("aabc"), "to": list("bccd")} | columns)
    assert not cautions(graph := read(frame.to_csv(index=False))) and has_note(graph, "not read as weights")
    table = frame.assign(ppm=[1, 2, 3, 4]).to_csv(index=False)
    (caution,) = cautions(read(table))
    assert edges_of(read(table, **next(advised(caution))))["c", "d"] == 4
    assert edges_of(read(table, weights="resistance"))["c", "d"] == 0.25


def test_lines_in_opposite_directions_may_be_parallel(read):
    table = "from,to,ohms / a,b,4 / b,a,4 / b,c,1"
    (caution,) = cautions(read(table))
    assert edges_of(read(table, **next(advised(caution)))) == {("a", "b"): 0.5, ("b", "c"): 1}
    assert not has_note(read(f"{table} / c,b,1"), "--repeats")


@pytest.mark.parametrize("separator", [*"#%/:~^]\\*x§", "\x1f"])
@pytest.mark.parametrize("scanned_from", [0, 2**18])
def test_any_character_separates(read, separator, scanned_from):
    rows = [["", "from", "to", "weight"], ["", "a", "b", "1.5"], ["7;8", "b", "c", "2"]]
    with settings_of(SCANNED_FROM_BYTES=scanned_from):
        graph = read("\n".join(map(separator.join, rows)).encode(), separator=separator)
    assert edges_of(graph) == WEIGHTED


def test_a_message_spells_its_options_for_python_and_for_the_command(read, cache):
    label = "--weights ignore {0}"
    message = Caution(f"{label}: use ", option(source="-a b", target="2", header=False))
    for copy in (message, pickle.loads(pickle.dumps(message)), message_of(BisperError("" + message))):
        assert copy == f"{label}: use source='-a b', target=2, header=False"
        assert for_the_command(copy) == f"{label}: use --source-column='-a b' --target-column 2 --no-header"
    graph = read("1 2 / 1 2")
    assert list(cache.glob("graphs/*.bisper"))
    assert "repeats='sum'" in cautions(graph)[0] and has_note(graph, "--repeats sum")
