"""Local pushes with a certain bound, the warm start, and the dense top of the elimination tree."""

from dataclasses import replace
from decimal import Decimal
from unittest import mock

import networkx as nx
import numpy as np
import pytest
import scipy.sparse

import bisper
from bisper import Graph
from bisper.accuracy import Accuracy
from bisper.graph.components import component_of_node
from bisper.graph.network import network_of
from bisper.solver import Solver, paths
from bisper.solver.cache import kept_factorization
from bisper.solver.direct.factor import Core
from bisper.solver.forests import breadth_first
from bisper.solver.local import routed_pushes
from bisper.solver.planning import Need, factorize
from experiments.datasets.generators import PowerLaw
from experiments.datasets.meshes import landscape
from tests.bisper.oracle import resistance
from tests.bisper.solver.paths import counted_factorizations, forced, with_pushes
from tests.odd_graphs import DIGITS, odd_graph
from tests.oracles import graph_of

pytestmark = pytest.mark.slow


def _errors_and_bounds(case, factorization, method):
    pairs = np.array(case.queries(0))[:, :2]
    component = factorization.component[pairs]
    is_open = (pairs[:, 0] != pairs[:, 1]) & (component[:, 0] == component[:, 1])
    truths = [truth for truth, kept in zip(case.truths("auto"), is_open, strict=True) if kept]
    first, again = (method(np.ascontiguousarray(pairs[is_open])) for _ in range(2))
    np.testing.assert_array_equal(first, again)  # so the workspace was left clean
    return [
        (float(abs(DIGITS.subtract(Decimal(value), truth))), bound)
        for (value, bound, *_), truth in zip(first.tolist(), truths, strict=True)
        if bound < np.inf
    ]


def test_routed_pushes_hold_their_bound_on_odd_graphs():
    checked = []
    for case in map(odd_graph, range(40)):
        for path in ("jacobi", "jacobi on a core"):
            with forced(path), with_pushes():
                factorization = factorize(case.graph, Need(1), 1)
                for rtol in (0.3, 1e-3, 1e-9) * (not factorization.is_complete):
                    if method := routed_pushes(factorization, Accuracy(rtol=rtol), 1e7):
                        checked += _errors_and_bounds(case, factorization, method)
    assert len(checked) > 100 and all(error <= bound for error, bound in checked)
    assert max(error / bound for error, bound in checked) > 0.5


def test_a_dense_top_of_any_size_holds_its_bound_on_odd_graphs():
    checked = []
    for case in map(odd_graph, range(40)):
        if case.graph.node_count > 3000:
            continue
        for path in ("chosen", "fronts", "fronts on a core"):
            with forced(path):
                factorization = factorize(case.graph, Need(10_000), 1)
            order = np.argsort(-paths._subtree_sizes(factorization.tree.parent), kind="stable")
            for size in (1, len(order) // 3, len(order)) * factorization.is_complete:
                top = paths._top_of(factorization, order[: min(size, 500)])
                checked += _errors_and_bounds(case, factorization, paths.PathPairs(factorization, top))
    assert len(checked) > 300 and all(error <= bound for error, bound in checked)


def test_many_pairs_get_a_dense_top_and_those_that_it_spoils_a_whole_forward_solve():
    cells = np.arange(3600).reshape(60, 60)
    edges = np.concatenate([np.stack([rows[:-1], rows[1:]], -1).reshape(-1, 2) for rows in (cells, cells.T)])
    graph = Graph.from_edges(np.concatenate([edges, edges + 3600, [[0, 3600]]]), [*[1.0] * 2 * len(edges), 1e-7])
    pairs = np.random.default_rng(0).integers(0, 3600, (5000, 2)) + np.repeat([0, 3600], 2500)[:, None]
    with mock.patch.object(paths, "_top_of", wraps=paths._top_of) as built, counted_factorizations() as factored:
        many, few = bisper.resistances(graph, pairs, threads=2), bisper.resistances(graph, pairs[::50])
    assert (built.call_count, factored.call_count) == (1, 1)
    assert (many.error_bound <= 1e-6 * many.value).all()
    assert (np.abs(many.value[::50] - few.value) <= many.error_bound[::50] + few.error_bound).all()
    assert many.value[0] == pytest.approx(resistance(Graph.from_edges(edges), *pairs[0]), rel=1e-9)
    assert bisper.resistances(graph, pairs[::-1], threads=1).value.tolist() == many.value[::-1].tolist()


@pytest.fixture(scope="module")
def social():
    return PowerLaw(40_000, 300_000).load()


def test_a_loose_pair_stays_local_and_a_fine_one_starts_warm(social):
    s, t = np.flatnonzero(social.degrees == 8)[[0, -1]].tolist()
    truth = resistance(social, social.label(s), social.label(t))
    loose, fine = (Solver(eps, 1).prepare(social).query(s, t, 0) for eps in (1e-2, 1e-7))
    with mock.patch("bisper.solver.iterative.pushes.LEAST_ENTRIES", np.inf):
        cold = Solver(1e-7, 1).prepare(social).query(s, t, 0)
    for answer in (loose, fine, cold):
        assert answer.certain and answer.value == pytest.approx(truth, abs=answer.error_bound + 1e-11)
    assert loose.edges_pushed < len(social.neighbours) / 3
    assert fine.edges_pushed < cold.edges_pushed - len(social.neighbours)


def test_one_pair_takes_no_trial_and_a_loop_of_them_gets_a_better_plan():
    graph = graph_of(nx.powerlaw_cluster_graph(2000, 25, 0.9, seed=0))
    with mock.patch("bisper.solver.planning.Survey._trial", side_effect=AssertionError):
        first = bisper.resistance(graph, 0, 1999)
    assert kept_factorization(graph)[1].solves == 1
    values = [bisper.resistance(graph, 0, 1999).value for _ in range(40)]
    assert kept_factorization(graph)[1].solves > 100
    assert values == pytest.approx([first.value] * 40, rel=2e-6)


@pytest.mark.parametrize("seed", range(12))
def test_the_search_finds_the_components_and_each_nodes_earlier_neighbours(seed):
    graph = replace(odd_graph(seed).graph) if seed else landscape(12)
    levels = breadth_first(Core.of_network(network_of(graph)))
    assert levels.components().tolist() == component_of_node(graph).tolist()
    order = levels.forest.order
    earlier = scipy.sparse.tril(graph.adjacency()[order][:, order]) @ np.ones(len(order))
    assert levels.inverse_earlier * earlier == pytest.approx((levels.hops > 0).astype(float))
