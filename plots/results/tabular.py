"""CSV files that a spreadsheet opens safely and that read back exactly.

Text that would run as a formula gets a leading apostrophe, as does text that already starts with one.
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
from bisper.system.storage import atomic_path

# Labels, names and hashes are text even where every one of them looks like a number.
TEXT_COLUMNS = frozenset(
    {"source", "target", "cell", "experiment", "dataset", "dataset_title", "algorithm", "algorithm_title", "colour"}
    | {"marker", "length", "pair_set", "status", "cause", "graph_hash", "code_hash", "cpu", "host", "versions"}
    | {"finished", "dataset_kind", "timing_round", "pairs_name", "git_commit", "dataset_parameters"}
)

_NEEDS_ESCAPE = re.compile(r"['\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')
_INTEGER = re.compile(r"0|-?[1-9][0-9]*")
_NUMBER = re.compile(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][+-]?[0-9]+)?")
_NOT_FINITE = ("inf", "-inf")


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write `frame` atomically, with floats at full precision. A path that ends in .gz is compressed."""
    rows = [tuple(frame.columns), *frame.itertuples(index=False, name=None)]
    data = "".join(_line(row) for row in rows).encode("utf-8", "backslashreplace")
    with atomic_path(path) as scratch:
        scratch.write_bytes(gzip.compress(data, mtime=0) if path.suffix == ".gz" else data)


def read_csv(path: Path) -> pd.DataFrame:
    """Read what `write_csv` wrote. An empty field is "" in a column of text, and NaN elsewhere."""
    header, *rows = _records(path)
    for number, row in enumerate(rows, start=1):
        if len(row) != len(header):
            raise _damaged(path, f"row {number} has {len(row)} fields, not {len(header)}")
    names = [name.removeprefix("'") for name in header]
    return pd.DataFrame({name: _column(name, [row[i] for row in rows]) for i, name in enumerate(names)})


def _line(values: Iterable[Any]) -> str:
    # A lone empty field would otherwise be a blank line, which readers skip.
    return (",".join(map(_field, values)) or '""') + "\n"


def _field(value: Any) -> str:
    if value is None or value is pd.NA:
        return ""
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else repr(float(value))
    text = str(value)
    if _NEEDS_ESCAPE.match(text) and not _NUMBER.fullmatch(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _records(path: Path) -> list[list[str]]:
    try:
        data = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        records = [row for row in csv.reader(io.StringIO(data.decode("utf-8-sig"), newline=""), strict=True) if row]
    except (gzip.BadGzipFile, EOFError, zlib.error, UnicodeDecodeError, csv.Error) as cause:
        raise _damaged(path, str(cause)) from cause
    except OSError as cause:
        raise BisperError(f"cannot read {path}: {cause.strerror}. Check the path and its permissions.") from cause
    if not records:
        raise _damaged(path, "it is empty")
    return records


def _damaged(path: Path, cause: str) -> BisperError:
    return BisperError(f"{path} is damaged: {cause}. Run the command that wrote it again.")


def _column(name: str, fields: Sequence[str]) -> pd.Series:
    distinct = set(fields)
    if name not in TEXT_COLUMNS:
        if distinct and distinct <= {"True", "False"}:
            return pd.Series([field == "True" for field in fields])
        if all(_INTEGER.fullmatch(field) for field in distinct):
            return pd.Series([int(field) for field in fields])
        if all(_NUMBER.fullmatch(field) or field in _NOT_FINITE for field in distinct - {""}):
            return pd.Series([float(field or "nan") for field in fields])
    return pd.Series([field.removeprefix("'") for field in fields], dtype=str)
