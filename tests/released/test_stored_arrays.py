"""cache_v1/ and cache_v2/ are cache folders of releases 0.1.0 and 0.2.0, which must open without recomputing."""

import math
import shutil
from pathlib import Path

import networkx as nx
import pytest

from baselines import landmark_index
from baselines.landmarks import Landmarks
from bisper.series import spectrum
from bisper.series.moments import Recurrence
from groundtruth import certified, ground_truth, truth
from tests.oracles import ask, graph_of, grounded, truncated

LOLLIPOP = nx.lollipop_graph(4, 3)


@pytest.fixture(autouse=True)
def stored_cache(tmp_path, monkeypatch):
    for name in ("cache_v1", "cache_v2"):
        shutil.copytree(Path(__file__).with_name(name), tmp_path / "cache", dirs_exist_ok=True)
    monkeypatch.setenv("BISPER_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(spectrum, "_sparse_radius", None)
    monkeypatch.setattr(certified, "by_solver", None)
    monkeypatch.setitem(landmark_index.BUILDERS, "exact", None)


def test_an_eigenvalue():
    assert spectrum.spectral_radius(graph_of(nx.cycle_graph(401))) == pytest.approx(math.cos(math.pi / 401), abs=1e-9)


@pytest.mark.parametrize("length", [7, 9], ids=["version 1", "version 2"])
def test_a_ground_truth(length, monkeypatch):
    monkeypatch.setattr(truth, "_compute", None)
    graph = graph_of(LOLLIPOP)
    assert ground_truth(graph, graph.nodes([6, 1]), length) == pytest.approx([truncated(LOLLIPOP, 6, 1, length)])


def test_a_certified_truth():
    graph = graph_of(LOLLIPOP)
    ((value, bound),) = certified.certified_truth(graph, graph.nodes([6, 1]))
    assert abs(value - 3.5) <= bound < 1e-12


def test_an_unfinished_truth_goes_on_from_its_last_step(monkeypatch):
    graph, extend_sums, starts = graph_of(nx.cycle_graph(61)), Recurrence.extend_sums, []
    monkeypatch.setattr(Recurrence, "extend_sums", lambda *given: starts.append(given[1].steps) or extend_sums(*given))
    assert ground_truth(graph, graph.nodes([0, 20]), 400_000, threads=1) == pytest.approx([20 * 41 / 61])
    assert starts == [4096]


def test_an_index():
    graph = graph_of(LOLLIPOP)
    prepared = Landmarks(3, r_max=1e-12, index="exact").prepare(graph)
    assert ask(prepared, graph, 6, 1).value == pytest.approx(grounded(LOLLIPOP, 6, 1))
