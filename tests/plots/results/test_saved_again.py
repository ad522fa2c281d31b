"""Files that were saved on Windows or by a spreadsheet give the same results, or a message that names the cause."""

import csv
import io
import re
from pathlib import Path

import pandas as pd
import pytest

from bisper.errors import BisperError
from plots.figures.look import Look
from plots.figures.published import read_published
from plots.results.folder import read_folder
from plots.results.tabular import read_csv, write_csv

SUMMARY = (Path(__file__).parents[3] / "results" / "experiment3" / "summary.csv").read_text(encoding="utf-8")
ROWS = list(csv.reader(io.StringIO(SUMMARY)))
RUN = (
    "Dataset:DBLP\tAlgorithm:GEER\tnum_query:100\tL_max:100\teps:0.1\tp_f:0.01\tnum_samples:10\tr_max:0.1\t"
    "max.error:0.5\tavg.error:0.25\tavg.time(ms):40.5"
)


def table(rows=ROWS, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


def changed(pattern, replacement):
    return [[re.sub(f"^{pattern}$", replacement, field) for field in row] for row in ROWS]


def cells_of(folder, data):
    (folder / "summary.csv").write_bytes(data)
    return read_folder(folder).cells


SAVED_AGAIN = {
    "byte order mark and CRLF": table().encode("utf-8-sig"),
    "CR alone": table(lineterminator="\r").encode(),
    "UTF-16 with tabs": table(delimiter="\t").encode("utf-16"),
    "UTF-16 without a mark": table().encode("utf-16-be"),
    "all in quotes": table(quoting=csv.QUOTE_ALL).encode(),
    "trailing separators": table([[*row, "", ""] for row in ROWS]).encode(),
    "blank rows": table([*ROWS, [""] * len(ROWS[0])]).encode(),
    "a line that names the separator": ("sep=;\r\n" + table(delimiter=";")).encode(),
    "decimal commas": table(changed(r"(\d+)\.(\d+(e-\d+)?)", r"\1,\2"), delimiter=";").encode(),
    "capital truth values": table(changed("(True|False)", lambda found: found[0].upper())).encode(),
    "spaces around values": table(changed("(auto|complete|100)", r" \1 ")).encode(),
}


@pytest.mark.parametrize("how", SAVED_AGAIN)
def test_a_summary_reads_the_same(tmp_path, how):
    expected, found = (cells_of(tmp_path, data).drop(columns="branch") for data in (SUMMARY.encode(), SAVED_AGAIN[how]))
    pd.testing.assert_frame_equal(found, expected)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (table(changed("True", "WAHR")).encode(), "'WAHR' in its column generated"),
        (table(changed("62516", "62.516")).encode(), "62.516 in its column edges"),
        (table(changed("62516", "62,516")).encode(), "column edges, such as '62,516'"),
        (b"PK\x03\x04", "workbook"),
    ],
    ids=["another language", "points between thousands", "commas between thousands", "a workbook"],
)
def test_a_summary_that_cannot_be_trusted_is_refused(tmp_path, data, cause):
    with pytest.raises(BisperError, match=cause):
        cells_of(tmp_path, data)


def test_windows_1252_and_rows_without_their_empty_ends(tmp_path):
    (path := tmp_path / "t.csv").write_bytes("dataset,git_commit,git_dirty\r\nZoë,abc\r\n".encode("cp1252"))
    assert read_csv(path).iloc[0, :2].tolist() == ["Zoë", "abc"]
    path.write_bytes(b"dataset,git_commit,git_dirty\r\nroad,ab")  # cut off, and not saved by Excel
    with pytest.raises(BisperError, match="row 1 has 2 fields"):
        read_csv(path)


def test_a_text_parameter_with_a_comma_stays_text(tmp_path):
    write_csv(pd.DataFrame({"layers": ["3,5"], "seconds": [0.5]}), tmp_path / "t.csv")
    assert read_csv(tmp_path / "t.csv").layers.tolist() == ["3,5"]


@pytest.mark.parametrize(
    "data",
    [
        f"{RUN}\r\n".encode("utf-16"),
        f"{RUN}\t\t\r\n".encode("utf-8-sig"),
        table([RUN.split("\t")], delimiter="\t", quoting=csv.QUOTE_ALL).encode(),
        *(RUN.replace("\t", separator).encode() for separator in (",", ";", "    ")),
    ],
    ids=["UTF-16", "trailing tabs", "quotes", "commas", "semicolons", "spaces"],
)
def test_published_runs_read_the_same(tmp_path, data):
    (tmp_path / "DBLP.out").write_bytes(data)
    (run,) = read_published(tmp_path).cells.itertuples()
    assert (run.dataset, run.algorithm, run.mean_error, run.mean_seconds) == ("dblp", "geer", 0.25, 0.0405)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_style_sheet_reads_the_same(tmp_path, encoding):
    (sheet := tmp_path / "paper.mplstyle").write_bytes("font.size: 7  # Zoë's\r\n".encode(encoding))
    assert Look.of(str(sheet), None).style == {"font.size": 7}
