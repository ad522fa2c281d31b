"""results/ must stay readable, since `make figures` and `make report` fall back on it."""

from pathlib import Path

import pytest

from plots.results.folder import read_folder
from plots.results.tables import read_tables

RESULTS = Path(__file__).parents[3] / "results"
EXPERIMENTS = ["experiment1", "experiment2", "experiment3"]


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_every_cell_has_all_100_pairs_and_ran_alone(name):
    cells = read_folder(RESULTS / name).cells
    assert set(zip(cells["status"], cells["queries"], cells["cells_beside"], strict=True)) == {("complete", 100, 0)}


@pytest.mark.parametrize("name", [*EXPERIMENTS, "experiment4"])
def test_the_rows_match_the_summary_and_no_error_exceeds_its_eps(name):
    results = read_folder(RESULTS / name)
    cells = results.cells[results.cells["queries"] > 0].set_index("cell")
    errors = results.queries.groupby("cell")["error"]
    assert errors.mean()[cells.index].tolist() == pytest.approx(cells["mean_error"].tolist(), rel=1e-9, abs=0)
    promised = cells["eps"].dropna()
    assert len(promised) > 10
    assert (errors.max()[promised.index] <= promised).all()


def test_the_tables_open():
    assert len(read_tables(RESULTS / "tables")) == 3
