import time

import networkx as nx
import numpy as np
import pytest

from baselines import lanczos
from baselines.lanczos import Lanczos, LanczosPush
from bisper import BisperError
from bisper.deadline import OutOfTimeError, time_limit
from tests.oracles import adjacency, ask, graph_of, grounded, social, with_weights

SOCIAL = social(300)
GRID = nx.convert_node_labels_to_integers(nx.grid_2d_graph(14, 14))


def tridiagonal(source, s, t, steps, r_max):
    """The first term a_0 and T, with dense matrices."""
    matrix = adjacency(source)
    root = np.sqrt(matrix.sum(0))
    q = (np.eye(len(root))[s] - np.eye(len(root))[t]) / root
    first_term, q = q @ q, q / np.linalg.norm(q)
    kept, earlier, alphas, betas = q, 0 * q, [], [0.0]
    for _ in range(steps):
        w = matrix @ (kept / root) / root - betas[-1] * earlier
        alphas.append(w @ q)
        w -= alphas[-1] * kept
        betas.append(np.linalg.norm(w))
        if betas[-1] == 0:
            break
        q = w / betas[-1]
        kept, earlier = np.where(abs(q) > r_max * root, q, 0), kept
    return first_term, np.diag(alphas) + np.diag(betas[1:-1], 1) + np.diag(betas[1:-1], -1)


def by_definition(source, s, t, steps, r_max=0.0):
    """Also whether I - T turned indefinite."""
    first_term, matrix = tridiagonal(source, s, t, steps, r_max)
    system = np.eye(len(matrix)) - matrix
    size = max(k for k in range(1, len(matrix) + 1) if np.linalg.eigvalsh(system[:k, :k])[0] > 0)
    return first_term * np.linalg.inv(system[:size, :size])[0, 0], size < len(matrix)


@pytest.mark.parametrize("steps", [1, 2, 5, 12])
@pytest.mark.parametrize("r_max", [0.9, 0.031, 1e-3])
def test_the_authors_ending_sums_the_square_of_the_steps_in_terms(steps, r_max):
    graph = graph_of(SOCIAL)
    prepared = LanczosPush(steps, r_max, "series").prepare(graph)
    for s, t in [(295, 120), (0, 1), (296, 299)]:
        first_term, matrix = tridiagonal(SOCIAL, s, t, steps, r_max)
        terms = [np.linalg.matrix_power(matrix, power)[0, 0] for power in range(steps**2)]
        assert ask(prepared, graph, s, t).value == pytest.approx(first_term * sum(terms), rel=1e-8)


def test_a_series_that_diverges_is_infinite_and_one_at_an_eigenvalue_of_one_counts_its_terms():
    assert lanczos.first_entry_of_series([(0.9, 0.9), (0.9, 0.0)], 10**6) == np.inf
    assert lanczos.first_entry_of_series([(1.0, 0.0)], 49) == 49


@pytest.mark.parametrize("steps", [1, 2, 3, 4, 5, 8, 13])
@pytest.mark.parametrize(("source", "s", "t"), [(SOCIAL, 295, 120), (SOCIAL, 0, 1), (GRID, 0, 100), (GRID, 5, 6)])
def test_iteration_follows_its_definition(source, s, t, steps, monkeypatch):
    graph = graph_of(source)
    monkeypatch.setattr(lanczos, "_WORK_PER_CHECK", 3 * (graph.node_count + 2 * graph.edge_count))
    answer = ask(Lanczos(steps).prepare(graph), graph, s, t)
    assert answer.value == pytest.approx(by_definition(source, s, t, steps)[0], rel=1e-11)
    assert np.isnan(answer.error_bound)
    assert not answer.certain


def test_iteration_in_a_ball_gives_what_it_gives_on_the_whole_graph(monkeypatch):
    graph = graph_of(nx.convert_node_labels_to_integers(nx.grid_2d_graph(120, 120)))
    prepared, pairs = Lanczos(15).prepare(graph), [(7000, 125), (0, 1), (3, 243)]
    in_ball = [ask(prepared, graph, s, t) for s, t in pairs]
    monkeypatch.setattr(lanczos, "_FEWEST_BALL_STEPS", 16)
    for answer, (s, t) in zip(in_ball, pairs, strict=True):
        pushed = ask(prepared, graph, s, t)
        assert answer.value == pytest.approx(pushed.value, rel=1e-12)
        assert answer.edges_pushed != pushed.edges_pushed


@pytest.mark.parametrize("price", [0, 2, 1e9], ids=["pushed", "mixed", "gathered"])
def test_push_follows_its_definition_also_where_it_turns_indefinite(price, monkeypatch):
    monkeypatch.setattr(lanczos, "_PUSH_PRICE", price)
    indefinite = []
    for source, pairs in ((SOCIAL, [(295, 120), (0, 1), (296, 299)]), (GRID, [(0, 100), (5, 6)])):
        graph = graph_of(source)
        for r_max in (0.9, 0.11, 0.031, 0.011, 1e-3):
            prepared = LanczosPush(20, r_max).prepare(graph)
            for s, t in pairs:
                expected, turned = by_definition(source, s, t, 20, r_max)
                assert ask(prepared, graph, s, t).value == pytest.approx(expected, rel=1e-8)
                indefinite.append(turned)
    assert any(indefinite)


@pytest.mark.parametrize("algorithm", [Lanczos(10**9), LanczosPush(10**9, 1e-30)], ids=["iteration", "push"])
@pytest.mark.parametrize(
    "source",
    [nx.star_graph(9), nx.path_graph(2), nx.path_graph(40), nx.complete_graph(7), nx.lollipop_graph(9, 20), GRID],
    ids=["star", "edge", "path", "clique", "lollipop", "grid"],
)
def test_more_steps_than_the_graph_has_dimensions_give_the_resistance(algorithm, source):
    graph, last = graph_of(source), len(source) - 1
    prepared = algorithm.prepare(graph)
    for s, t in {(0, last), (last - 1, last), (0, 1)}:
        with time_limit(60):
            assert ask(prepared, graph, s, t).value == pytest.approx(grounded(source, s, t), rel=1e-10)


@pytest.mark.parametrize("algorithm", [Lanczos(6), LanczosPush(6, 1e-3)], ids=["iteration", "push"])
def test_work_follows_the_support_and_not_the_graph(algorithm):
    small, large = (graph_of(nx.cycle_graph(count)) for count in (200, 5000))
    work = {ask(algorithm.prepare(graph), graph, 0, 50).edges_pushed for graph in (small, large)}
    assert len(work) == 1
    assert 0 < work.pop() < 200


@pytest.mark.parametrize("algorithm", [Lanczos(9), LanczosPush(9, 1e-3)], ids=["iteration", "push"])
@pytest.mark.parametrize("checks_passed", [1, 2, 4])
def test_a_query_that_was_cut_short_leaves_nothing_behind(algorithm, checks_passed, monkeypatch):
    graph = graph_of(SOCIAL)
    monkeypatch.setattr(lanczos, "_WORK_PER_CHECK", 1)
    used = algorithm.prepare(graph)
    with monkeypatch.context() as patch:
        patch.setattr(time, "monotonic", iter(range(100)).__next__)
        with pytest.raises(OutOfTimeError), time_limit(checks_passed):
            ask(used, graph, 295, 120)
    assert ask(used, graph, 7, 200).value == ask(algorithm.prepare(graph), graph, 7, 200).value


@pytest.mark.parametrize(("algorithm", "name"), [(Lanczos(), "lanczos "), (LanczosPush(), "lanczos_push ")])
def test_weights_are_refused_by_name(algorithm, name):
    with pytest.raises(BisperError, match=name):
        algorithm.prepare(graph_of(with_weights(nx.wheel_graph(7), 1)))
