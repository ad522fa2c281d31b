import csv

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from bisper.errors import BisperError
from plots.results.tabular import read_csv, write_csv

FORMULAS = ["=1+1", "+cmd", "-2+3", "@SUM(A1)", "\t=1", "\r=1", " =1"]


@given(labels=st.lists(st.text(), min_size=1), name=st.sampled_from(["t.csv", "t.csv.gz"]))
@example(labels=[*FORMULAS, "NA", "007", "'", "'=1", "", "nan", "-5", 'a,"b"\r\nc', "Zoë"], name="t.csv")
@example(labels=["1", "1.0", "1e5"], name="t.csv")
def test_labels_come_back_unchanged(tmp_path, labels, name):
    write_csv(pd.DataFrame({"source": labels}), tmp_path / name)
    assert read_csv(tmp_path / name)["source"].tolist() == labels


@given(values=st.lists(st.floats(), min_size=1))
def test_floats_come_back_exactly(tmp_path, values):
    write_csv(pd.DataFrame({"estimate": values}), tmp_path / "t.csv")
    np.testing.assert_array_equal(read_csv(tmp_path / "t.csv")["estimate"], values)


def test_no_field_starts_a_formula_and_negative_numbers_stay_numbers(tmp_path):
    write_csv(pd.DataFrame({"=name": FORMULAS, "source": "-5", "estimate": -0.5}), tmp_path / "t.csv")
    with (tmp_path / "t.csv").open(newline="") as file:
        header, *rows = csv.reader(file)
    assert header[0] == "'=name"
    assert rows == [["'" + formula, "-5", "-0.5"] for formula in FORMULAS]


def test_columns_keep_their_kind(tmp_path):
    frame = pd.DataFrame({"ours": [True, False], "seed": [2**63 + 1, 0], "eps": [None, 0.1], "index": ["007", "NA"]})
    write_csv(frame, tmp_path / "t.csv")
    pd.testing.assert_frame_equal(read_csv(tmp_path / "t.csv"), frame)


@pytest.mark.parametrize(
    ("name", "data"),
    [("t.csv", b""), ("t.csv", b"a,b\n1,2\n3"), ("t.csv", b'a\n"open'), ("t.csv", b"\xff\xfe"), ("t.csv.gz", b"a,b")],
)
def test_a_damaged_file_is_named(tmp_path, name, data):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(BisperError, match=f"{name} is damaged"):
        read_csv(tmp_path / name)
