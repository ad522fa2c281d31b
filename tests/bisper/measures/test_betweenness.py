"""Betweenness against its definition, pair by pair, in exact fractions or from a grounded dense solve."""

import itertools
from fractions import Fraction
from unittest import mock

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bisper
from bisper import BisperError, Graph
from bisper.cli import main
from bisper.measures import betweenness, edge_flows, intervals
from tests.bisper.solver.paths import PATHS, forced

pytestmark = pytest.mark.filterwarnings("ignore:Note. conversions to backend graphs")
FUNCTIONS = (bisper.betweenness, bisper.edge_betweenness)


def network(count, extra, decades, seed, unit=1.0):
    """Return the sorted edges of a random tree with further edges, and their conductances."""
    random = np.random.default_rng(seed)
    edges = {(int(random.integers(node)), node) for node in range(1, count)}
    edges |= {tuple(sorted(random.choice(count, 2, replace=False).tolist())) for _ in range(extra)}
    return np.array(sorted(edges)), unit * 10 ** random.uniform(0, decades, len(edges))


def truth(edges, weights, exactly=False):
    """Return the nodes' values and the edges'. A node's current is its inflow."""
    count, (first, second) = edges.max() + 1, edges.T
    weights = np.array([Fraction(weight) for weight in weights]) if exactly else weights
    incidence = np.eye(count, dtype=int)[first] - np.eye(count, dtype=int)[second]
    grounded = (incidence.T * weights @ incidence)[1:, 1:]
    potentials = np.zeros((count, count), weights.dtype)
    potentials[1:, 1:] = inverse_in_fractions(grounded) if exactly else np.linalg.inv(grounded)
    flows = weights[:, None] * (potentials[first] - potentials[second])
    nodes, on_edges = np.zeros(count, weights.dtype), 0
    for source in range(count - 1):
        currents, inflow = (
            flows[:, [source]] - flows[:, source + 1 :],
            np.zeros((count, count - source - 1), nodes.dtype),
        )
        np.add.at(inflow, second, np.maximum(currents, 0))
        np.add.at(inflow, first, np.maximum(-currents, 0))
        inflow[source] = inflow[np.arange(source + 1, count), np.arange(count - source - 1)] = 0
        nodes, on_edges = nodes + inflow.sum(axis=1), on_edges + abs(currents).sum(axis=1)
    divisor = int((count - 1) * (count - 2))
    return (2 * nodes / divisor).astype(float), (on_edges / divisor).astype(float)


def inverse_in_fractions(matrix):
    both = np.hstack([matrix, np.eye(len(matrix), dtype=int).astype(object)])
    for row in range(len(matrix)):
        both[row] = both[row] / Fraction(both[row, row])
        for other in set(range(len(matrix))) - {row}:
            both[other] = both[other] - both[other, row] * both[row]
    return both[:, len(matrix) :]


def assert_certified(edges, weights, exactly=False, digits=1e-6):
    for function, expected in zip(FUNCTIONS, truth(edges, weights, exactly), strict=True):
        found = function(Graph.from_edges(edges, weights))
        assert found.certain.all() and found.method == "solver"
        assert (abs(found.value - expected) <= found.error_bound + (2e-16 if exactly else 1e-12) * expected.max()).all()
        assert found.error_bound.max() <= digits * expected.max()


@pytest.fixture
def sampling(monkeypatch):
    """Make small graphs take the path of large ones."""
    monkeypatch.setattr("bisper.solver.costs.EXACT_BETWEENNESS", 0)
    for name, value in [("_FEW_LABELS", 0), ("TERMINALS", 40)]:
        monkeypatch.setattr(betweenness, name, value)
    monkeypatch.setattr("bisper.solver.inverse.dense.MOST_NODES", 0)


@settings(max_examples=15)
@given(st.integers(3, 7), st.integers(0, 8), st.integers(0, 4), st.integers(0, 99), st.sampled_from([1e-30, 1, 1e30]))
def test_small_graphs_in_any_unit(count, extra, decades, seed, unit):
    with mock.patch.object(edge_flows.EdgeFlows, "pair_sums", side_effect=AssertionError("the inverse was not used")):
        assert_certified(*network(count, extra, decades, seed, unit), exactly=True)


@pytest.mark.slow
@pytest.mark.parametrize("fits", [True, False])
@pytest.mark.parametrize("path", PATHS)
def test_every_path_of_the_solver_with_and_without_memory(path, fits, monkeypatch):
    if not fits:
        monkeypatch.setattr(edge_flows, "free_memory", lambda: 0)
    lean = edge_flows.EdgeFlows._by_reciprocity
    with forced(path), mock.patch.object(edge_flows.EdgeFlows, lean.__name__, autospec=True, side_effect=lean) as ran:
        assert_certified(*network(61, 300, 2, seed=1, unit=1e-9))
    assert ran.called != fits


@pytest.mark.slow
@pytest.mark.parametrize("fits", [True, False])
@pytest.mark.parametrize("decades", [8, 14, 30])
def test_bounds_hold_where_doubles_lose_digits(decades, fits, monkeypatch):
    if not fits:
        monkeypatch.setattr(edge_flows, "free_memory", lambda: 0)
    precise, calls = edge_flows.EdgeFlows.precise_pair_sums, []
    monkeypatch.setattr(edge_flows.EdgeFlows, precise.__name__, lambda *given: calls.append(1) or precise(*given))
    for seed in range(4):
        assert_certified(*network(8, 6, decades, seed), exactly=True, digits=1e-6 if fits and decades < 20 else np.inf)
    # Two triangles of strong edges are joined by weak ones, so the far one's potentials agree in most digits.
    edges = np.array([(0, 1), (0, 2), (0, 3), (1, 2), (2, 5), (3, 4), (3, 5), (4, 5)])
    weights = np.array([3, 2, 10.0**-decades, 1, 3 * 10.0**-decades, 1, 2, 1.5])
    assert_certified(edges, weights, exactly=True, digits=1e-6 if fits and decades < 20 else np.inf)
    assert bool(calls) == fits or decades < 10


def test_tiny_graphs_and_shorts():
    assert bisper.betweenness([(0, 1)]).value.tolist() == [0, 0]
    assert bisper.edge_betweenness([(0, 1)]).value == pytest.approx([1])
    assert len(bisper.edge_betweenness(Graph.from_raster([[1]]))) == 0
    path = Graph.from_edges([(0, 1, 1), (1, 2, np.inf), (2, 3, 1)])
    assert bisper.betweenness(path).value == pytest.approx([0, 1 / 3, 1 / 3, 0])
    assert bisper.edge_betweenness(path).value == pytest.approx([1 / 2, 1 / 2])


def test_the_command_refuses_a_disconnected_graph_or_takes_its_largest_component(write, capsys):
    path = str(write("from,to / a,b / b,c / x,y"))
    assert main(["measure", path, "betweenness"]) == 2
    assert "largest_component" in capsys.readouterr().err
    for measure, header, values in [("betweenness", "node", [0, 1, 0]), ("edge-betweenness", "source,target", [1, 1])]:
        assert main(["measure", path, measure, "--component", "largest"]) == 0
        first, *rows = capsys.readouterr().out.splitlines()
        assert first == f"{header},value,error_bound"
        assert [float(row.split(",")[-2]) for row in rows] == pytest.approx(values)


@pytest.mark.slow
@pytest.mark.parametrize("chance", [0.002, 0.05, 0.5])
def test_the_bound_on_a_mean_against_the_binomial_distribution(chance):
    from scipy.stats import binom

    hits = np.arange(251)
    for size in (0.1, 1):
        bound = intervals.mean_bound(size * hits / 250, np.zeros(1), np.array([size**2 * chance]), 250, 0.01)
        assert binom.pmf(hits, 250, chance)[size * abs(hits / 250 - chance) > bound].sum() <= 0.01


@pytest.mark.slow
@pytest.mark.parametrize("shape", ["weighted", "barbell", "small memory"])
def test_sampled_values_are_unbiased_and_their_bounds_hold(sampling, shape, monkeypatch):
    edges, weights = network(150, 200, 3, seed=2, unit=1e-6)
    if shape == "barbell":
        edges = np.array(sorted(nx.barbell_graph(12, 60).edges))
        weights = np.ones(len(edges))
    if shape == "small memory":
        monkeypatch.setattr(edge_flows.EdgeFlows, "terminals_that_fit", lambda _: 20)
    graph = Graph.from_edges(edges, weights)
    for function, expected in zip(FUNCTIONS, truth(edges, weights), strict=True):
        runs = [function(graph, p_f=0.2, seed=seed) for seed in range(60)]
        errors, bounds = np.array([(run.value - expected, run.error_bound) for run in runs]).swapaxes(0, 1)
        assert runs[0].method == "sampled" and (errors[0] != errors[1]).any()
        assert (abs(errors) > bounds + 1e-12).mean(axis=0).max() <= 0.2
        assert abs(errors.sum(axis=1).mean()) <= 4 * errors.sum(axis=1).std() / 60**0.5
        assert np.median(bounds) <= 15 * np.median(errors.std(axis=0))


@pytest.mark.slow
def test_the_sketch_bounds_the_second_moments(sampling):
    edges, weights = network(40, 30, 2, seed=3)
    graph = Graph.from_edges(edges, weights)
    adjacency, (first, second, conductances) = graph.adjacency().toarray(), edge_flows.edges_of(graph)
    potentials = np.linalg.inv(np.diag(adjacency.sum(axis=1)) - adjacency + 1)
    flows = conductances[:, None] * (potentials[first] - potentials[second])
    expected = ((flows[:, :, None] - flows[:, None]) ** 2).mean(axis=(1, 2))
    ratios = betweenness.Betweenness(graph, betweenness.Request(), of_edges=True)._second_moments / expected
    assert ratios.min() >= 1 and ratios.max() <= 4


@pytest.mark.slow
def test_an_accuracy_gets_more_terminals_or_all_or_a_refusal(sampling, monkeypatch):
    graph = Graph.from_edges(*network(1500, 2500, 0, seed=4))
    exact = bisper.betweenness(graph, eps=1e-4)
    assert exact.method == "solver"
    for options in ({"eps": 0.06}, {"rtol": 0.9}):
        found = bisper.betweenness(graph, **options)
        assert found.error_bound.max() <= options.get("eps", 0.9 * exact.value.max())
        assert found.method == "sampled" or "rtol" in options
        assert (abs(found.value - exact.value) <= found.error_bound + exact.error_bound).all()
    one, two = (bisper.betweenness(graph, threads=threads) for threads in (1, 2))
    assert np.array_equal(one.value, two.value) and one.error_bound.max() > 0.06
    monkeypatch.setattr(betweenness.costs, "HOUR", 1.0)
    with pytest.raises(BisperError, match="Raise eps"):
        bisper.betweenness(graph, eps=1e-4)


@pytest.mark.parametrize(("normalized", "weight"), list(itertools.product([True, False], [None, "w"])))
@pytest.mark.parametrize("prefix", ["", "edge_"])
def test_the_backend_gives_networkx_s_keys_and_values(prefix, normalized, weight):
    edges, weights = network(12, 9, 1, seed=5)
    source = nx.Graph([(f"n{v}", f"n{u}", {"w": w}) for (u, v), w in zip(edges, weights, strict=True)])
    for suffix, subsets in [("", ()), ("_subset", (["n1", "n4", "n4"], ["n4", "n7", "n0", "n2"]))]:
        function = getattr(nx, f"{prefix}current_flow_betweenness_centrality{suffix}")
        ours, theirs = (function(source, *subsets, normalized, weight, backend=name) for name in ("bisper", "networkx"))
        assert ours == pytest.approx(theirs, abs=1e-9)


@pytest.mark.slow
def test_the_backend_s_approximation_samples_and_follows_its_seed():
    source = nx.path_graph(400)
    runs = [
        nx.approximate_current_flow_betweenness_centrality(source, epsilon=0.2, seed=seed, backend="bisper")
        for seed in (1, 1, 2, np.random.default_rng(0))
    ]
    assert runs[0] == runs[1] != runs[2]
    assert runs[3] == pytest.approx({node: 2 * node * (399 - node) / (399 * 398) for node in source}, abs=0.1)
