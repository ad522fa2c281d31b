"""Huge lengths and slow mixing: a query is answered in few Lanczos steps, or it is refused."""

from decimal import Decimal

import networkx as nx
import numpy as np
import pytest

import bisper
from bisper.graph.components import components_of
from bisper.graph.network import network_of
from bisper.series.double_double_quadrature import converged_gauss_sum
from bisper.series.tail import NEGLIGIBLE_TAIL, sufficient_length
from bisper.tuned import BiSPER
from tests.bisper.series.test_rounding import case_of
from tests.oracles import adjacency, graph_of, with_weights

GRID = nx.convert_node_labels_to_integers(nx.grid_2d_graph(30, 30))


def assert_answered_in_few_steps(source, pair, length, eps, offset=0):
    case = case_of(source, pair)
    (answer,) = BiSPER(eps, length=length).prepare(case.graph).query_all(case.queries())
    assert answer.certain
    assert abs(Decimal(answer.value) - case.truths("auto")[0] - offset) <= answer.error_bound <= eps
    assert answer.edges_pushed <= 1000 * len(case.graph.neighbours)


def test_a_weighted_barbell_is_answered_in_few_steps():
    assert_answered_in_few_steps(with_weights(nx.barbell_graph(85, 87), 2), [0, 256], "auto", 1e-6)


@pytest.mark.parametrize("length", [10**8, 10**8 + 1, 10**15])
def test_a_huge_length_on_a_grid_is_answered_in_few_steps(length):
    """Between the two sides of a bipartite graph, R_L alternates around R by 2 / volume."""
    assert_answered_in_few_steps(GRID, [0, 898], length, 1e-7, Decimal((-1) ** length) / GRID.number_of_edges())


@pytest.mark.parametrize("tolerance", [1e3, 1e-2, 1e-9])
@pytest.mark.parametrize("length", [3001, 10**6])
@pytest.mark.parametrize(
    "source",
    [
        with_weights(nx.barbell_graph(12, 30), 3),
        with_weights(nx.ladder_graph(27), 4),
        with_weights(nx.disjoint_union(nx.cycle_graph(27), nx.wheel_graph(27)), 2),
    ],
    ids=["barbell", "bipartite", "two components"],
)
@pytest.mark.slow
def test_the_bound_at_convergence_holds(source, length, tolerance):
    case = case_of(source, [0, 53])
    (s, t, _), network = case.queries()[0], network_of(case.graph)
    integral = converged_gauss_sum(network, s, t, length, 2000, tolerance)
    first_term = 1 / network.degrees[s] + 1 / network.degrees[t]
    error = abs(Decimal(integral.value) - case.truths(length)[0])
    assert error <= first_term * integral.bound + 2**-50 * integral.value
    assert integral.bound <= tolerance


@pytest.mark.parametrize(
    "source",
    [nx.path_graph(2), nx.complete_graph(3), nx.cycle_graph(31), with_weights(nx.barbell_graph(9, 12), 2)],
)
def test_the_tail_beyond_the_sufficient_length_is_negligible(source):
    graph, matrix = graph_of(source), adjacency(source)
    sizes = np.abs(np.linalg.eigvalsh(matrix / np.sqrt(np.outer(matrix.sum(0), matrix.sum(0)))))
    radius = sizes[sizes < 1 - 1e-12].max(initial=0)
    length = sufficient_length(components_of(graph), network_of(graph).lightest, 0, 1, 10**18 + 1)
    assert length % 2 == 1
    assert radius**length / (1 - radius) <= NEGLIGIBLE_TAIL


@pytest.mark.parametrize(
    ("source", "length"),
    [(nx.path_graph(10_000), 10**10), (nx.disjoint_union(nx.path_graph(3), nx.path_graph(3)), 10**13)],
    ids=["no convergence", "no negligible terms"],
)
def test_a_series_that_would_take_too_long_is_refused(source, length):
    with pytest.raises(bisper.BisperError, match=r"take too long.*`solver`.*length"):
        bisper.resistance(source, 0, len(source) - 1, length=length)
