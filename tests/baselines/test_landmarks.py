import networkx as nx
import numpy as np
import pytest

from baselines import landmark_index as indexing
from baselines.absorbed import AbsorbedPushes
from baselines.landmarks import Landmarks, choose_landmarks
from bisper import BisperError
from bisper.graph.network import network_of
from tests.oracles import adjacency, assert_unbiased, graph_of, grounded, over_seeds, social

SOURCE = social()
BY_DEGREE = sorted(SOURCE, key=lambda node: (-SOURCE.degree(node), node))


def green(source, landmarks):
    """The inverse of the Laplacian without the landmarks, padded with zeros."""
    matrix = adjacency(source)
    others = np.ix_(*[[node for node in range(len(source)) if node not in landmarks]] * 2)
    inverse = np.zeros_like(matrix)
    inverse[others] = np.linalg.inv((np.diag(matrix.sum(0)) - matrix)[others])
    return inverse


def test_landmarks_are_the_highest_degrees_with_ties_to_the_lower_label():
    graph = graph_of(SOURCE)
    assert [graph.label(node) for node in choose_landmarks(graph, 40)] == BY_DEGREE[:40]


@pytest.mark.parametrize("r_max", [2.0, 0.05, 1e-3, 1e-9])
@pytest.mark.parametrize("by_degree", [False, True])
def test_pushes_keep_their_invariant_and_end_under_the_threshold(r_max, by_degree):
    source = social(400)
    graph, degrees = graph_of(source), adjacency(source).sum(0)
    network, landmarks = network_of(graph), choose_landmarks(graph, 3)
    others = ~indexing.landmark_mask(network, landmarks)
    visits = green(source, [graph.label(node) for node in landmarks]) * degrees
    thresholds = r_max * (network.degrees if by_degree else np.ones(400))
    pushes = AbsorbedPushes(network, ~others, thresholds)
    for pair in [(398, 200), (395, 399), (200, 201)]:
        with pushes.run(*graph.nodes(pair)):
            assert (pushes.residues[others].max(1) < thresholds[others]).all()
            q, r = pushes.reserves[graph.node_of_rank].T, pushes.residues[graph.node_of_rank].T
            assert q + r @ visits == pytest.approx(visits[list(pair)], abs=1e-11)
            assert min(q[0, pair[0]], q[1, pair[1]]) >= 1


@pytest.mark.parametrize("landmarks", [1, 5])
@pytest.mark.parametrize("threshold", ["raw", "degree"])
def test_push_error_is_bounded_by_the_hitting_times(landmarks, threshold):
    hitting = green(SOURCE, BY_DEGREE[:landmarks]) @ adjacency(SOURCE).sum(0)
    (answer,) = over_seeds(Landmarks(landmarks, 1e-3, None, threshold, "exact"), SOURCE, 56, 41, 1)
    assert 0 < abs(answer.value - grounded(SOURCE, 56, 41)) <= 1e-3 * (hitting[56] + hitting[41])


@pytest.mark.parametrize("pair", [(59, 49), (BY_DEGREE[0], 49), (59, BY_DEGREE[2])])
@pytest.mark.parametrize("landmarks", [1, 5])
@pytest.mark.parametrize("push", [{}, {"r_max": 0.05}, {"r_max": 0.02, "threshold": "degree"}])
def test_walks_are_unbiased(pair, landmarks, push):
    answers = over_seeds(Landmarks(landmarks, samples=100, index="exact", **push), SOURCE, *pair, 300)
    assert_unbiased(answers, grounded(SOURCE, *pair))


@pytest.mark.parametrize("landmarks", [5, 60, 100])
def test_between_landmarks_the_exact_index_is_the_answer(landmarks):
    (answer,) = over_seeds(Landmarks(landmarks, samples=1, index="exact"), SOURCE, *BY_DEGREE[1:3], 1)
    assert answer.value == pytest.approx(grounded(SOURCE, *BY_DEGREE[1:3]), abs=1e-12)


@pytest.mark.parametrize("builder", ["walks", "forests"])
def test_sampled_indexes_match_the_hitting_probabilities(builder):
    graph, samples = graph_of(SOURCE), 40_000
    truth = green(SOURCE, BY_DEGREE[:5]) @ adjacency(SOURCE)[:, BY_DEGREE[:5]]
    truth[BY_DEGREE[:5]] = np.eye(5)
    index = indexing.landmark_index(graph, choose_landmarks(graph, 5), builder, samples)
    assert index.hits[graph.node_of_rank] == pytest.approx(truth, abs=4.5 * 0.5 / np.sqrt(samples))
    (answer,) = over_seeds(Landmarks(5, 1e-9, index=builder, index_samples=samples), SOURCE, 56, 41, 1)
    assert answer.value == pytest.approx(grounded(SOURCE, 56, 41), abs=3e-3)


@pytest.mark.parametrize("builder", ["walks", "forests"])
def test_an_index_is_the_same_on_any_number_of_threads(builder, monkeypatch):
    graph, built = graph_of(SOURCE), []
    monkeypatch.setattr(indexing, "WORK_PER_CALL", 10_000)
    for threads in (1, 3):
        monkeypatch.setattr("bisper.system.threads.thread_count", lambda _, threads=threads: threads)
        built.append(indexing.BUILDERS[builder](graph, choose_landmarks(graph, 5), 200))
    assert np.array_equal(*built)


def test_an_index_is_built_once_and_keeps_its_cost(monkeypatch):
    graph, algorithm = graph_of(SOURCE), Landmarks(4, samples=1, index_samples=500)
    cost = algorithm.prepare(graph).index_cost
    monkeypatch.setitem(indexing.BUILDERS, "walks", None)
    assert algorithm.prepare(graph).index_cost == cost
    assert cost.bytes == 8 * (60 * 4 + 4 * 4)


def test_too_few_index_samples_are_refused():
    far_apart = nx.barbell_graph(4, 60)
    with pytest.raises(BisperError, match="index_samples"):
        Landmarks(2, samples=1, index_samples=1).prepare(graph_of(far_apart))
