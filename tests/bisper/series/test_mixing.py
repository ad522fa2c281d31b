import gc
import math
import weakref

import networkx as nx
import numpy as np
import pytest

from baselines.geer import GEER
from baselines.power import PowerIteration
from bisper.series import spectrum
from bisper.series.spectrum import SlowMixingError
from bisper.tuned import BiSPER
from groundtruth import ground_truth
from tests.oracles import ask, graph_of, grounded, social

EXACT_METHODS = [BiSPER(1e-8), PowerIteration(1e-8)]


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("BISPER_CACHE", str(tmp_path))
    return tmp_path


def triangle_beside_a_bottleneck():
    source = nx.disjoint_union(nx.complete_graph(3), nx.barbell_graph(3, 0))
    nx.set_edge_attributes(source, 1.0, "weight")
    source[5][6]["weight"] = 1e-14
    return source


@pytest.mark.parametrize("algorithm", [*EXACT_METHODS, GEER(1e-8)])
@pytest.mark.parametrize("nodes", [400, 401])
def test_only_a_dense_eigenvalue_leaves_an_answer_certain(algorithm, nodes):
    graph = graph_of(social(nodes))
    prepared = algorithm.prepare(graph)
    answer = ask(prepared, graph, 3, 200)
    assert (answer.certain, answer.assumes_lambda, answer.walk_steps) == (nodes == 400, nodes == 401, 0)
    assert ask(prepared, graph, 3, 3).certain


def test_a_fixed_length_assumes_no_lambda():
    graph = graph_of(social(401))
    answer = ask(BiSPER(1e-8, length=20).prepare(graph), graph, 3, 200)
    assert answer.certain
    assert not answer.assumes_lambda


@pytest.mark.parametrize("algorithm", EXACT_METHODS)
def test_a_slow_component_stops_only_its_own_pairs(algorithm):
    graph = graph_of(triangle_beside_a_bottleneck())
    prepared = algorithm.prepare(graph)
    with pytest.raises(SlowMixingError, match="`solver`"):
        ask(prepared, graph, 3, 8)
    answer = ask(prepared, graph, 0, 1)
    assert answer.certain
    assert abs(answer.value - 2 / 3) <= answer.error_bound <= 1e-8
    assert ask(prepared, graph, 0, 8).value == math.inf


def test_the_truth_needs_no_solver_beside_a_slow_component(caplog):
    graph = graph_of(triangle_beside_a_bottleneck())
    truths = ground_truth(graph, graph.nodes(np.array([(0, 1), (0, 8), (8, 8)])), "auto")
    assert truths == pytest.approx([2 / 3, math.inf, 0], rel=1e-15)
    assert "solver" not in caplog.text


def test_a_large_component_gets_its_lambda_when_asked_and_stores_it(cache, monkeypatch):
    source = nx.disjoint_union(nx.cycle_graph(5), social(450))
    graph = graph_of(source)
    prepared = BiSPER(1e-8).prepare(graph)
    assert ask(prepared, graph, 0, 2).certain
    assert not list(cache.glob("spectra/*.npz"))
    answer = ask(prepared, graph, 8, 300)
    assert answer.assumes_lambda
    assert abs(answer.value - grounded(source, 8, 300)) <= answer.error_bound
    monkeypatch.setattr(spectrum, "_sparse_radius", None)
    again = graph_of(source)
    assert ask(BiSPER(1e-8).prepare(again), again, 8, 300) == answer


def test_preparing_a_connected_graph_pays_for_its_lambda(cache):
    BiSPER().prepare(graph := graph_of(social(450)))
    assert [path.name for path in cache.glob("spectra/*.npz")] == [f"{graph.digest}.v1.npz"]


def test_a_preparation_does_not_keep_its_graph_alive():
    graph = graph_of(triangle_beside_a_bottleneck())
    prepared, nodes, reference = BiSPER().prepare(graph), graph.nodes([0, 1]), weakref.ref(graph)
    del graph
    gc.collect()
    assert reference() is None
    assert prepared.query(*nodes, 0).value == pytest.approx(2 / 3, abs=1e-2)
