"""A job's text files: rows of numbers, strengths, and the pairs to include."""

import math
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from bisper.errors import BisperError
from bisper.readers.options import Options
from bisper.readers.registry import File
from bisper.readers.source import LineError, open_source

Row = tuple[int, list[str]]  # a line's number and its fields


def rows_in(file: File) -> Iterable[Row]:
    lines = ((number, line.split()) for chunk in file.text for number, line in chunk.lines())
    return (row for row in lines if row[1] and not row[1][0].startswith("#"))


def numbers(rows: Iterable[Row], width: int, layout: str) -> np.ndarray:
    """`layout` describes a row, for the message about one that differs."""
    values: list[float] = []
    for number, fields in rows:
        try:
            row = [float(field) for field in fields]
        except ValueError:
            row = []
        if len(row) != width or any(map(math.isnan, row)):
            raise LineError(number, f"expected {layout}, with blanks or tabs between, not {' '.join(fields)[:60]!r}")
        values += row
    return np.array(values).reshape(-1, width)


def read_table(path: Path, *columns: str) -> np.ndarray:
    with open_source(path) as source:
        return numbers(rows_in(File(source, Options())), len(columns), f"the numbers `{' '.join(columns)}`")


def whole(values: np.ndarray, name: str) -> np.ndarray:
    if len(bad := values[~(np.abs(values) < 2**53) | (values != np.floor(values))]):
        raise BisperError(f"{name} must be whole numbers below 2^53, and one is {bad[0]:g}. Mend it")
    return values.astype(np.int64)


def read_strengths(path: Path, ids: np.ndarray) -> np.ndarray:
    table = read_table(path, "id", "amperes")
    if not np.isfinite(table).all():
        raise BisperError("a strength is infinite. Mend it")
    given = dict(zip(whole(table[:, 0], "ids").tolist(), table[:, 1].tolist(), strict=True))
    return np.array([given.get(name, 1.0) for name in ids.tolist()])


def read_partners(path: Path, ids: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a mask of the points that stay in the job, and a square mask of the pairs among these."""
    with open_source(path) as source:
        rows = list(rows_in(File(source, Options())))
        head = [[field.lower() for field in fields] for _, fields in rows[:2]]
        if head[:1] in ([["mode", "include"]], [["mode", "exclude"]]):
            named = pairs = whole(numbers(rows[1:], 2, "two ids"), "ids")
            is_included = head[0][1] == "include"
        elif [fields[0] for fields in head] == ["min", "max"]:
            (named, pairs), is_included = _matrix(rows), True
        else:
            raise BisperError("the file must start with `mode include`, `mode exclude`, or lines `min A` and `max B`")
    is_kept = np.isin(ids, named) | (not is_included)
    first, second = ids[is_kept].searchsorted(pairs[np.isin(pairs, ids).all(axis=1)]).T
    partners = np.full((is_kept.sum(),) * 2, not is_included)
    partners[first, second] = partners[second, first] = is_included
    np.fill_diagonal(partners, val=False)
    if len(partners) < 2:
        raise BisperError("it names fewer than two of the points. Use the ids of point_file")
    return is_kept, partners


def _matrix(rows: list[Row]) -> tuple[np.ndarray, np.ndarray]:
    """Return the ids that the matrix names, and the pairs with an entry in its range."""
    least, most = numbers(((number, fields[1:]) for number, fields in rows[:2]), 1, "one number after the word")[:, 0]
    table = numbers(rows[2:], max(1, len(rows) - 2), f"{len(rows) - 2} numbers, as the square table has so many rows")
    if len(table) < 2:
        raise BisperError("the table of pairs is missing. Add it, with ids in its first row and column")
    down, across = whole(table[1:, 0], "ids"), whole(table[0, 1:], "ids")
    first, second = np.nonzero((least <= table[1:, 1:]) & (table[1:, 1:] <= most))
    return np.append(down, across), np.column_stack([down[first], across[second]])
