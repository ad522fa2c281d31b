import math

import networkx as nx
import numpy as np
import pytest

from bisper import BisperError
from groundtruth.certified import certified_truth
from groundtruth.truth import check_certified_truth
from tests.oracles import graph_of, social


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("BISPER_CACHE", str(tmp_path))
    return tmp_path


def test_the_bounds_hold_and_are_stored_with_the_values(monkeypatch):
    graph = graph_of(nx.disjoint_union(nx.cycle_graph(1024), nx.path_graph(2)))
    pairs = graph.nodes(np.array([(0, 1), (512, 0), (7, 7), (0, 1024)]))
    values, bounds = certified_truth(graph, pairs).T
    assert (abs(values[:3] - [1023 / 1024, 256, 0]) <= bounds[:3]).all()
    assert (bounds[:2] > 0).all()
    assert bounds.max() < 1e-9
    assert values[3] == math.inf
    monkeypatch.delattr("groundtruth.certified.by_solver")
    assert certified_truth(graph, pairs).T.tolist() == [values.tolist(), bounds.tolist()]


def test_power_iteration_confirms_the_truth_and_notices_a_wrong_one(cache):
    graph = graph_of(social())
    pairs = graph.nodes(np.array([(0, 9), (30, 4), (5, 5)]))
    assert check_certified_truth(graph, pairs) < 1e-13
    (path,) = (cache / "truths").glob("*-certified.v1.npz")
    stored = dict(np.load(path))
    np.savez(path, **stored | {"values": stored["values"] * (1 + 1e-10)})
    with pytest.raises(BisperError, match="more than their error bounds allow"):
        check_certified_truth(graph, pairs)
