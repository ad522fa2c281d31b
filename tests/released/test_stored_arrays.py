"""cache_v1/ is a cache folder of format version 1, which every later release must open without recomputing."""

import math
import shutil
from pathlib import Path

import networkx as nx
import pytest

from baselines import landmark_index
from baselines.landmarks import Landmarks
from bisper.series import spectrum
from groundtruth import ground_truth, truth
from tests.oracles import ask, graph_of, grounded, truncated


@pytest.fixture(autouse=True)
def stored_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("BISPER_CACHE", str(shutil.copytree(Path(__file__).with_name("cache_v1"), tmp_path / "cache")))
    monkeypatch.setattr(spectrum, "_sparse_radius", None)
    monkeypatch.setattr(truth, "_compute", None)
    monkeypatch.setitem(landmark_index.BUILDERS, "exact", None)


def test_an_eigenvalue():
    assert spectrum.spectral_radius(graph_of(nx.cycle_graph(401))) == pytest.approx(math.cos(math.pi / 401), abs=1e-9)


def test_a_ground_truth():
    source = nx.lollipop_graph(4, 3)
    graph = graph_of(source)
    assert ground_truth(graph, graph.nodes([6, 1]), 7) == pytest.approx([truncated(source, 6, 1, 7)])


def test_an_index():
    source = nx.lollipop_graph(4, 3)
    graph = graph_of(source)
    prepared = Landmarks(3, r_max=1e-12, index="exact").prepare(graph)
    assert ask(prepared, graph, 6, 1).value == pytest.approx(grounded(source, 6, 1))
