import csv
import re
from pathlib import Path

import pytest

from bisper.cli import main
from tests.conftest import SHARED

CASES = SHARED / "cases" / "cases.csv"
ROWS = list(csv.DictReader(CASES.read_text().splitlines())) if CASES.exists() else [{"file": "absent", "flags": ""}]
# What a refusal must say, where one is right too.
REFUSALS = {
    "a refusal that names the flag that settles it": ("--format", "--source-column"),
    "a refusal that names the kind of file": ("netlist", "LGL"),
    "a refusal that says Laplacian": ("Laplacian",),
}


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['file']} {row['flags']}".strip())
def test_the_command_gives_the_resistance(shared, capsys, row):
    path = shared / "cases" / row["file"]
    status = main(["query", str(path), row["source"], row["target"], *row["flags"].split()])
    out, err = capsys.readouterr()
    if status:
        assert any(word in err.replace(str(path), "") for word in REFUSALS.get(row["otherwise"], ())), err
        return
    source, target, value, _ = out.splitlines()[1].split(",")
    assert (source, target) == (row["source"], row["target"])
    assert float(value) == pytest.approx(float(row["resistance"]), rel=1e-8, abs=1e-12)
    assert ("'CARL' and 'Carl'" in err) == (row["file"] == "two_spellings.csv")


@pytest.mark.slow
def test_focal_points_on_rasters_are_read_or_refused_for_the_right_cause(shared, capsys, monkeypatch):
    pytest.importorskip("rasterio")
    monkeypatch.chdir(shared / "misreads")
    rows = [row for row in csv.DictReader(Path("cases.csv").read_text().splitlines()) if " land." in row["arguments"]]
    assert len(rows) >= 5
    for row in rows[-5:]:
        status, (out, err) = main(row["arguments"].split()), capsys.readouterr()
        if row["refusal"]:
            assert status == 2 and re.search(row["refusal"], err)
        else:
            assert float(out.splitlines()[1].split(",")[2]) == pytest.approx(float(row["value"]), rel=1e-7)
