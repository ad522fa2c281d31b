"""The approximate and the complete factor, against the Laplacian that they stand for."""

import networkx as nx
import numpy as np
import pytest
from scipy.linalg import eigh

from bisper.graph.network import network_of
from bisper.kernels.randomness import stream_of
from bisper.solver.direct import schedule
from bisper.solver.direct.factor import Core
from bisper.solver.direct.fronts import plan_fronts
from bisper.solver.direct.reduction import factor_of
from bisper.solver.iterative import approximate_cholesky
from tests.oracles import graph_of, social, with_weights


def core_and_laplacian(source, decades=3):
    graph = graph_of(with_weights(nx.convert_node_labels_to_integers(source), decades))
    adjacency = graph.adjacency().toarray()
    return Core.of_network(network_of(graph)), np.diag(adjacency.sum(0)) - adjacency


def product_of(count, columns):
    """The sum of pivot v v' over (node, inverse pivot, targets, multipliers)."""
    vectors = np.zeros((count, count))
    for node, inverse_pivot, targets, multipliers in columns:
        if inverse_pivot:
            vectors[node, node], vectors[node, targets] = inverse_pivot**-0.5, -multipliers * inverse_pivot**-0.5
    return vectors.T @ vectors


def approximate_matrix(core):
    nodes, (_, inverse_pivots, ends, _, targets, multipliers) = approximate_cholesky.approximate_cholesky(core)
    spans = [slice(*ends[column : column + 2].tolist()) for column in range(len(nodes))]
    return product_of(
        len(nodes), ((u, d, targets[s], multipliers[s]) for u, d, s in zip(nodes, inverse_pivots, spans, strict=True))
    )


def test_the_approximate_factor_is_the_laplacian_in_expectation(monkeypatch):
    core, laplacian = core_and_laplacian(nx.random_regular_graph(6, 14, seed=0), decades=1)
    draws = []
    for seed in range(1500):
        monkeypatch.setattr(approximate_cholesky, "stream_of", lambda *_, seed=seed: stream_of(seed))
        draws.append(approximate_matrix(core))
    noise = np.std(draws, axis=0) / np.sqrt(len(draws))
    assert noise.max() > 1e-3
    assert (np.abs(np.mean(draws, axis=0) - laplacian) <= 4.5 * noise + 1e-12).all()


@pytest.mark.parametrize("source", [nx.grid_graph([7, 7, 7]), nx.barbell_graph(60, 9), social(300)])
def test_the_approximate_factor_is_close_to_the_laplacian_and_repeats(source, monkeypatch):
    monkeypatch.setattr(approximate_cholesky, "_WINDOW", 50)
    core, laplacian = core_and_laplacian(source, decades=8)
    matrix = approximate_matrix(core)
    ratios = eigh(laplacian[1:, 1:], matrix[1:, 1:], eigvals_only=True)
    assert 1 < ratios.max() / ratios.min() < 30
    assert (matrix == approximate_matrix(core)).all()


def hub_over_a_ring(size):
    return nx.disjoint_union_all([nx.wheel_graph(size), nx.star_graph(size), nx.empty_graph(2), nx.cycle_graph(5)])


@pytest.mark.parametrize(
    "source",
    [nx.grid_graph([9, 8, 8]), nx.complete_graph(230), nx.complete_bipartite_graph(300, 3), hub_over_a_ring(260)],
    ids=["cube", "several panels", "twins", "hubs in several components"],
)
def test_the_complete_factor_is_the_laplacian(source):
    core, laplacian = core_and_laplacian(source)
    fronts = plan_fronts(core, 1e4 * len(core.neighbours), 1e12)
    position, inverse_pivots, ends, firsts, targets, multipliers = factor_of([], core, fronts)
    own = np.split(multipliers, ends[1:-1].astype(int))
    columns = [(j, inverse_pivots[j], targets[int(firsts[j]) :][: len(own[j])], own[j]) for j in range(len(position))]
    assert product_of(len(position), columns)[np.ix_(position, position)] == pytest.approx(laplacian, abs=1e-9)
    assert (len(multipliers), (inverse_pivots == 0).sum()) == (fronts.entries, nx.number_connected_components(source))


def test_the_order_keeps_the_fill_of_a_grid_far_below_a_band():
    side = 120
    core = Core.of_network(network_of(graph_of(nx.grid_2d_graph(side, side))))
    fronts = plan_fronts(core, 1e12, 1e12)
    assert fronts.entries < side**3 / 4
    assert plan_fronts(core, 1e12, fronts.flops / 2) is plan_fronts(core, len(core.neighbours), 1e12) is None


def test_the_complete_factor_does_not_depend_on_the_threads(monkeypatch):
    monkeypatch.setattr(schedule, "_LEAST_TASK_COST", 0)
    source = nx.disjoint_union(nx.grid_2d_graph(50, 50), nx.grid_graph([9, 9, 9]))
    core = Core.of_network(network_of(graph_of(with_weights(source, 3))))
    fronts = plan_fronts(core, 1e12, 1e12)
    assert len(schedule.tasks_of(fronts, 2)) > 4
    alone = factor_of([], core, fronts, 1)
    for threads in (2, 5):
        assert all(map(np.array_equal, alone, factor_of([], core, fronts, threads)))
