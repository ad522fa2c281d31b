"""A job's text files: rows of numbers, strengths, and the pairs to include."""

import re
from pathlib import Path

import numpy as np

from bisper.errors import BisperError, warn
from bisper.readers.registry import File
from bisper.readers.side_tables import NumericTable, content_lines, side_file
from bisper.readers.source import LineError, open_source
from bisper.readers.tables.fields import Row
from bisper.readers.tables.names import axes, is_node_name, named_ends

_MOST_TITLES = 20
_WORD = re.compile(r"[^\s,;|\"]+")


def table_in(file: File) -> NumericTable:
    return NumericTable.of(content_lines(file))


def columns_of(names: list[str], width: int) -> tuple[list[int], int]:
    """Return the columns in the order that Circuitscape expects, and their number. A header may give another order."""
    columns = list(range(1, len(names))) if len(names) == width + 1 and not names[0] else list(range(width))
    if len(names) != columns[-1] + 1:
        return columns, width
    if width == 3 and (found := axes(names)):
        return [*(at for at in columns if at not in found), *found], len(names)
    nodes = named_ends(names) if width == 3 else [at for at in columns if is_node_name(names[at])]
    return sorted(columns, key=lambda at: at not in (nodes or ())), len(names)


def numbers(table: NumericTable, width: int, layout: str) -> np.ndarray:
    """`layout` describes a row, for the message about one that differs."""
    columns, width = columns_of(table.names, width)
    misfits = [row for row in table.rows if len(row.fields) != width]
    if not misfits:
        values, doubts = table.numbers(columns)
        for doubt in doubts:
            warn(doubt)
        misfits = [table.rows[at] for at in np.flatnonzero(np.isnan(values).any(axis=1))]
    if misfits:
        raise LineError(misfits[0].line, f"expected {layout}, not {' '.join(misfits[0].fields)[:60]!r}")
    return values


def read_table(path: Path, *columns: str) -> tuple[np.ndarray, NumericTable]:
    with open_source(path) as source:
        table = table_in(side_file(source))
        return numbers(table, len(columns), f"the numbers `{' '.join(columns)}`"), table


def whole(values: np.ndarray, name: str) -> np.ndarray:
    if len(bad := values[~(np.abs(values) < 2**53) | (values != np.floor(values))]):
        raise BisperError(f"{name} must be whole numbers below 2^53, and one is {bad[0]:g}. Correct it")
    return values.astype(np.int64)


def read_strengths(path: Path, ids: np.ndarray) -> np.ndarray:
    table, _ = read_table(path, "id", "amperes")
    if not np.isfinite(table).all():
        raise BisperError("a strength is infinite. Correct it")
    given = dict(zip(whole(table[:, 0], "ids").tolist(), table[:, 1].tolist(), strict=True))
    return np.array([given.get(name, 1.0) for name in ids.tolist()])


def read_partners(path: Path, ids: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a mask of the points that stay in the job, and a square mask of the pairs among these."""
    with open_source(path) as source:
        lines = content_lines(side_file(source))
        words = [_WORD.findall(line.lower()) for _, line in lines[:_MOST_TITLES]]
        start = next((at for at, each in enumerate(words) if each[:1] in (["mode"], ["min"])), 0)
        head, lines = words[start : start + 2], lines[start:]
        if head[:1] in ([["mode", "include"]], [["mode", "exclude"]]):
            named = pairs = whole(numbers(NumericTable.of(lines[1:]), 2, "two ids"), "ids")
            is_included = head[0][1] == "include"
        elif [each[:1] for each in head] == [["min"], ["max"]]:
            (named, pairs), is_included = _matrix(NumericTable.of(lines[:2]), NumericTable.of(lines[2:])), True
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


def _matrix(limits: NumericTable, square: NumericTable) -> tuple[np.ndarray, np.ndarray]:
    """Return the ids that the matrix names, and the pairs with an entry in its range."""
    after_words = [Row(line, fields[1:]) for line, fields in limits.above + limits.rows]
    least, most = numbers(limits._replace(rows=after_words), 1, "one number after the word")[:, 0]
    size = len(square.rows)
    table = numbers(square, max(1, size), f"{size} numbers, as the square table has so many rows")
    if len(table) < 2:
        raise BisperError("the table of pairs is missing. Add it, with ids in its first row and column")
    down, across = whole(table[1:, 0], "ids"), whole(table[0, 1:], "ids")
    first, second = np.nonzero((least <= table[1:, 1:]) & (table[1:, 1:] <= most))
    return np.append(down, across), np.column_stack([down[first], across[second]])
