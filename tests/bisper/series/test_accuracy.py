import networkx as nx
import numpy as np
import pytest

from baselines.amc import AMC
from baselines.geer import GEER
from baselines.power import PowerIteration
from baselines.tranprob import TranProb
from bisper import Graph
from bisper.accuracy import Accuracy
from bisper.paper import PaperBiSPER
from bisper.tuned import BiSPER
from groundtruth import ground_truth
from tests.oracles import graph_of, social, truncated

EDGES = np.array(nx.barabasi_albert_graph(8000, 5, seed=0).edges)


def answers_in(unit, weights, algorithm, accuracy):
    graph = Graph.from_edges(EDGES, unit * weights)
    queries = [(graph.node(s), graph.node(7999 - s), s) for s in (0, 3000)]
    return algorithm.prepare(graph).query_all(queries, accuracy)


@pytest.mark.slow
@pytest.mark.parametrize("spread", [0, 1])
@pytest.mark.parametrize(
    ("unit", "accuracy", "length"),
    [
        (1e-12, Accuracy(rtol=0.1), 40),
        (1e13, Accuracy(rtol=0.1), 40),
        (1e-12, Accuracy(rtol=1e-9), "auto"),
        (1e13, Accuracy(), 40),
    ],
)
def test_a_change_of_unit_keeps_the_digits_the_branch_and_the_work(unit, accuracy, length, spread):
    weights = 10 ** np.random.default_rng(0).uniform(0, spread, len(EDGES))
    plain, scaled = (answers_in(factor, weights, BiSPER(length=length), accuracy) for factor in (1, unit))
    assert any(answer.walk_steps for answer in plain) == (accuracy.rtol == 0.1)
    for before, after in zip(plain, scaled, strict=True):
        assert after[2:] == before[2:]
        assert (unit * after.value, unit * after.error_bound) == pytest.approx(before[:2], rel=1e-9, abs=0)


@pytest.mark.parametrize(("resistance", "most"), [(1e-13, 1e-19), (1.0, 1e-6), (1e6, 1e-6), (1e12, 1e-1), (1e90, 1e77)])
def test_the_default_gives_six_digits_and_six_decimals_where_doubles_allow(resistance, most):
    graph = Graph.from_edges([(node, node + 1, 1 / resistance) for node in range(30)])
    (answer,) = BiSPER().prepare(graph).query_all([(graph.node(0), graph.node(30), 0)], Accuracy())
    assert abs(answer.value - 30 * resistance) <= answer.error_bound <= most


@pytest.mark.parametrize("kind", [BiSPER, PaperBiSPER, PowerIteration, GEER, AMC, TranProb])
def test_an_accuracy_gives_each_pair_the_answer_of_its_own_eps(kind):
    graph = graph_of(social())
    queries = [(graph.node(s), graph.node(t), 7) for s, t in [(55, 2), (30, 41), (4, 4)]]
    answers = kind(1e-9, length=3).prepare(graph).query_all(queries, Accuracy(rtol=0.5))
    for (s, t, seed), answer in zip(queries, answers, strict=True):
        assert answer == kind(0.5 / min(graph.degrees[[s, t]]), length=3).prepare(graph).query(s, t, seed)


@pytest.mark.parametrize("length", [1, 2, 21, 101])
@pytest.mark.parametrize(("accuracy", "share"), [(Accuracy(rtol=1e-2), 1e-2), (Accuracy(), 1e-6)])
def test_digits_are_those_of_the_truncated_sum_across_a_heavy_edge(accuracy, share, length):
    source = nx.random_regular_graph(6, 100, seed=1)
    s, t = next(iter(source.edges))
    source.edges[s, t]["weight"] = 1e6
    graph, truth = graph_of(source), truncated(source, s, t, length)
    (answer,) = BiSPER(length=length).prepare(graph).query_all([(graph.node(s), graph.node(t), 0)], accuracy)
    assert answer.error_bound <= share * truth
    assert answer.value == pytest.approx(truth, rel=share, abs=0)


def test_the_truth_keeps_its_digits_under_heavy_weights():
    graph = Graph.from_edges([(node, (node + 1) % 7, 1e13) for node in range(7)])
    assert 1e13 * ground_truth(graph, graph.nodes([0, 1]), "auto") == pytest.approx([6 / 7], rel=1e-14)
