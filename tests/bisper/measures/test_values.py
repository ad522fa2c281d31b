import math

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bisper
from bisper import BisperError, Graph
from bisper.readers.small_arrays import plain_small_graph
from tests.bisper.measures.truth import PATHS, dense_matrix, misses, on_path
from tests.odd_graphs import odd_graph
from tests.oracles import graph_of, social, with_weights

GRAPHS = {
    "social": social(50),
    "bipartite": with_weights(nx.convert_node_labels_to_integers(nx.grid_2d_graph(6, 7)), 2),
    "twelve decades": with_weights(nx.barbell_graph(12, 8), 12),
    "in pieces": with_weights(
        nx.disjoint_union_all([social(40), nx.empty_graph(2), nx.path_graph(3), nx.complete_graph(9)]), 3
    ),
    "one edge": nx.path_graph(2),
}


def everything(source, graph, matrix, **options):
    """Each function's result beside its truth."""
    degrees = np.array([source.degree(node, "weight") for node in sorted(source)])
    edges, is_whole = bisper.edge_resistances(graph, **options), np.isfinite(matrix).all()
    assert edges.pairs.tolist() == sorted(map(sorted, source.edges))
    yield edges, matrix[tuple(edges.pairs.T)]
    yield bisper.resistance_matrix(graph, **options), matrix
    for node in (0, len(source) // 2 + 3 * (len(source) > 9), len(source) - 1):
        yield bisper.resistances_from(graph, node, **options), matrix[node]
    yield bisper.closeness(graph, **options), 1 / matrix.sum(0)
    yield bisper.kirchhoff_index(graph, **options), matrix.sum() / 2
    kemeny = degrees @ matrix @ degrees / (2 * degrees.sum()) if is_whole else math.inf
    yield bisper.kemeny_constant(graph, **options), kemeny


@pytest.mark.parametrize("name", GRAPHS)
def test_every_function_keeps_its_bounds_on_every_path(name):
    source, matrix = GRAPHS[name], dense_matrix(GRAPHS[name], digits=60)
    for path in PATHS:
        with on_path(path):
            for found, truth in everything(source, graph_of(source), matrix, p_f=1e-7):
                assert not np.any(misses(found, truth, 1e-15)), path
                assert found.method == ("solver" if np.all(found.certain) else "sampled")
                if path in PATHS[:4]:
                    assert np.all(found.certain) and np.all(found.error_bound <= 1e-6 * truth), path


@pytest.mark.parametrize("path", ["small", "jacobi", "approximate on a core"])
@pytest.mark.parametrize(("eps", "rtol"), [(1e-7, None), (None, 1e-8), (None, 0.02)])
def test_an_accuracy_is_met_by_every_entry(path, eps, rtol):
    source = GRAPHS["social"]
    with on_path(path):
        for found, truth in everything(source, graph_of(source), dense_matrix(source), eps=eps, rtol=rtol, p_f=1e-7):
            assert np.all(found.error_bound <= (eps or rtol * truth))
            assert not np.any(misses(found, truth, 1e-13))


@pytest.mark.parametrize("seed", range(15))
def test_odd_graphs_in_any_unit(seed):
    case = odd_graph(seed)
    truths = np.array(case.truths("auto"), np.float64)
    upper = np.triu_indices(len(case.terminals), 1)
    assert not misses(bisper.resistance_matrix(case.graph, case.terminals)[upper], truths).any()
    row = bisper.resistances_from(case.graph, case.terminals[0], p_f=1e-6)
    assert not misses(row[case.graph.ranks(case.terminals[1:])], truths[: len(case.terminals) - 1]).any()


@pytest.mark.parametrize("count", [7, 3000])
def test_closed_forms(count):
    ring, hops = graph_of(nx.cycle_graph(count)), np.arange(count)
    assert not misses(bisper.edge_resistances(ring), (count - 1) / count).any()
    assert not misses(bisper.resistances_from(ring, 0), hops * (count - hops) / count).any()
    assert not misses(bisper.kirchhoff_index(ring), (count**3 - count) / 12)
    assert not misses(bisper.kemeny_constant(ring), (count**2 - 1) / 6)
    assert not misses(bisper.closeness(ring), 6 / (count**2 - 1)).any()


def test_fosters_theorem_on_a_landscape_with_holes():
    rng = np.random.default_rng(0)
    graph = Graph.from_raster(np.where(rng.random((90, 110)) < 0.2, np.nan, 10 ** rng.uniform(-2, 2, (90, 110))))
    edges, adjacency = bisper.edge_resistances(graph), graph.adjacency()
    weights, parts = adjacency[tuple(graph.nodes(edges.pairs).T)], nx.number_connected_components(nx.Graph(adjacency))
    assert edges.certain.all() and (edges.error_bound <= 1e-6 * edges.value).all()
    assert abs(math.fsum(weights * edges.value) - (graph.node_count - parts)) <= weights @ edges.error_bound


@pytest.mark.parametrize("path", ["small", "chosen"])
def test_shorted_labels_each_count(path):
    graph = Graph.from_edges([("a", "b", 0), ("b", "c", 2), ("c", "d", 1)], "resistance")
    with on_path(path):
        matrix = bisper.resistance_matrix(graph)
        assert matrix.value == pytest.approx(np.array([[0, 0, 2, 3], [0, 0, 2, 3], [2, 2, 0, 1], [3, 3, 1, 0]]))
        assert bisper.resistances_from(graph, "b").value == pytest.approx([0, 0, 2, 3])
        assert bisper.kirchhoff_index(graph).value == pytest.approx(11)
        assert bisper.closeness(graph).value == pytest.approx([1 / 5, 1 / 5, 1 / 5, 1 / 7])
        assert bisper.edge_resistances(graph).pairs.tolist() == [["a", "c"], ["c", "d"]]
        assert bisper.potentials(graph, "b", "d") == pytest.approx([3, 3, 1, 0])


def test_graphs_without_edges():
    alone, apart = graph_of(nx.empty_graph(1)), graph_of(nx.empty_graph(200))
    assert bisper.kirchhoff_index(alone).value == bisper.kemeny_constant(alone).value == 0
    assert bisper.resistance_matrix(alone).value.tolist() == [[0]]
    assert bisper.edge_resistances(apart).pairs.shape == (0, 2)
    assert bisper.resistances_from(apart, 1, eps=1e-3).value[:3].tolist() == [math.inf, 0, math.inf]
    assert bisper.resistance_matrix(apart, [3, 4]).value.tolist() == [[0, math.inf], [math.inf, 0]]
    assert bisper.resistance_matrix(apart, []).shape == (0, 0)
    assert bisper.sparsify(apart, 0).node_count == 200


@pytest.mark.parametrize("path", ["chosen", "jacobi", "approximate"])
def test_potentials_obey_kirchhoffs_law(path):
    source = GRAPHS["in pieces"]
    with on_path(path):
        values = bisper.potentials(source, 3, 17)
    assert values[17] == 0 and np.isnan(values[40:]).all()
    currents = nx.laplacian_matrix(source, range(40)) @ values[:40]
    assert currents == pytest.approx(np.eye(40)[3] - np.eye(40)[17], abs=1e-6)
    with pytest.raises(BisperError, match="3 and 42 lie in different components"):
        bisper.potentials(source, 3, 42)


def test_results_carry_their_labels():
    kite = [((0, "a"), (0, "b")), ((0, "b"), (1, "c"))]
    frame = bisper.resistance_matrix(kite, [(1, "c"), (0, "a"), (1, "c")]).to_pandas()
    assert list(frame.index) == list(frame.columns) == [(1, "c"), (0, "a"), (1, "c")]
    assert frame.to_numpy() == pytest.approx(np.array([[0, 2, 0], [2, 0, 2], [0, 2, 0]]))
    path = [("x", "y"), ("y", "z")]
    assert bisper.resistances_from(path, "z").to_pandas().loc["x", "value"] == pytest.approx(2)
    assert bisper.resistance_matrix(path)[2].to_pandas().loc["x", "value"] == pytest.approx(2)
    assert bisper.resistance_matrix(path)[0, 2].value == pytest.approx(2)
    for edges in (bisper.edge_resistances(path), bisper.resistances(path, path)):
        assert list(edges.to_pandas()) == ["source", "target", "value", "error_bound", "certain"]
        assert edges[1:].to_pandas().iloc[0].tolist()[:3] == ["y", "z", pytest.approx(1)]


def test_a_matrix_that_cannot_fit_is_refused_with_its_size():
    ring = Graph.from_edges(np.column_stack([np.arange(400_000), np.arange(1, 400_001)]))
    with pytest.raises(BisperError, match=r"400,001 x 400,001 resistances would take .* GiB.*resistances_from"):
        bisper.resistance_matrix(ring)


@settings(max_examples=150)
@given(
    st.lists(
        st.tuples(st.integers(0, 30), st.integers(0, 30), st.sampled_from([0.5, 1, 3, 0])), min_size=4, max_size=9
    ),
    st.sampled_from(["pairs", "weighted", "both ways", "edge_index"]),
)
def test_the_short_way_reads_an_array_as_the_long_way_does(rows, kind):
    array = np.array(rows) if kind == "weighted" else np.array(rows, int)[:, :2]
    array = np.vstack([array, array[:, ::-1]]) if kind == "both ways" else array.T if kind == "edge_index" else array
    if quick := plain_small_graph(array):
        full = Graph.from_edges(array)
        assert not any(isinstance(note, bisper.errors.Caution) for note in full.notes)
        assert quick.labels.tolist() == full.labels.tolist()
        assert (quick.adjacency().toarray() == full.adjacency().toarray()[np.ix_(*[full.node_of_rank] * 2)]).all()
    else:
        edges = {frozenset(row[:2]) for row in rows if row[0] != row[1] and (row[2] or kind != "weighted")}
        assert len(edges) < len(rows)
