"""CSV files that a spreadsheet opens safely and that read back exactly.

Text that would run as a formula gets a leading apostrophe, as does text that already starts with one. The reader also
accepts a table that a spreadsheet has saved again, with another encoding, separator or decimal mark.
"""

import csv
import gzip
import io
import re
import zlib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bisper.errors import BisperError
from bisper.system.spreadsheets import safe_field
from bisper.system.storage import atomic_path
from plots.results.decoding import decoded

# Labels, names and hashes are text even where every one of them looks like a number.
TEXT_COLUMNS = frozenset(
    {"source", "target", "cell", "experiment", "dataset", "dataset_title", "algorithm", "algorithm_title", "colour"}
    | {"marker", "length", "pair_set", "status", "cause", "graph_hash", "code_hash", "cpu", "host", "versions"}
    | {"finished", "dataset_kind", "timing_round", "pairs_name", "git_commit", "dataset_parameters"}
)

_LABEL_COLUMNS = ("source", "target")  # even a space belongs to a label

# Excel leaves out the empty fields at the end of a row. These are the columns that can be empty there.
_OPTIONAL_AT_END = frozenset({"cores_used", "git_commit", "git_dirty", "dataset_parameters", "timing_round"})

_SEPARATORS = ",;\t|"
_SEPARATOR_LINE = re.compile(r'"?sep=([,;\t|])"?[,;\t|]*(\r\n?|\n)')  # Excel's way to name the separator
_FIRST_LINE = re.compile(r'(?:"[^"]*"|[^"\r\n])+')
_INTEGER = re.compile(r"0|-?[1-9][0-9]*")
_NUMBER = re.compile(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][+-]?[0-9]+)?")
# 1,234 does not match, because its comma may group thousands.
_HAS_DECIMAL_COMMA = re.compile(r"-?(?![1-9][0-9]{0,2},[0-9]{3}$)[0-9]+,[0-9]+([eE][+-]?[0-9]+)?")
_MEASUREMENTS = ("seconds", "mean_seconds", "error", "mean_error", "truth")
_NOT_FINITE = ("inf", "-inf")


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write `frame` atomically, with floats at full precision. A path that ends in .gz is compressed."""
    rows = [tuple(frame.columns), *frame.itertuples(index=False, name=None)]
    data = "".join(_line(row) for row in rows).encode("utf-8", "backslashreplace")
    with atomic_path(path) as scratch:
        scratch.write_bytes(gzip.compress(data, mtime=0) if path.suffix == ".gz" else data)


def read_csv(path: Path) -> pd.DataFrame:
    """Read what `write_csv` wrote. An empty field is "" in a column of text, and NaN elsewhere."""
    text = _text_of(path)
    header, *records = _records(text, path)
    names = _column_names(header, path)
    ends_in_a_line_break = text.endswith(("\n", "\r"))
    rows = [_fitted(row, names, number, path, ends_in_a_line_break) for number, row in enumerate(records, start=1)]
    columns = {name: [row[place] for row in rows] for place, name in enumerate(names)}
    # Only a column that always holds numbers can show the decimal mark. A parameter such as 3,5 may be text.
    measured = (field for name in _MEASUREMENTS for field in columns.get(name, ()) if "," in field)
    decimal_comma = any(_HAS_DECIMAL_COMMA.fullmatch(field.strip()) for field in measured)
    return pd.DataFrame({name: _column(name, fields, decimal_comma) for name, fields in columns.items()})


def _line(values: Iterable[Any]) -> str:
    # A lone empty field would otherwise be a blank line, which readers skip.
    return (",".join(map(_field, values)) or '""') + "\n"


def _field(value: Any) -> str:
    if value is None or value is pd.NA:
        return ""
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else repr(float(value))
    return safe_field(str(value))


def _text_of(path: Path) -> str:
    try:
        data = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            raise BisperError(f"{path} is a spreadsheet's workbook, not a CSV file. Save it again as CSV.")
        return decoded(data)
    except (gzip.BadGzipFile, EOFError, zlib.error, UnicodeDecodeError) as cause:
        raise _damaged(path, str(cause)) from cause
    except OSError as cause:
        raise BisperError(f"cannot read {path}: {cause.strerror}. Check the path and its permissions.") from cause


def _records(text: str, path: Path) -> list[list[str]]:
    """Split the text into rows of fields, and drop the blank rows."""
    if named := _SEPARATOR_LINE.match(text):
        separator, text = named[1], text[named.end() :]
    else:
        header = _FIRST_LINE.search(text)
        separator = max(_SEPARATORS, key=re.sub(r'"[^"]*"', "", header[0] if header else "").count)
    try:
        rows = list(csv.reader(io.StringIO(text.rstrip("\x1a"), newline=""), delimiter=separator, strict=True))
    except csv.Error as cause:
        raise _damaged(path, str(cause)) from cause
    records = [row for row in rows if any(map(str.strip, row))]
    if not records:
        raise _damaged(path, "it is empty")
    # In a table of one column, a row that looks blank is a value.
    return [row for row in rows if row] if len(records[0]) == 1 else records


def _column_names(header: list[str], path: Path) -> list[str]:
    names = [name.strip().removeprefix("'") for name in header]
    while len(names) > 1 and not names[-1]:
        names.pop()
    if repeated := next((name for name in names if name and names.count(name) > 1), None):
        raise _damaged(path, f"it has two columns named {repeated}")
    return names


def _fitted(row: list[str], names: list[str], number: int, path: Path, may_be_short: bool) -> list[str]:
    """Return one field for each column. Only empty fields at the end of the row may be added or dropped."""
    missing, surplus = names[len(row) :], row[len(names) :]
    if any(map(str.strip, surplus)) or (missing and not (may_be_short and _OPTIONAL_AT_END.issuperset(missing))):
        raise _damaged(path, f"row {number} has {len(row)} fields, but the first line names {len(names)} columns")
    return row[: len(names)] + [""] * len(missing)


def _damaged(path: Path, cause: str) -> BisperError:
    return BisperError(f"{path} is damaged: {cause}. Undo any edits, or repeat the command that wrote it.")


def _column(name: str, fields: Sequence[str], decimal_comma: bool) -> pd.Series:
    if name not in TEXT_COLUMNS:
        values = [field.strip().replace(",", ".") if decimal_comma else field.strip() for field in fields]
        distinct = set(values)
        if distinct and distinct <= {"True", "False", "TRUE", "FALSE"}:
            return pd.Series([value.lower() == "true" for value in values])
        if all(_INTEGER.fullmatch(value) for value in distinct):
            return pd.Series([int(value) for value in values])
        if all(_NUMBER.fullmatch(value) or value in _NOT_FINITE for value in distinct - {""}):
            return pd.Series([float(value or "nan") for value in values])
    elif name not in _LABEL_COLUMNS:
        fields = [field.strip(" ") for field in fields]
    return pd.Series([field.removeprefix("'") for field in fields], dtype=str)
