import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse

from bisper.errors import BisperError
from bisper.graph import Graph
from bisper.readers.loading import as_graph
from tests.bisper.oracle import edges_of, has_note

ROWS = [(0, 1, 2.0), (1, 2, 0.25), (2, 3, 1.0)]
EXPECTED = {(u, v): weight for u, v, weight in ROWS}
DENSE = np.array([[0, 2, 0, 0], [2, 0, 0.25, 0], [0, 0.25, 0, 1], [0, 0, 1, 0]])
SOURCES = {
    "tuples": ROWS,
    "lists": [list(row) for row in ROWS],
    "array": np.array(ROWS),
    "records": np.array(ROWS, dtype="i4,i4,f8"),
    "unnamed frame": pd.DataFrame(ROWS),
    "named frame": pd.DataFrame(ROWS, columns=["Target", "Source", "Weight"]).iloc[:, ::-1].assign(year=2020),
    "dense": DENSE,
    "adjacency frame": pd.DataFrame(DENSE),
    "nested lists": DENSE.tolist(),
    "triangle": scipy.sparse.coo_matrix(np.triu(DENSE)),
    "csc": scipy.sparse.csc_array(DENSE),
    "networkx": nx.from_numpy_array(DENSE),
    "networkx rows": nx.from_numpy_array(DENSE).edges(data=True),
    "directed": nx.from_numpy_array(DENSE, create_using=nx.DiGraph),
}


@pytest.mark.parametrize("kind", SOURCES)
def test_every_source_gives_the_file_s_graph(write, kind):
    graph = as_graph(SOURCES[kind])
    assert edges_of(graph) == EXPECTED
    assert graph.digest == as_graph(write("0 1 2 / 1 2 0.25 / 2 3 1")).digest
    assert as_graph(graph) is graph
    assert edges_of(as_graph(SOURCES[kind], weights="resistance")) == {(0, 1): 0.5, (1, 2): 4, (2, 3): 1}
    assert as_graph(SOURCES[kind], weights="ignore").weights is None


def test_weights_beside_the_edges():
    assert edges_of(Graph.from_edges(iter(EXPECTED), list(EXPECTED.values()))) == EXPECTED
    assert edges_of(Graph.from_edges(np.array([[5, -9]], dtype=np.int8), weights=np.array([3]))) == {(-9, 5): 3}


@pytest.mark.parametrize(
    "rows",
    [
        np.array([[-(2**63), 2**63 - 1]]),
        np.array([[1, 2**64 - 1]], dtype=np.uint64),
        np.array([["a", "b"]]),
        [(1, 10**30)],
        [("1", "2")],
        [((0, 0), (0, 1))],
    ],
)
def test_labels_keep_their_type(rows):
    assert edges_of(Graph.from_edges(rows)) == {tuple(rows.tolist()[0] if hasattr(rows, "tolist") else rows[0]): 1}


def test_large_labels_in_a_frame_survive_a_column_of_floats():
    frame = pd.DataFrame({"u": [2**60 + 1], "v": [2**60 + 2], "weight": [0.5], "year": [3]})
    assert edges_of(Graph.from_edges(frame)) == {(2**60 + 1, 2**60 + 2): 0.5}
    assert Graph.from_edges(frame.drop(columns="weight")).weights is None


def test_nodes_keeps_the_shape_of_an_array():
    graph = Graph.from_edges([(10, 20), (20, 30)])
    assert graph.nodes(np.array([[30, 10]])).tolist() == [[graph.node(30), graph.node(10)]]
    assert graph.nodes([]).shape == (0,)


def test_networkx_labels_may_be_any_hashables():
    labels = [1, "1", (0, 1), frozenset({2}), 2.5, "alone"]
    source = nx.path_graph(labels[:-1])
    source.add_node("alone")
    graph = Graph.from_networkx(source)
    assert [graph.label(graph.node(label)) for label in labels] == labels
    assert edges_of(graph) == dict.fromkeys(source.edges, 1)
    assert graph.node("(0, 1)") == graph.node((0, 1))


def test_multigraphs_follow_the_rules_for_repeats():
    rows = [(0, 1, {"weight": 2}), (1, 0, {"weight": 3}), (0, 1, {"weight": 4})]
    assert edges_of(Graph.from_networkx(nx.MultiGraph(rows))) == {(0, 1): 9}
    directed = Graph.from_networkx(nx.MultiDiGraph(rows))
    assert edges_of(directed) == {(0, 1): 6} and has_note(directed, "symmetrised")
    plain = nx.MultiGraph([(0, 1), (0, 1)])
    assert edges_of(Graph.from_networkx(plain)) == {(0, 1): 1}
    assert edges_of(Graph.from_networkx(plain, repeats="sum")) == {(0, 1): 2}


def test_a_matrix_keeps_its_empty_rows_and_is_left_unchanged():
    matrix = scipy.sparse.coo_array(([1, 1, 5, 0], ([0, 0, 1, 2], [1, 1, 1, 3])), shape=(5, 5))
    graph = Graph.from_scipy(matrix)
    assert (edges_of(graph), graph.node_count) == ({(0, 1): 2}, 5)
    assert matrix.data.tolist() == [1, 1, 5, 0] and matrix.data.flags.writeable
    assert Graph.from_scipy(DENSE > 0).notes == ()


def test_small_square_arrays():
    assert edges_of(as_graph(np.array([[0, 1], [1, 2]]))) == {(0, 1): 1, (1, 2): 1}
    assert edges_of(as_graph(np.array([[0, 3], [3, 0]]))) == {(0, 1): 3}
    assert as_graph(1 - np.eye(3)).edge_count == 3


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (np.diag(DENSE.sum(1)) - DENSE, "negative.*Laplacian"),
        (np.array([[1, -1], [-1, 1]]), "Laplacian"),
        (nx.laplacian_matrix(nx.path_graph(5)), "Laplacian"),
        (np.where(DENSE == 1, np.nan, DENSE), r"entry \(2, 3\).*NaN"),
        (scipy.sparse.csr_array(np.ones((2, 3))), "square"),
        (scipy.sparse.csr_array(DENSE * 1j), "real"),
        (np.triu(1 - np.eye(3)), "from_scipy or Graph.from_edges"),
        (np.arange(15).reshape(3, 5), "transposed"),
        (np.array([[0.5, 1]]), "whole numbers"),
        ([], "no edges"),
        (nx.Graph(), "no edges"),
        ([(0, 1, 2), (1, 2)], "row 1.*missing"),
        ([(0, 1, -2)], "negative"),
        ([(0, 1, "heavy")], "not a plain number"),
        ([(0, 1, 2, 3)], "an edge is"),
        (["ab", "bc"], "an edge is"),
        ([([0], 1)], "hashable"),
        ([(None, 1)], "None, NaN"),
        ({0: [1]}, "not dict"),
        (None, "not NoneType"),
        (pd.DataFrame({"u": ["a", None], "v": ["b", "c"]}), "row 1 lacks a node"),
        (pd.DataFrame({"u": [1]}), "two columns"),
        (nx.Graph([(0, 1, {"ohms": 2}), (1, 2, {})]), r"edge \(1, 2\).*missing"),
    ],
)
def test_bad_objects_are_refused(source, message):
    with pytest.raises(BisperError, match=message):
        as_graph(source)


def test_bad_arguments_are_refused():
    with pytest.raises(BisperError, match="one weight for each"):
        Graph.from_edges([(0, 1)], [1, 2])
    with pytest.raises(BisperError, match="when a graph is read"):
        as_graph(as_graph(ROWS), weights="ignore")
    with pytest.raises(BisperError, match="networkx graph"):
        Graph.from_networkx(ROWS)
