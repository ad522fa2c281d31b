import networkx as nx
import numpy as np
import pytest

from baselines.amc import AMC
from baselines.commute import CommuteTime
from baselines.geer import GEER
from baselines.tranprob import TranProb
from bisper import BisperError
from bisper.graph.network import network_of
from bisper.series.propagation import Propagation
from tests.oracles import (
    adjacency,
    assert_rarely_fails,
    assert_unbiased,
    clique_with_tails,
    graph_of,
    grounded,
    over_seeds,
    social,
    truncated,
)


@pytest.mark.parametrize(
    ("algorithm", "source", "s", "t"),
    [
        (AMC(0.4, 0.1, 6), social(), 30, 41),
        (AMC(0.5, 0.1, 5), clique_with_tails(), 191, 193),
        (GEER(0.2, 0.1, 12), social(400), 398, 200),
        (GEER(0.1, 0.1, 7), clique_with_tails(), 191, 193),
        (TranProb(1.0, 0.1, 4), social(), 55, 1),
    ],
)
def test_series_methods_are_unbiased_and_meet_eps(algorithm, source, s, t):
    answers, truth = over_seeds(algorithm, source, s, t, 300), truncated(source, s, t, algorithm.length)
    assert_unbiased(answers, truth)
    assert_rarely_fails([abs(answer.value - truth) > algorithm.eps / 2 for answer in answers], algorithm.p_f)


def test_geer_is_exact_if_it_never_switches():
    (answer,) = over_seeds(GEER(1e-6, length=9), social(), 30, 41, 1)
    assert answer.certain
    assert answer.value == pytest.approx(truncated(social(), 30, 41, 9), abs=1e-14)


def test_commute_meets_its_relative_error():
    answers, truth = over_seeds(CommuteTime(0.2, 0.1), social(), 56, 41, 200), grounded(social(), 56, 41)
    assert_rarely_fails([abs(answer.value - truth) > 0.2 * truth for answer in answers], 0.1)
    assert np.mean([answer.value for answer in answers]) == pytest.approx(truth, rel=0.01)


def test_layers_match_matrix_powers_while_sparse_and_dense():
    source = social(400)
    graph, matrix = graph_of(source), adjacency(source)
    degrees, layers = matrix.sum(0), Propagation(network_of(graph))
    layers.start(graph.node(398), graph.node(200))
    mass = np.eye(400)[[398, 200]]
    for _ in range(8):
        layers.advance()
        mass = mass / degrees @ matrix
        y, difference = mass / degrees, np.zeros(400)
        layers.write_difference(difference)
        assert difference[graph.node_of_rank] == pytest.approx(y[0] - y[1], abs=1e-15)
        expected = [[*np.sort(side)[:-3:-1], degrees[side > 0].sum()] for side in y]
        assert np.array(layers.profile()) == pytest.approx(np.array(expected))


def test_an_edge_that_serves_both_endpoints_at_once_is_counted_once():
    graph = graph_of(nx.complete_graph(30))
    layers, entries = Propagation(network_of(graph)), 30 * 29
    layers.start(0, 1)
    counts = []
    for _ in range(4):
        layers.advance()
        counts.append(layers.edges_pushed)
    assert np.diff(counts).tolist() == [entries] * 3


@pytest.mark.parametrize("algorithm", [AMC(1e-9, length=100), TranProb(1e-6, length=100), CommuteTime(1e-9)])
def test_days_of_sampling_are_refused(algorithm):
    with pytest.raises(BisperError, match="days"):
        over_seeds(algorithm, social(), 30, 41, 1)


def test_a_bipartite_graph_has_a_fixed_length_but_no_automatic_one():
    source = nx.cycle_graph(6)
    with pytest.raises(BisperError, match="bipartite"):
        over_seeds(GEER(0.1), source, 0, 3, 1)
    (answer,) = over_seeds(GEER(0.1, length=5), source, 0, 3, 1)
    assert answer.value == pytest.approx(truncated(source, 0, 3, 5), abs=0.05)
