"""The examples of docs/extending.md give the right numbers."""

import pytest

from plots.tabular import read_csv
from tests.manual.runner import ROOT, Reader


@pytest.mark.slow
def test_the_program_and_the_ring(tmp_path):
    outputs = Reader(tmp_path / "start").follow(ROOT / "docs" / "extending.md").folder / "outputs"
    assert read_csv(outputs / "degrees" / "summary.csv").mean_relative_error[0] < 0.1

    rows = read_csv(outputs / "ring" / "queries.csv")
    hops = abs(rows.source.astype(int) - rows.target.astype(int))
    assert list(rows.truth) == pytest.approx(list(hops * (51 - hops) / 51), abs=1e-9)
    errors = read_csv(outputs / "ring" / "summary.csv").set_index("eps").max_error
    assert errors[1e-8] < 1e-8 and errors[1e-2] < 1e-2
