"""The reading flags, and `--out`."""

import csv
from pathlib import Path

import pytest

from tests.bisper.cli.test_command import run


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_columns_are_named_and_shorted_labels_are_echoed(capsys):
    Path("g.csv").write_text("x,p,q,r\n9,a,b,0\n9,b,c,3\n")
    line = "query g.csv b c --source-column p --target-column 3 --weight-column r --weights resistance"
    status, rows, _ = run(capsys, line)
    assert (status, rows[1][:2], float(rows[1][2])) == (0, ["b", "c"], pytest.approx(3))


def test_a_table_in_a_file_is_safe_in_a_spreadsheet(capsys):
    labels = ["=1+1", "+a", "-a", "@a", "'a", "a;=b", "-1", "é"]
    Path("g.tsv").write_text("".join(f"hub\t{label}\n" for label in labels), "utf-8")
    assert [row[1] for row in run(capsys, "query g.tsv --pairs g.tsv")[1][1:]] == labels
    assert run(capsys, "query g.tsv --pairs g.tsv --out r.csv")[:2] == (0, [])
    content = Path("r.csv").read_text("utf-8")
    written = [row["target"] for row in csv.DictReader(content.splitlines())]
    assert written == ["'=1+1", "'+a", "'-a", "'@a", "''a", "a;=b", "-1", "é"] and '"a;=b"' in content


@pytest.mark.parametrize(("out", "cause"), [("g.txt", "also an input"), (".", "folder"), ("r.xlsx", "plain CSV")])
def test_a_bad_place_for_the_table_is_refused(capsys, out, cause):
    Path("g.txt").write_text("1 2\n")
    status, _, notes = run(capsys, f"query g.txt 1 2 --out {out}")
    assert status == 2 and cause in notes and Path("g.txt").read_text() == "1 2\n"
