"""What a table is taken for, how the user says otherwise, and whether the advice of a message works."""

import shlex

import pytest

from bisper.cli.arguments import make_parser
from bisper.errors import BisperError
from bisper.messages import as_flags, message_of
from tests.bisper.oracle import cautions, edges_of, refused

PATH, TRIANGLE = {(1, 2): 1, (2, 3): 1}, {(1, 2): 1, (1, 3): 1, (2, 3): 1}
LETTERS, WEIGHTED = {("a", "b"): 1, ("b", "c"): 1}, {("a", "b"): 1.5, ("b", "c"): 2}
RING = {(0, 1): 1, (1, 2): 1, (2, 3): 1, (0, 3): 1}
CLIQUE = {(u, v): 1 for u in range(1, 5) for v in range(u + 1, 5)}


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("Line,From Bus,To Bus / L1,1,2 / L2,2,3", PATH),
        ("name,bus0,bus1 / x,1,2 / y,2,3", PATH),
        ("start,end,u,v / 8,9,1,2 / 8,9,2,3", PATH),
        ("fbus tbus r / 1 2 0.1 / 2 3 0.2", PATH),
        ("id,parent,name / 2,1,x / 3,2,y", PATH),
        ("date,sender,receiver / 2020-01-01,a,b / 2020-01-01,b,c", LETTERS),
        ("Leitung;Anfang;Ende / L1;1;2 / L2;2;3 / L3;3;1", TRIANGLE),
        ("e1 a b / e2 b c", LETTERS),
        ("   left  right / 0     1      2 / 1     2      3", PATH),
        ("a knows b / b likes c", LETTERS),
        ("1 pp 2 / 2 pd 3", PATH),
        ("a -> b", {("a", "b"): 1}),
        ("subject,predicate,object / a,x,b / b,y,c", LETTERS),
        ("from,remark,to / 1,,2 / 2,new,3", PATH),
        ("from,to,remark / 1,2, / 2,3,new", PATH),
        ('1,2,"x; y; z" / 2,3,"v; w; x"', PATH),
        ("2 1 5 1200000000 / 3 1 4 1200000001", {(1, 2): 5, (1, 3): 4}),
        ("2 1 2 9 / 3 1 4 9 / 4 1 3 9", {(1, 2): 2, (1, 3): 4, (1, 4): 3}),
        ("a b {'weight': 1.5} / b c {'weight': 2}", WEIGHTED),
        ("a b seen: May / b c seen: June", LETTERS),
        ("1,2,3,road / 1,3,4,rail / 1,4,2,road", {(1, 2): 3, (1, 3): 4, (1, 4): 2}),
        ("x,y,weight,lanes / 2,1,5,1 / 3,2,4,2", {(1, 2): 5, (2, 3): 4}),
        ("ann,tea,5 / bob,tea,3", {("ann", "tea"): 5, ("bob", "tea"): 3}),
    ],
)
def test_the_ends_are_found(read, content, expected):
    assert edges_of(read(content)) == expected


@pytest.mark.parametrize(
    ("content", "weight"),
    [
        ("u,v,resistance / 1,2,4", 0.25),
        ("u,v,Resistance (Ohm),year / 1,2,4,2020", 0.25),
        ("u,v,ohms / 1,2,4", 0.25),
        ("u,v,conductance / 1,2,4", 4),
        ("u,v,resistance,weight / 1,2,8,4", 4),
        ('1,2,"1,250.5"', 1250.5),
        ("1;2;1.250,5", 1250.5),
        ("1;2;1 250,5", 1250.5),
        ("1;2;1'250.5", 1250.5),
        ("1 2 2.5D+01", 25),
    ],
)
def test_names_and_spellings_of_weights(read, content, weight):
    assert edges_of(read(content)) == {(1, 2): weight}


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (",a,b,c / a,0,1.5,0 / b,1.5,0,2 / c,0,2,0", WEIGHTED),
        ("a b c / a 0 1.5 0 / b 1.5 0 2 / c 0 2 0", WEIGHTED),
        ("a,b,c / 0,1.5,0 / 1.5,0,2 / 0,2,0", WEIGHTED),
        ("a,0,1.5,0 / b,1.5,0,2 / c,0,2,0", WEIGHTED),
        ("node,a,b,c / c,0,2,0 / a,0,1.5,0 / b,1.5,0,2", WEIGHTED),
        (",a,b,c / a,- / b,1.5,- / c,,2,-", WEIGHTED),
        ("Flows;;; / ;;; / ;a;b;c / a;;1,5; / b;1,5;;2 / c;;2; / ;;;", WEIGHTED),
        (",a,b,c / a,FALSE,TRUE,FALSE / b,TRUE,FALSE,TRUE / c,FALSE,TRUE,FALSE", LETTERS),
        ("0 1 0 1 / 1 0 1 0 / 0 1 0 1 / 1 0 1 0", RING),
        ("0,1,0,0 / 0,0,1,0 / 0,0,0,1 / 1,0,0,0", RING),
        ("0 3 1 2 / 3 0 0 0 / 1 0 0 0 / 2 0 0 0", {(0, 1): 3, (0, 2): 1, (0, 3): 2}),
        ("0 / 1 0 / 0 1 0 / 1 0 1 0", RING),
        (",0,1,2,3 / 0,0,1,0,1 / 1,1,0,1,0 / 2,0,1,0,1 / 3,1,0,1,0", RING),
        ("0,1,1 / 1,0,1 / 1,1,0", {(0, 1): 1, (0, 2): 1, (1, 2): 1}),
        ("1 2 3 4 / 2 3 4 / 3 4 / 4", CLIQUE),
        ("1: 2, 3 / 2: 3", TRIANGLE),
        ("1,2,3 / 2,3, / 3,,", TRIANGLE),
        ("b pp a c / a pp b", LETTERS),
    ],
)
@pytest.mark.parametrize(("encoding", "line_end"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")])
def test_matrices_and_lists_however_they_are_saved(read, content, expected, encoding, line_end):
    assert edges_of(read(content.replace(" / ", line_end).encode(encoding))) == expected


def test_a_suffix_decides(read):
    assert edges_of(read("1 2 3 / 2 3 1", "g.adjlist")) == TRIANGLE
    assert edges_of(read("x y\tbinds to\tz / alone", "g.sif")) == {("x y", "z"): 1}
    assert edges_of(read("# a / b 1.5 / # b / c 2", "g.lgl")) == WEIGHTED


def test_what_is_named_is_used(read):
    table = "source,target,x,y,2 / 7,8,1,2,4"
    assert edges_of(read(table, source="x", target="Y", weight=1)) == {(1, 2): 7}
    assert edges_of(read(table, source=3, target="4", weight="2", weights="resistance")) == {(1, 2): 0.25}
    assert edges_of(read("1 2 {'weight': 3, 'length': 4}", weight="length")) == {(1, 2): 4}


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("u,v / 1,2", {"weight": "length"}, "no column 'length'.*'u', 'v'"),
        ("1 2 3", {"weight": 4}, "from 1 to 3"),
        ("1 2 3", {"weight": 0}, "from 1 to 3"),
        ("1 2 3", {"source": 1, "target": 1}, "different columns"),
        ("1 2 3", {"weight": 3, "weights": "ignore"}, "contradict"),
        ("1 2", {"neighbours": 4}, "--neighbours does not apply"),
        ("1 2", {"node_label": "name"}, "--node-label does not apply"),
        ("p sp 2 1 / a 1 2 1", {"weight": 3}, "--weight-column does not apply"),
        (",a,b,c / a,0,1,0 / b,1,0,2", {}, "cut off"),
        (",a,b,Total / a,0,1,1 / b,1,0,1 / Total,1,1,2", {}, "are sums"),
        (",a,b / a,,x / b,x,", {}, "line 2: .*'x'"),
        (",a,b / a,0,NA / b,NA,0", {}, "0 where there is no edge"),
        (",b,c,d / a,5,2,1 / b,1,3,4", {}, "both a row and a column"),
        ("1;2;4;3 / 1;5;2;4 / 2;3;3;2 / 3;4;2;4 / 4;5;2;1", {}, "table is square"),
        ("2,-1,-1 / -1,1,0 / -1,0,1", {}, "Laplacian"),
        (",e,f,g,h / a,1,0,0,1 / b,1,1,0,0 / c,0,1,1,0", {}, "block of numbers"),
        ("5 5 5 1 1 2 / 5 1 1 5 2 2 / 1 2 5 1 5 1 / 2 2 1 2 5 5", {}, "ESRI header"),
        ("(0, 0) (0, 1) / (0, 1) (1, 1)", {}, "bracket"),
        ("* divider / R1 1 2 100 / .end", {}, "netlist"),
        ("% asym dynamic / 1 2 1 5", {}, "dynamic"),
        ("p min 2 1 / a 1 2 0 4 1", {}, "p min"),
        ("p htd 3 1 / 1 1 2 3", {}, "hypergraph"),
    ],
)
def test_what_cannot_be_read_as_asked_is_refused(read, content, options, message):
    with refused(message):
        read(content, **options)


def advised(cause):
    """Each group of flags in a message, as the command's parser turns it into arguments of `load`."""
    for advice in message_of(cause).advice:
        parsed = vars(make_parser().parse_args(["info", "g", *shlex.split(as_flags(advice))]))
        yield {name: value for name, value in parsed.items() if value is not None and name not in ("command", "graph")}


@pytest.mark.parametrize(
    ("content", "options", "readings"),
    [
        (
            "year,left side,right,n / 7,a,b,1 / 7,b,c,1 / 7,c,a,1",
            {},
            [{("7", "a"): 1, ("7", "b"): 1, ("7", "c"): 1}, LETTERS | {("a", "c"): 1}],
        ),
        (
            "1,hub,a / 2,hub,b / 3,hub,c",
            {},
            [{(leaf, "hub"): 1 for leaf in "123"}, {(leaf, "hub"): 1 for leaf in "abc"}],
        ),
        (
            "a treats x / b treats y / c treats z",
            {},
            [{(drug, "treats"): 1 for drug in "abc"}, {("a", "x"): 1, ("b", "y"): 1, ("c", "z"): 1}],
        ),
        ("u,v,x,length in m / 1,2,2,4", {"weights": "resistance"}, [{(1, 2): 0.5}, {(1, 2): 0.25}]),
        ("1 2 3 4 / 2 1 3 4 / 3 1 2 4 / 4 1 2 3", {}, [CLIQUE, {(1, 2): 3, (1, 3): 2, (1, 4): 2}]),
        ("1 2 3 / 2 3 4 / 3 4", {}, [{edge: 1 for edge in CLIQUE if edge != (1, 4)}, PATH | {(3, 4): 1}]),
        ("0 1 2 3 / 1 2 3 0", {}, [RING, {(0, 1): 2, (1, 2): 3}]),
        (
            "0 1 2 / 2 0 1 / 1 2 0",
            {},
            [{(0, 1): 2, (0, 2): 2, (1, 2): 2}, {(0, 1): 1, (0, 2): 1, (1, 2): 1}, {(0, 1): 2, (0, 2): 1}],
        ),
        ("# a / b 1.5 / # b / c 2", {}, [WEIGHTED, {("1.5", "b"): 1, ("2", "c"): 1}]),
    ],
)
def test_two_readings_are_refused_with_the_flags_for_each(read, content, options, readings):
    with pytest.raises(BisperError) as refusal:
        read(content, **options)
    found = [edges_of(read(content, **options | flags)) for flags in advised(refusal.value)]
    assert found in (readings, readings[::-1])


@pytest.mark.parametrize(
    ("content", "other_reading"),
    [
        ("e1 1 2 / e2 2 3 / e3 3 1", TRIANGLE),
        ("a b c / b c a / c a b", LETTERS | {("a", "c"): 1}),
        ("wer,wen / a,b / b,c", LETTERS),
        ("u,v,resistance,weight / 1,2,8,4", {(1, 2): 0.125}),
        ("1 2 / 1 2", {(1, 2): 2}),
    ],
)
def test_a_doubt_is_a_caution_with_the_flags_for_the_other_reading(read, content, other_reading):
    caution, *_ = cautions(read(content))
    assert edges_of(read(content, **next(advised(caution)))) == other_reading
