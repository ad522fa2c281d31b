"""Bottlenecks and contrasts that rounding or sampling could spoil: a call gets the digits, or says that it has not."""

import warnings

import networkx as nx
import numpy as np
import pytest

import bisper
from bisper import BisperError, BisperWarning, Graph
from tests.bisper.measures.truth import dense_matrix
from tests.bisper.solver.paths import forced

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::bisper.BisperWarning")


def grid(side):
    return nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side))


def bridged(half, conductance):
    source = nx.disjoint_union(half, half)
    nx.set_edge_attributes(source, 1.0, "weight")
    source.add_edge(len(half) - 1, len(half), weight=conductance)
    return source


@pytest.mark.parametrize("conductance", [1e-2, 1.0])
def test_a_slow_mode_does_not_drown_the_resistances_on_one_side_of_a_bottleneck(conductance):
    half = nx.random_regular_graph(20, 700, seed=0)
    inverse = np.linalg.inv(nx.laplacian_matrix(half, range(700)).toarray() + 1 / 700)
    truth = inverse.diagonal() + inverse[3, 3] - 2 * inverse[3]
    with forced("jacobi"):
        graph = Graph.from_networkx(bridged(half, conductance), weight="weight")
        for seed in range(4):
            found = bisper.resistances_from(graph, 3, seed=seed)
            assert found.method == "sampled"
            assert found.value[:700] == pytest.approx(truth, rel=0.05, abs=1e-12)


@pytest.mark.parametrize("contrast", [1e4, 1e6, 1e8])
def test_sampled_edges_keep_their_digit_in_parts_of_very_different_conductance(contrast):
    part = np.array(nx.random_regular_graph(16, 700, seed=0).edges)
    edges = np.vstack([part, part + 700, part + 1400, [(0, 700), (701, 1400)]])
    weights = np.append(np.repeat([1, contrast, 1 / contrast], len(part)), [1, 1])
    with forced("approximate"):
        found = bisper.edge_resistances(Graph.from_edges(edges, weights))
    assert found.method == "sampled" and np.median(found.error_bound / found.value) < 0.1


@pytest.mark.parametrize("conductance", [1e-30, 1e-40])
@pytest.mark.parametrize("start", [0, 225])
def test_potentials_on_either_side_of_a_very_weak_edge(conductance, start):
    graph = Graph.from_networkx(bridged(grid(15), conductance), weight="weight")
    potentials = bisper.potentials(graph, start + 3, start + 100, rtol=1e-6)
    assert potentials[start + 3] == pytest.approx(dense_matrix(grid(15))[3, 100], rel=1e-6)


def test_all_pairs_through_networkx_on_either_side_of_a_very_weak_edge():
    source, truth = bridged(grid(17), 1e-30), dense_matrix(grid(17))
    rows = nx.resistance_distance(source, weight="weight", invert_weight=False, backend="bisper")
    for start in (0, 289):
        assert np.allclose([[rows[start + u][start + v] for v in range(289)] for u in range(289)], truth, 1e-6, 0)


def test_the_matrix_of_a_path_with_one_weak_edge_has_six_digits():
    resistances = np.where(np.arange(599) == 250, 1e12, 1.0)
    found = bisper.resistance_matrix(Graph.from_edges([(u, u + 1, 1 / r) for u, r in enumerate(resistances)]))
    u, v = np.indices((600, 600))
    truth = np.abs(u - v) + (1e12 - 1) * ((u <= 250) != (v <= 250))
    assert (found.error_bound <= 1e-6 * truth).all()
    assert (np.abs(found.value - truth) <= found.error_bound + 3e-16 * truth).all()


def mesh_with_strong_edges(side):
    edges = list(nx.convert_node_labels_to_integers(nx.grid_graph([side] * 3)).edges)
    return Graph.from_edges(edges, np.where(np.random.default_rng(0).random(len(edges)) < 0.15, 1e16, 1.0))


def test_what_a_fixed_effort_leaves_short_is_counted_in_a_warning(monkeypatch):
    monkeypatch.setattr("bisper.solver.costs.REPAIR", 0.0)
    with pytest.warns(BisperWarning, match="fell short of six digits.*Give rtol or eps") as caught:
        found = bisper.edge_resistances(mesh_with_strong_edges(12))
    short = ~(found.error_bound <= 1e-6 * (found.value - found.error_bound))
    assert str(caught[0].message).startswith(f"{short.sum():,} of {len(short):,} values")
    assert caught[0].filename == __file__


def test_strong_edges_get_their_digits_where_that_is_affordable():
    found = bisper.edge_resistances(mesh_with_strong_edges(12))
    assert (found.error_bound <= 1e-6 * found.value).all()


@pytest.mark.parametrize("seed", range(4))
def test_no_function_misses_its_default_in_silence(seed):
    source, random = grid(6), np.random.default_rng(seed)
    for *_, data in source.edges(data=True):
        data["weight"] = 10.0 ** random.choice([-90, -30, 0, 0, 40, 95])
    graph, truth = Graph.from_networkx(source, weight="weight"), dense_matrix(source, digits=450)
    calls = [
        (lambda: bisper.resistance_matrix(graph), truth),
        (lambda: bisper.resistances_from(graph, 7), truth[7]),
        (lambda: bisper.edge_resistances(graph), truth[tuple(np.array(sorted(source.edges)).T)]),
        (lambda: bisper.closeness(graph), 1 / truth.sum(0)),
        (lambda: bisper.kirchhoff_index(graph), truth.sum() / 2),
    ]
    for call, expected in calls:
        with warnings.catch_warnings(record=True, action="always", category=BisperWarning) as caught:
            found = call()
        assert np.all(np.abs(found.value - expected) <= found.error_bound + 1e-15 * expected)
        assert bool(caught) == bool(np.any(found.error_bound > 1e-6 * expected))


def test_the_backend_declines_weights_out_of_range_until_they_are_mended():
    source = nx.Graph([(0, 1, {"w": 1e200}), (1, 2, {"w": 2.0})])
    with pytest.raises(NotImplementedError):
        nx.resistance_distance(source, 0, 2, "w", backend="bisper")
    source[0][1]["w"] = 1.0
    assert nx.resistance_distance(source, 0, 2, "w", backend="bisper") == pytest.approx(3)


def test_a_lack_of_memory_is_one_message(monkeypatch):
    def fail(*_):
        raise MemoryError

    monkeypatch.setattr("bisper.solver.planning.factor_of", fail)
    with pytest.raises(BisperError, match="not enough memory"):
        bisper.edge_resistances(grid(40))
