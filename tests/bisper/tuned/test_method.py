from decimal import Decimal

import networkx as nx
import numpy as np
import pytest

from baselines.power import PowerIteration
from bisper import BisperError, Graph
from bisper.algorithm import Answer
from bisper.deadline import OutOfTimeError, time_limit
from bisper.graph.network import network_of
from bisper.kernels.randomness import stream_of
from bisper.tuned import BiSPER
from bisper.tuned.confidence import ConfidenceSequence
from bisper.tuned.residues import Residues
from tests.oracles import (
    adjacency,
    ask,
    assert_rarely_fails,
    assert_unbiased,
    clique_with_tails,
    graph_of,
    grounded,
    over_seeds,
    social,
    truncated,
    with_weights,
)

# These tests compile every variant of the tuned kernels.
pytestmark = pytest.mark.slow

SOCIAL = social(400)
WALK_CASES = {
    "no push": (SOCIAL, 3, 200, 6, {"r_max": 1.0}),
    "one endpoint pushed": (SOCIAL, 2, 399, 6, {"r_max": 0.2}),
    "adjacent": (SOCIAL, 395, 1, 9, {"r_max": 0.02}),
    "hubs": (SOCIAL, 0, 2, 9, {"r_max": 0.002}),
    "leaves": (SOCIAL, 397, 399, 12, {"branch": "push"}),
    "one step": (SOCIAL, 395, 1, 1, {"r_max": 1.0}),
    "weighted": (with_weights(SOCIAL, 2), 398, 200, 9, {"r_max": 0.01}),
    "bipartite": (nx.convert_node_labels_to_integers(nx.grid_2d_graph(9, 9)), 0, 31, 11, {"r_max": 0.03}),
    "tails of a clique": (clique_with_tails(), 191, 193, 5, {"r_max": 0.01}),
}


@pytest.mark.parametrize("count", [3, 496])
@pytest.mark.parametrize("case", WALK_CASES)
def test_a_fixed_number_of_walks_is_unbiased(case, count):
    source, s, t, length, forced = WALK_CASES[case]
    graph = graph_of(source)
    residues = Residues(network_of(graph))
    residues.start(graph.node(s), graph.node(t), length)
    residues.grow(forced.get("r_max", 0.01))
    push = residues.push()
    answers = [Answer(push.exact_part + residues.walk(count, stream_of(seed)).total / count) for seed in range(400)]
    assert_unbiased(answers, truncated(source, s, t, length))


@pytest.mark.parametrize("case", WALK_CASES)
def test_random_walks_are_unbiased_and_within_their_bound(case):
    source, s, t, length, forced = WALK_CASES[case]
    answers = over_seeds(BiSPER(0.05, 0.1, length, **forced), source, s, t, 600)
    truth = truncated(source, s, t, length)
    assert all(answer.walk_steps > 0 and not answer.certain and answer.error_bound <= 0.025 for answer in answers)
    assert (answers[0].edges_pushed == 0) == (forced.get("r_max") == 1)
    assert_unbiased(answers, truth)
    assert_rarely_fails([abs(answer.value - truth) > answer.error_bound for answer in answers], 0.1)


@pytest.mark.parametrize("eps", [1e-1, 1e-4, 1e-8, 1e-9])
@pytest.mark.parametrize("length", [0, 1, 2, 3, 50, 301])
@pytest.mark.parametrize("source", [nx.barbell_graph(5, 20), with_weights(nx.cycle_graph(30), 1)])
def test_products_stay_within_their_certain_bound(source, length, eps):
    (answer,) = over_seeds(BiSPER(eps, length=length, branch="products"), source, 0, 27, 1)
    assert answer.certain
    assert abs(answer.value - truncated(source, 0, 27, length)) <= answer.error_bound <= eps / 2


def test_quadrature_needs_far_fewer_products_and_powers_take_over_near_rounding():
    source = nx.wheel_graph(30)
    for eps, fewest, most in [(1e-3, 30, 100), (2e-11, 500, 500)]:
        (answer,) = over_seeds(BiSPER(eps, length=1000, branch="products"), source, 3, 20, 1)
        assert fewest <= answer.edges_pushed / (2 * source.number_of_edges()) <= most
        assert abs(answer.value - grounded(source, 3, 20)) <= answer.error_bound


def test_rounding_over_a_bottleneck_is_within_the_bound():
    """There the terms hardly shrink, so rounding grows as the square of the length."""
    source = with_weights(nx.disjoint_union(nx.complete_graph(3), nx.complete_graph(3)), 2)
    source.add_edge(2, 3, weight=1e-6)
    matrix = np.vectorize(Decimal)(adjacency(source))
    mass, degrees, truth = np.array([1, 0, 0, 0, -1, 0], dtype=object), matrix.sum(0), 0
    for _ in range(10_001):
        truth += mass[0] / degrees[0] - mass[4] / degrees[4]
        mass = matrix @ (mass / degrees)
    for algorithm in (BiSPER(1e-6, length=10_000), BiSPER(1e-10, length=10_000), PowerIteration(length=10_000)):
        (answer,) = over_seeds(algorithm, source, 0, 4, 1)
        assert abs(Decimal(answer.value) - truth) <= answer.error_bound


def test_walks_too_long_to_interrupt_are_not_started():
    with pytest.raises(BisperError, match="too long"):
        over_seeds(BiSPER(0.1, length=10**9, branch="push"), SOCIAL, 398, 200, 1)
    assert over_seeds(BiSPER(0.1, length=10**7), SOCIAL, 398, 200, 1)[0].walk_steps == 0


@pytest.mark.parametrize("weight", [1e-170, 1e308])
def test_weights_whose_squares_leave_the_doubles_are_refused(weight):
    with pytest.raises(BisperError, match="Scale them"):
        BiSPER(length=5).prepare(Graph.from_edges([(0, 1, weight), (1, 2, weight)]))


def test_a_push_that_leaves_no_residue_is_certain():
    (answer,) = over_seeds(BiSPER(1e-3, length=5, r_max=1e-300), SOCIAL, 398, 200, 1)
    assert answer.certain
    assert answer.value == pytest.approx(truncated(SOCIAL, 398, 200, 5), abs=1e-14)


def test_the_branch_follows_the_work():
    source = nx.barabasi_albert_graph(20_000, 4, seed=0)
    graph = graph_of(source)
    magnitudes, tight = (ask(BiSPER(eps, length=40).prepare(graph), graph, 15_000, 19_000) for eps in (1e-2, 1e-9))
    assert magnitudes.walk_steps > 0
    assert magnitudes.edges_pushed < source.number_of_edges()
    assert tight.certain
    assert abs(magnitudes.value - tight.value) <= magnitudes.error_bound


@pytest.mark.parametrize("branch", ["push", "products"])
@pytest.mark.parametrize(("s", "t"), [(0, 7), (0, 8), (1, 14), (15, 16), (3, 16), (3, 18)])
def test_the_automatic_length_serves_bipartite_components(branch, s, t):
    source = nx.disjoint_union_all([nx.balanced_tree(2, 3), nx.complete_graph(3), nx.empty_graph(1)])
    (answer,) = over_seeds(BiSPER(1e-2, branch=branch), source, s, t, 1)
    assert answer.error_bound <= 1e-2
    assert answer.value == pytest.approx(grounded(source, s, t), abs=answer.error_bound)


def test_an_eps_below_rounding_is_refused():
    with pytest.raises(BisperError, match="rounding"):
        over_seeds(BiSPER(1e-16, length=100), SOCIAL, 398, 200, 1)


def test_an_interrupted_query_leaves_the_workspace_clean():
    graph, algorithm = graph_of(SOCIAL), BiSPER(0.05, length=600, r_max=1e-300)
    used = algorithm.prepare(graph)
    with pytest.raises(OutOfTimeError), time_limit(-1):
        ask(used, graph, 397, 399)
    assert ask(used, graph, 398, 200) == ask(algorithm.prepare(graph), graph, 398, 200)


@pytest.mark.parametrize("probability", [0.5, 0.1, 0.002])
def test_the_confidence_sequence_holds_at_all_counts_together(probability):
    """Rare extreme samples are the hard case: before the first one, the variance looks like 0."""
    p_f, counts = 0.2, np.unique(np.geomspace(1, 4000, 60).astype(int))
    sequence, rng = ConfidenceSequence(p_f), np.random.default_rng(0)
    failures, closest = [], 0.0
    for _ in range(400):
        hits = (rng.random(4000) < probability).cumsum()[counts - 1]
        used = max(
            abs(hit - probability * n) / sequence.deviation(1.0, hit) for hit, n in zip(hits, counts, strict=True)
        )
        failures.append(used > 1)
        closest = max(closest, used)
    assert_rarely_fails(failures, p_f)
    assert closest > 0.5  # so a bound of half the width would have been caught out


def test_a_hub_at_one_end_is_not_pushed():
    source = nx.barabasi_albert_graph(3000, 2, seed=0)
    source.add_edges_from((0, node) for node in range(500, 3000))
    answers = over_seeds(BiSPER(0.05, 0.1, 12, r_max=0.02), source, 0, 400, 400)
    assert answers[0].edges_pushed < 2500
    assert_unbiased(answers, truncated(source, 0, 400, 12))


@pytest.mark.parametrize("span", [1e17, 1e60])
def test_weights_beyond_single_precision_keep_the_bound(span):
    source = SOCIAL.copy()
    nx.set_edge_attributes(source, {(u, v): 1e-30 * span ** (u * v % 5 / 4) for u, v in source.edges}, "weight")
    truth = truncated(source, 398, 200, 9)
    answers = over_seeds(BiSPER(0.05 * truth, length=9, branch="push"), source, 398, 200, 20)
    assert all(abs(answer.value - truth) <= answer.error_bound <= 0.025 * truth for answer in answers)


@pytest.mark.parametrize("extreme", [{"r_max": 1e308}, {"r_max": 0.01, "p_f": 1e-310}])
def test_extreme_parameters_are_answered(extreme):
    (answer,) = over_seeds(BiSPER(0.1, length=6, **extreme), SOCIAL, 0, 1, 1)
    assert abs(answer.value - truncated(SOCIAL, 0, 1, 6)) <= answer.error_bound <= 0.05


def test_masses_at_the_end_of_single_precision_stop_being_pushed():
    source = nx.circulant_graph(3000, [1, 2, 3])
    source.add_edge(0, 1, weight=1e17)
    with time_limit(60):
        (answer,) = over_seeds(BiSPER(1e-19, length=2, r_max=1e-50), source, 0, 1, 1)
    assert abs(answer.value - 2e-17) <= answer.error_bound + 1e-30
