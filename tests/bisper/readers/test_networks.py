"""Formats and objects whose nodes and edges have attributes, and the finer points of those with a header."""

import networkx as nx
import pytest

from bisper.errors import BisperError
from bisper.graph import Graph
from tests.bisper.oracle import cautions, edges_of, has_note

EDGE = '<edge source="a" target="b"/>'
GML = "graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 weight {} ] ]"
LETTERS = {("a", "b"): 1, ("b", "c"): 1}


def graphml(body, keys="", more=""):
    return f'<graphml>{keys}<graph edgedefault="undirected">{body}</graph>{more}</graphml>'


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (GML.format("1e-05"), {(1, 2): 1e-5}),
        (GML.format("2E3"), {(1, 2): 2000}),
        (GML.format("1.5e+2"), {(1, 2): 150}),
        (graphml(f'<node id="a"><graph><edge source="b" target="c"/></graph></node>{EDGE}'), LETTERS),
        (graphml(f'{EDGE}<edge source="c" target="b" directed="true"/>'), LETTERS),
        (graphml(EDGE, '<key id="w" for="all" attr.name="weight"><default> 2 </default></key>'), {("a", "b"): 2}),
        (
            f'<gexf><graph><edges>{EDGE}<edge source="b" target="c" weight="3"/></edges></graph></gexf>',
            LETTERS | {("b", "c"): 3},
        ),
        ('*Vertices 3 / 1 "a" 0.1 0.2 /  / 2 "b" / 3 c / *Arcs / 1 2 1 c Red / *Edges / 3 2', LETTERS),
        ("*vertices 3 / *edgeslist / 2 1 3", {(1, 2): 1, (2, 3): 1}),
        ("*Vertices 2 / *Matrix / 0 2 / 2 0", {(1, 2): 2}),
        ("*Vertices 3 1 / *Matrix / 1 2", {(1, 2): 1, (1, 3): 2}),
        ("p max 2 1 / n 1 s / n 2 t / a 1 2 4", {(1, 2): 4}),
        ("p edge 2 2 / e 1 2", {(1, 2): 1}),
        ("% sym posweighted / 1 2 1 / 2 1 3", {(1, 2): 4}),
        ("%%MatrixMarket matrix coordinate real symmetric / % 12 12 2020 / 2 2 1 / 2 1 2.0D+00", {(1, 2): 2}),
    ],
)
def test_what_each_format_allows(read, content, expected):
    assert edges_of(read(content)) == expected


def test_only_the_first_of_several_graphs_is_read(read):
    graph = read(graphml(EDGE, more='<graph><edge source="x" target="y"/></graph>'))
    assert edges_of(graph) == {("a", "b"): 1} and "only the first" in cautions(graph)[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (graphml("<hyperedge/>"), "hypergraph"),
        ("<?xml version='1.0'?><svg/>", "<svg> holds no GraphML"),
        ("*Vertices 2 / *Edges / 1 3", "line 3: .*from 1 to 2"),
        ("*Vertices 2 / *Matrix / 0 1", "cut off"),
    ],
)
def test_refusals(read, content, message):
    with pytest.raises(BisperError, match=message):
        read(content)


@pytest.fixture(params=["networkx", "igraph", "graphml", "gml", "gexf"])
def roads(request, read):
    """Reads one graph with attributes, with any options."""
    graph = nx.Graph([(0, 1, {"length": 4.0, "kind": "road"}), (1, 2, {"length": 8.0, "kind": "rail"})])
    nx.set_node_attributes(graph, dict(enumerate("abc")), "town")
    nx.set_node_attributes(graph, "x", "county")
    if request.param == "igraph":
        graph = pytest.importorskip("igraph").Graph.from_networkx(graph)
    if request.param in ("networkx", "igraph"):
        return lambda **options: Graph.from_networkx(graph, **options)
    return lambda **options: read("\n".join(getattr(nx, f"generate_{request.param}")(graph)), **options)


def test_attributes_can_be_named(roads):
    assert roads().weights is None and has_note(roads(), "'length' is not read")
    assert edges_of(roads(weights="resistance")) == {(0, 1): 0.25, (1, 2): 0.125}
    assert edges_of(roads(weight="length", node_label="town")) == {("a", "b"): 4, ("b", "c"): 8}
    with pytest.raises(BisperError, match=r"no edge has the attribute 'speed'.*'length'"):
        roads(weight="speed")
    with pytest.raises(BisperError, match="'county' repeats"):
        roads(node_label="county")


def test_an_edge_without_a_weight_has_1():
    assert edges_of(Graph.from_networkx(nx.Graph([(0, 1, {"weight": 2}), (1, 2)]))) == {(0, 1): 2, (1, 2): 1}
