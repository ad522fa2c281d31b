"""`solve`, against Gaussian elimination in 80 digits."""

from decimal import Decimal, localcontext
from unittest import mock

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bisper
from bisper import BisperError, Graph
from bisper.measures import linear_systems
from tests.bisper.measures.truth import gauss_inverse
from tests.bisper.solver.paths import PATHS, counted_factorizations, forced
from tests.oracles import graph_of, social, with_weights

SOURCE = with_weights(social(40), 3)


def truth_of(source, currents, grounds):
    """A component without a ground is held at its first node, and then shifted to the mean 0."""
    count = len(source)
    floating = [sorted(part) for part in nx.connected_components(source) if not any(map(grounds.get, part))]
    held = {part[0] for part in floating} | {node for node, weight in grounds.items() if weight == np.inf}
    free = [node for node in range(count) if node not in held]
    decimal = np.vectorize(Decimal, otypes=[object])
    with localcontext(prec=80):
        weights = decimal(nx.to_numpy_array(source, range(count)))
        ties = decimal([0.0 if node in held else float(grounds.get(node, 0)) for node in range(count)])
        system, potentials = np.diag(weights.sum(0) + ties) - weights, decimal(currents * 0)
        potentials[free] = gauss_inverse(system[np.ix_(free, free)]) @ decimal(currents)[free]
        for part in floating:
            potentials[part] -= potentials[part].sum(0) / len(part)
    return potentials.astype(float)


def assert_solved(found, truth, rtol=1e-6):
    assert found.value.shape == truth.shape and found.certain.all()
    assert (np.abs(found.value - truth) <= found.error_bound + 2e-16 * np.abs(truth)).all()
    assert (found.error_bound <= rtol * np.abs(truth).max(axis=0)).all()


def balanced(count, columns, seed=0):
    currents = np.random.default_rng(seed).integers(-9, 10, (count, columns)).astype(float)
    currents[0] -= currents.sum(0)
    return currents


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize("grounds", [{}, {3: np.inf}, {3: 0.25}, {3: np.inf, 9: 2.0, 20: np.inf, 31: 1e-3}])
def test_a_few_grounds_use_the_graphs_own_factorization(path, grounds):
    currents = balanced(40, 11) + bool(grounds)
    with forced(path) as plans:
        found = bisper.solve(graph_of(SOURCE), currents, grounds)
    assert len(plans) == 1
    assert_solved(found, truth_of(SOURCE, currents, grounds))


def test_many_grounds_become_one_node():
    grounds, currents = {node: np.inf if node % 3 else 0.5 for node in range(0, 40, 2)}, balanced(40, 1)[:, 0] + 1
    with mock.patch.object(linear_systems, "with_ground_node", wraps=linear_systems.with_ground_node) as joined:
        assert_solved(bisper.solve(graph_of(SOURCE), currents, grounds), truth_of(SOURCE, currents, grounds))
    assert joined.called


@given(st.integers(0, 999), st.sampled_from([0, 4, 9]), st.integers(0, 4), st.sampled_from([2.0**-200, 1, 2.0**150]))
def test_bounds_hold_in_pieces_and_in_any_unit(seed, decades, ground_count, unit):
    random = np.random.default_rng(seed)
    pieces = [nx.connected_watts_strogatz_graph(9, 4, 0.4, seed=seed), nx.path_graph(6), nx.empty_graph(1)]
    source = with_weights(nx.disjoint_union_all(pieces), decades, seed)
    currents = unit * np.concatenate([balanced(size, 2, seed) for size in (9, 6, 1)])
    grounds = {int(node): random.choice([np.inf, 1e-4, 30.0]) for node in random.choice(16, ground_count)}
    assert_solved(bisper.solve(graph_of(source), currents, grounds), truth_of(source, currents, grounds))


def test_labels_shorts_and_accuracies():
    graph = Graph.from_edges([("a", "b", 0), ("b", "c", 2), ("c", "d", 1)], "resistance")
    found = bisper.solve(graph, {"a": 1, "b": 1}, ["d"], eps=1e-10)
    assert found.value == pytest.approx([6, 6, 2, 0], abs=1e-10) and found.error_bound.max() <= 1e-10
    assert bisper.solve(graph, {"a": 1, "d": -1}).value == pytest.approx([1.25, 1.25, -0.75, -1.75])
    with pytest.raises(BisperError, match="Raise eps"):
        bisper.solve(graph, {"a": 1}, ["d"], eps=1e-20)


def test_currents_that_rounding_cancels_are_still_within_the_bound():
    graph = Graph.from_edges([("a", "b", 0), ("b", "c", 0), ("c", "d", 1), ("x", "y", 1)], "resistance")
    found = bisper.solve(graph, {"a": 1e-20, "b": 1, "c": -1}, ["d", "y"], eps=1e-9)
    assert abs(found.value[0] - 1e-20) <= found.error_bound[0]
    found = bisper.solve(graph, {"a": 1e200, "x": 1e-200}, ["d", "y"])
    assert abs(found.value[4] - 1e-200) <= found.error_bound[4]


@pytest.mark.parametrize("far", [(2, 3, 1e-10), (3, 4, 1e-20)])
def test_a_weak_edge_without_current_costs_no_digits(far):
    source, currents = nx.Graph(), np.eye(far[1] + 1)[0]
    source.add_weighted_edges_from([(0, 1, 1.0), (1, 2, 1.0), far])
    assert_solved(bisper.solve(graph_of(source), currents, [2]), truth_of(source, currents, {2: np.inf}))


def test_a_prepared_graph_factors_nothing_for_any_grounds():
    graph = bisper.prepare(nx.convert_node_labels_to_integers(nx.grid_2d_graph(40, 40)))
    with counted_factorizations() as factored:
        for grounds in ([0], range(1560, 1600), {5: 1.0, 900: 2.0}):
            assert bisper.solve(graph, {700: 1.0}, grounds).value.argmax() == 700
    assert factored.call_count == 0


@pytest.mark.parametrize(
    ("currents", "grounds", "message"),
    [
        ({0: 1.0}, None, "add up to 1"),
        ([1, -1], None, "shape"),
        ([1, np.nan, -1], None, "finite"),
        (["1", "0", "-1"], None, "real numbers"),
        ({7: 1.0}, [0], "7"),
        ({0: 1.0}, {2: -1.0}, "conductance to ground"),
        ({0: 1.0}, 2, "must list labels"),
        ({0: 1.0}, np.array([False, False, True]), "not a mask"),
    ],
)
def test_bad_input(currents, grounds, message):
    with pytest.raises(BisperError, match=message):
        bisper.solve([(0, 1), (1, 2)], currents, grounds)
