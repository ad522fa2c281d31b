import csv
import re

import pytest

from bisper.cli import main
from tests.conftest import SHARED


def rows_of(folder):
    path = SHARED / folder / "cases.csv"
    absent = [{"file": "absent", "flags": "", "arguments": "absent"}]
    return list(csv.DictReader(path.read_text().splitlines())) if path.exists() else absent


ROWS, MISREADS = rows_of("cases"), rows_of("misreads")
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


@pytest.mark.parametrize(
    "row",
    [pytest.param(row, marks=[pytest.mark.slow] * (" land." in row["arguments"])) for row in MISREADS],
    ids=lambda row: row["arguments"],
)
def test_a_file_that_is_easily_misread_is_read_or_refused_for_the_right_cause(shared, capsys, monkeypatch, row):
    if ".tif" in row["arguments"]:
        pytest.importorskip("rasterio")
    monkeypatch.chdir(shared / "misreads")
    status, (out, err) = main(row["arguments"].split()), capsys.readouterr()
    if status or not row["value"]:
        assert status == 2 and row["refusal"] and re.search(row["refusal"], err, re.DOTALL), err
    else:
        assert float(out.splitlines()[1].split(",")[-2]) == pytest.approx(float(row["value"]), rel=1e-7)
        assert re.search(row["note"], err, re.DOTALL), err
