"""results/ must stay readable, since `make figures` and `make report` fall back on it."""

from pathlib import Path

import pytest

from plots.results import read_folder
from plots.tables import read_tables

RESULTS = Path(__file__).parents[2] / "results"


@pytest.mark.parametrize("name", ["experiment1", "experiment2", "experiment3"])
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
