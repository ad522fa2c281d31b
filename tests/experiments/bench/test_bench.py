from dataclasses import replace
from importlib.util import find_spec

import pytest

from experiments.bench import graphs, meters, speed, whole
from experiments.bench.works import WORKS, Work
from experiments.datasets.generators import PowerLaw


@pytest.fixture(autouse=True)
def small_stand_in(monkeypatch):
    monkeypatch.setitem(graphs._STAND_INS, "facebook", PowerLaw(300, 1500))
    monkeypatch.setattr(meters, "_REPEATS", 1)


@pytest.mark.parametrize(
    "work",
    [
        Work("", "facebook", "bisper", length=20, mean_error=1e-3),
        Work("", "facebook", "ground truth", length=20, mode="truth", threads=2),
        Work("", "facebook", "auto", {"eps": 1e-6}, mode="batch"),
        Work("", "facebook", "networkx", pairs=1, mode="peer"),
        *(Work("", "facebook", peer, pairs=2, mode="peer") for peer in ("pyamg", "networkit") if find_spec(peer)),
    ],
)
def test_a_generated_graph_is_measured_but_not_compared_with_the_cpp(work):
    row = speed.measure(replace(work, pairs=min(work.pairs, 9), cpp_products=10.0, target_products=1.0), None)
    assert "generated" in row["graph"]
    assert row["mean_error"] <= (work.mean_error or 1e-6)
    assert row["speed_up"] is row["target"] is None
    assert row["products_per_query"] > 0


def test_every_row_names_an_algorithm_that_takes_its_parameters():
    graph = PowerLaw(50, 200).load()
    for work in WORKS:
        if work.mode == "queries" and not work.algorithm.endswith("_vl"):
            assert speed._prepare(work, graph).query(0, 0, 0).value == 0


@pytest.mark.parametrize("work", [work for work in whole.WHOLE_WORKS if work.graph in ("dblp", "facebook")])
def test_a_whole_graph_row_compares_the_right_entries(monkeypatch, work):
    pytest.importorskip(work.library)
    monkeypatch.setattr(whole, "WHOLE_WORKS", [work._replace(graph="facebook")])
    assert whole.measure_whole(0)["mean_error"] <= (0.05 if work.library == "networkit" else 1e-8)
