from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bisper
from bisper import BisperError, Graph
from bisper.graph.network import network_of
from bisper.solver import Solver
from bisper.solver.certificate import certify
from bisper.solver.direct.factor import Core
from bisper.solver.forests import breadth_first
from tests.bisper.solver.paths import PATHS, forced
from tests.oracles import ask, exact, graph_of, grounded, social, with_weights

SHAPES = {
    "tree": lambda size, seed: nx.random_labeled_tree(size, seed=seed),
    "grid": lambda size, seed: nx.grid_2d_graph(2 + seed % 4, 1 + size // 5),
    "barbell": lambda size, seed: nx.barbell_graph(3 + seed % 5, size // 2),
    "long cycle": lambda size, seed: nx.cycle_graph(6 * size),
    "small world": lambda size, seed: nx.connected_watts_strogatz_graph(size // 2 + 5, 4, 0.4, seed=seed),
}


@st.composite
def odd_graphs(draw):
    shape, size, seed = draw(st.sampled_from(sorted(SHAPES))), draw(st.integers(2, 30)), draw(st.integers(0, 999))
    source = nx.convert_node_labels_to_integers(SHAPES[shape](size, seed))
    source = with_weights(source, 6, seed) if draw(st.booleans()) else source
    return source, draw(st.lists(st.integers(0, len(source) - 1), min_size=3, max_size=3))


@pytest.fixture(params=PATHS)
def path(request):
    return request.param


@given(odd_graphs(), st.sampled_from([1e-2, 1e-6, 1e-8]))
def test_the_truth_is_within_the_bound_and_resistance_is_a_metric(path, case, eps):
    source, (a, b, c) = case
    pairs = [(a, b), (b, c), (a, c), (b, a)]
    with forced(path):
        result = bisper.resistances(graph_of(source), pairs, eps)
    assert result.certain.all()
    for (s, t), estimate in zip(pairs[:3], result, strict=False):
        assert abs(Fraction(estimate.value) - exact(source, s, t)) <= estimate.error_bound <= eps
    assert result.value[0] == result.value[3]
    assert result.value[2] <= result.value[0] + result.value[1] + result.error_bound[:3].sum() + 1e-11


@given(odd_graphs())
def test_fosters_theorem(path, case):
    source, _ = case
    weights = np.array([weight for *_, weight in source.edges(data="weight", default=1)])
    with forced(path):
        result = bisper.resistances(graph_of(source), source.edges, 1e-7, method="solver")
    assert abs(weights @ result.value - (len(source) - 1)) <= weights @ result.error_bound + 1e-12


@given(odd_graphs(), st.sampled_from([1e-1, 1e-3, 1e-6]), st.booleans())
def test_the_certificate_brackets_the_truth_for_any_potentials(case, noise, over_all_edges):
    source, (s, t, _) = case
    t = (s + 1) % len(source) if s == t else t
    graph = graph_of(source)
    network, pair = network_of(graph), graph.nodes([s, t])
    laplacian = np.diag(network.degrees) - graph.adjacency().toarray()
    solved = np.linalg.lstsq(laplacian, np.eye(len(source))[pair[0]] - np.eye(len(source))[pair[1]], rcond=1e-14)[0]
    potentials = (solved + noise * np.random.default_rng(0).standard_normal(len(source)))[:, None]
    forest, rhs = Solver().prepare(graph).factorization.forest, np.zeros_like(potentials)
    rhs[pair, 0] = 1, -1
    routes = breadth_first(Core.of_network(network)) if over_all_edges else forest
    certificate = certify(network, routes, potentials, rhs, np.zeros(1), np.empty_like(potentials))
    energy, rounding, gap = (Fraction(array.item()) for array in certificate)
    value = 2 * (Fraction(potentials[pair[0], 0]) - Fraction(potentials[pair[1], 0])) - energy
    assert value - rounding <= exact(source, s, t) <= value + gap + rounding


def test_an_expander_is_not_factored_and_batches_change_nothing():
    source = nx.random_regular_graph(12, 1500, seed=0)
    source.add_edges_from([(0, 1500), (1500, 1501), (1502, 1503)])
    graph = graph_of(source)
    solver = Solver(1e-9, expected_pairs=1).prepare(graph)
    assert not solver.factorization.is_complete
    pairs = [(1501, 7), (1502, 1503), (3, 1502), (5, 5), *((s, s + 700) for s in range(7))]
    together = solver.query_all([(graph.node(s), graph.node(t), 0) for s, t in pairs])
    assert together == [ask(solver, graph, s, t) for s, t in pairs]
    for (s, t), answer in zip(pairs[:5], together, strict=False):
        assert answer.value == pytest.approx(grounded(source, s, t), abs=answer.error_bound + 1e-13)


@pytest.mark.parametrize("path", ["chosen", "fronts", "fronts on a core"])
@pytest.mark.parametrize(
    "source", [social(400), nx.grid_2d_graph(25, 30), nx.caveman_graph(1, 150), nx.barbell_graph(70, 3)]
)
def test_a_complete_factor_matches_a_grounded_solve(source, path):
    source = with_weights(nx.convert_node_labels_to_integers(source), 2)
    graph = graph_of(source)
    with forced(path):
        solver = Solver(1e-8, expected_pairs=10_000).prepare(graph)
    assert solver.factorization.is_complete
    for s, t in [(0, len(source) - 1), (5, 6), (100, 17)]:
        assert ask(solver, graph, s, t).value == pytest.approx(grounded(source, s, t), abs=1e-10)


@pytest.mark.slow
def test_a_million_leaves_and_a_million_edges_in_series():
    nodes = np.arange(1, 10**6 + 1)
    for others, s, t, truth in [(0 * nodes, 17, 10**6, 2), (nodes - 1, 0, 10**6, 10**6)]:
        estimate = bisper.resistance(Graph.from_edges(np.column_stack([others, nodes])), s, t, 1e-6)
        assert abs(estimate.value - truth) <= estimate.error_bound <= 1e-6


def test_an_eps_below_rounding_is_refused_with_one_that_works():
    graph = Graph.from_edges([(0, 1, 3e-9), (1, 2, 1.0), (2, 3, 7e-9)])
    with pytest.raises(BisperError, match="Raise eps to") as refusal:
        bisper.resistance(graph, 0, 3, eps=1e-12)
    eps = float(str(refusal.value).split("Raise eps to ")[1].split()[0])
    assert bisper.resistance(graph, 0, 3, eps=eps).value == pytest.approx(1 / 3e-9 + 1 + 1 / 7e-9, abs=eps)


def test_strong_edges_off_the_shortest_paths_do_not_spoil_the_certificate(monkeypatch):
    monkeypatch.setattr("bisper.solver.pairs.grounded_at", lambda *_: None)
    edges = list(nx.barabasi_albert_graph(1000, 5, seed=1).edges)
    graph = Graph.from_edges(edges, np.where(np.random.default_rng(0).random(len(edges)) < 0.12, 1e6, 1e-6))
    queries = [(graph.node(s), graph.node(s + 50), 0) for s in range(800, 816)]
    with forced("approximate"):
        iterative = Solver(1e-6).prepare(graph)
    direct = Solver(1e-3, 10**6).prepare(graph)
    assert direct.factorization.is_complete
    assert not iterative.factorization.is_complete
    for answer, other in zip(iterative.query_all(queries), direct.query_all(queries), strict=True):
        assert answer.error_bound <= 1e-6
        assert abs(answer.value - other.value) <= answer.error_bound + other.error_bound
