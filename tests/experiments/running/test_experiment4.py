from pathlib import Path

import pytest

from plots.cli import main as plot
from plots.results.tabular import read_csv

WEIGHTED = ("experiment=experiment4", "dataset=raster", "dataset.side=8", "dataset.weighted=true", "queries=5")


@pytest.fixture(autouse=True)
def no_figures(monkeypatch):
    monkeypatch.setattr("plots.api.draw_folder", lambda folder: [folder])


@pytest.mark.slow
def test_a_method_that_does_not_apply_is_left_out_with_its_reason(bench):
    assert bench.run(*WEIGHTED, "grids.solver.expected_pairs=[1]", "grids.bisper.eps=[0.1]") == 0
    assert set(bench.summary().algorithm) == {"bisper", "sketch", "solver"}
    left_out = read_csv(Path("out/left_out.csv"))
    assert len(left_out) == 10
    assert all("weight" in cause and cause in bench.stderr for cause in left_out.cause)
    rows = bench.queries()
    assert rows.truth_bound.between(0, 1e-10 * rows.truth, inclusive="right").all()
    assert (rows.error <= rows.eps).all()
    assert plot(["out", "--report", "report.html"]) == 0
    page = Path("report.html").read_text()
    assert "Which method should I use?" in page
    assert "Left out, since they do not apply" in page


@pytest.mark.parametrize("choice", ["algorithms=[geer]", "algorithm=geer"])
def test_asked_for_by_name_its_cell_fails(bench, choice):
    assert bench.run(*WEIGHTED, choice) == 1
    assert set(bench.summary().status) == {"failed"}


def test_offline_it_plans_generated_graphs_and_says_so(bench, monkeypatch):
    monkeypatch.setattr("experiments.datasets.snap.SnapDataset.pending_download", lambda _: None)
    few = ("default_datasets.wanted=[facebook]", "default_datasets.fallback=[small]")
    assert bench.run("experiment=experiment4", *few, "dry_run=true") == 0
    assert "generated graphs" in bench.stderr
    assert all(f" {name} " in bench.stdout for name in ("lanczos", "lanczos_push", "solver", "bipush_vl", "geer"))


def test_the_real_graphs_have_their_known_sizes(shared, monkeypatch):
    from experiments.datasets.dataset import load_dataset

    monkeypatch.setenv("BISPER_DATA", str(shared / "data"))
    sizes = [(graph.node_count, graph.edge_count) for graph in map(load_dataset, ("enron", "road_ny"))]
    assert sizes == [(33_696, 180_811), (264_346, 365_050)]
