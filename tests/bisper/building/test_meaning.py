"""The rules that turn rows into a graph."""

import itertools
import math

import pytest

from bisper.errors import BisperError
from tests.bisper.oracle import edges_of, has_note, refused, resistance

COMPLETE = " / ".join(f"{u} {v}" for u, v in itertools.combinations(range(12), 2))
CASES = [
    ("0 1 / 1 2 / 2 3 / 3 4", 0, 4, 4),
    ("0 1 2 / 1 2 0.25 / 2 3 1", 0, 3, 5.5),
    ("0 1 / 1 2 / 2 0 / 2 3", 0, 1, 2 / 3),
    ("0 1 / 1 2 / 2 0 / 2 3", 0, 3, 5 / 3),
    ("0 1 / 2 3", 0, 3, math.inf),
    ("0 1 / 2 3", 0, 1, 1),
    ("0 1 / 1 1 / 1 2", 0, 2, 2),
    ("0 1 / 1 1 / 1 2", 1, 1, 0),
    ("70000001 5 / 5 8000000000000", 70000001, 8000000000000, 2),
    ("a b 2 / b c 4", "a", "c", 0.75),
    pytest.param(COMPLETE, 3, 7, 1 / 6, id="complete"),
]


@pytest.mark.parametrize(("text", "source", "target", "expected"), CASES)
def test_known_resistances(read, text, source, target, expected):
    assert resistance(read(text), source, target) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("10 9 / 9 -3", [-3, 9, 10]),
        (f"{2**63 - 1} {-(2**63)}", [-(2**63), 2**63 - 1]),
        (f"{10**30} 5 / 5 {2**63}", [5, 2**63, 10**30]),
        ("007 7 / 7 10", ["007", "7", "10"]),
        ("NA null / null nan", ["NA", "nan", "null"]),
        ("C# F# / F# http://a/b#c", ["C#", "F#", "http://a/b#c"]),
        ("Zoe\u0308 a / b Zo\u00eb", ["Zoe\u0308", "a", "b"]),
    ],
)
def test_labels_are_kept_as_typed_in_ascending_order(read, text, labels):
    graph = read(text)
    assert graph.labels.tolist() == labels
    assert [graph.label(node) for node in graph.nodes(map(str, labels))] == labels
    assert [type(graph.label(graph.node(label))) for label in labels] == list(map(type, labels))


def test_a_label_is_found_as_typed_on_a_command_line(read):
    integers, texts = read("7 1 / 1 1000"), read("007 7 / 7 Zo\u00eb")
    assert integers.node(7) == integers.node("7") == integers.node(7.0) == integers.node("7.0") != integers.node(1)
    assert texts.node(7) == texts.node("7") != texts.node("007")
    assert texts.label(texts.node("Zoe\u0308")) == "Zo\u00eb"
    floats = read("1.000000e+00 2.000000e+00")
    assert floats.label(floats.node("2")) == "2.000000e+00"


@pytest.mark.parametrize("label", [2, "2", "007", "x", 7.5, "1.000", 2**70, -1, None, True, (7,), [7], math.nan])
def test_an_unknown_node_is_named(read, label):
    graph = read("7 1 / 1 1000")
    assert label not in graph
    with pytest.raises(BisperError, match="no node") as refusal:
        graph.nodes([7, label])
    assert repr(label) in str(refusal.value)


def test_a_near_miss_gets_a_hint(read):
    with pytest.raises(BisperError, match="did you mean 'Zo\u00eb'"):
        read("Zo\u00eb Al").node("zoe")


@pytest.mark.parametrize(
    ("text", "options", "expected", "note"),
    [
        ("0 1 4", {}, 4, "column 3 is read as conductances"),
        ("0 1 4", {"weights": "resistance"}, 0.25, "column 3 is read as resistances"),
        ("0 1 4 1262304000", {}, 4, "after the third are ignored"),
        ("0 1 1262304000", {"weights": "conductance"}, 1262304000, "conductances"),
        ("0 1 friend", {}, 1, "holds no numbers"),
        ("0,1,2020-01-31", {}, 1, "holds no numbers"),
        ("a,b,year / 0,1,4", {}, 1, "'year' is not read as weights"),
        ("# src dst time / 0 1 1262304000", {}, 1, "'time' is not read as weights"),
        ("a,b,length / 0,1,4", {"weights": "resistance"}, 0.25, "'length' is read as resistances"),
        ("a,b,year,WEIGHT / 0,1,4,3", {}, 3, "'WEIGHT' is read as conductances"),
        ("% sym posweighted / 0 1 4 1262304000", {}, 4, "column 3"),
        ("0 1", {"weights": "resistance"}, 1, "has no weights"),
        ("0 1 / 0 1", {}, 1, "merged 1 repeated row"),
        ("0 1 / 1 0", {}, 1, "symmetrised"),
        ("# Directed graph / 0 1", {}, 1, "symmetrised"),
        ("Source,Target,Type / 0,1,Directed", {}, 1, "symmetrised"),
        ("0 1 / 0 1 / 1 0", {"repeats": "sum"}, 3, "parallel conductors"),
        ("0 1 1 / 0 1 1", {}, 2, "parallel conductors"),
        ("0 1 2 / 0 1 3 / 1 0 4", {}, 5, "the larger conductance is kept"),
        ("0 1 2 / 0 1 3 / 1 0 6", {}, 6, "the larger conductance is kept"),
        ("0 1 2 / 0 1 3 / 1 0 4", {"repeats": "sum"}, 9, "add up"),
        ("0 1 2 / 0 1 2", {"weights": "resistance"}, 1, "parallel conductors"),
        ("# Nodes: 2 Edges: 5 / 0 1", {}, 1, "a comment states 2 nodes and 5 edges"),
        ("# Nodes: 99999999999 Edges: 99999999999999 / 0 1", {}, 1, "a comment states"),
    ],
)
def test_the_conductance_of_one_edge_and_its_note(read, text, options, expected, note):
    graph = read(text, **options)
    assert edges_of(graph) == {(0, 1): expected}
    assert has_note(graph, note), graph.notes


@pytest.mark.parametrize("text", ["0 1 -4 / 1 2 / 2 1 x y", "0 1 1262304000 / 1 2 nan", "0 1 {'weight': 2} / 1 2 {}"])
def test_ignored_weights_may_be_anything(read, text):
    assert edges_of(read(text, weights="ignore")) == {(0, 1): 1, (1, 2): 1}


def test_a_plain_file_has_no_notes(read):
    assert read("# Undirected graph / # Nodes: 3 Edges: 2 / 0 1 / 1 2").notes == ()


def test_loops_and_zero_conductances_go_but_their_nodes_stay(read):
    graph = read("0 1 1 / 5 5 3 / 1 1 2 / 1 9 0")
    assert graph.labels.tolist() == [0, 1, 5, 9]
    assert edges_of(graph) == {(0, 1): 1} and graph.weights is None
    assert has_note(graph, "2 self-loops") and has_note(graph, "1 row with conductance 0")


def test_konect_sides_are_separate(read):
    assert edges_of(read("% bip unweighted / 1 1 / 2 1")) == {("L1", "R1"): 1, ("L2", "R1"): 1}
    assert edges_of(read("% sym unweighted / 1 2 1 1262304000 / 1 2 1 1262304001")) == {(1, 2): 1}


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (b"", {}, "no edges"),
        ("# only a comment", {}, "no edges"),
        ("source,target", {}, "no edges"),
        ("a,b,weight", {}, "no edges"),
        ("3 3", {}, "no edges.*self-loop"),
        ("0 1 2 / 1 2 -1", {}, "line 2: .*negative"),
        ("0 1 nan / 1 2 1", {}, "line 1: .*NaN"),
        ("a b nan / c d 1", {}, "line 1: .*NaN"),
        ("0 1 2 / # c / 1 2", {}, "line 3: .*missing.*--weights ignore"),
        ("0 1 / 1 2 2", {}, "line 1: .*missing"),
        ("a b / c d 2 / d e 3", {}, "line 1: .*missing"),
        ("a,b,weight / 0,1,2 / 1,2,", {}, "line 3: .*missing"),
        ("0 1 {} / 1 2 {'weight': 2}", {}, "line 1: .*missing"),
        ("0 1 2 / 1 2 1_0", {}, "line 2: .*'1_0'"),
        ("0 1 5kg", {}, "line 1: .*'5kg'"),
        ("0 1 1e-320", {"weights": "resistance"}, "line 1: a resistance of"),
        ("0 1 1e308 / 0 1 1e308", {}, "infinite"),
        ("0 1 1262304000 / 1 2 1262304999", {}, "Unix times.*--weights"),
        ("0 1 1262304000000", {}, "Unix times"),
        ("a,b,x,y / 0,1,2,3", {"weights": "conductance"}, "'x', 'y'"),
        ("0 1", {"weights": "length"}, "--weights must be one of"),
        ("0 1", {"repeats": "max"}, "--repeats must be one of"),
        ("0 1", {"format": "csv"}, "--format must be one of"),
        ("0 1", {"encoding": "klingon"}, "--encoding"),
        ("0 1", {"separator": "::"}, "--separator must be one character"),
    ],
)
def test_refusals_name_the_cause(read, text, options, message):
    with refused(message):
        read(text, **options)


def test_the_digest_follows_the_edges_between_ranks(read):
    same = ["0 1 / 1 2", "2 1 / 1 0 / 0 1", "a b / b c", "10 20 1 / 20 30 1"]
    others = ["0 1 / 0 2", "0 1 / 1 2 / 3 3", "0 1 1 / 1 2 2", "0 1 2 / 1 2 1"]
    assert len({read(text).digest for text in same}) == 1
    assert len({read(text).digest for text in same + others}) == 1 + len(others)
