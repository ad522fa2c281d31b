"""Focal points on a raster, as rows of an id and two coordinates."""

import re
from decimal import Decimal

import numpy as np

from bisper.errors import BisperError, warn
from bisper.graph.grid import OUTSIDE, Grid
from bisper.graph.labels import NUMBER, PLAIN_INTEGER
from bisper.readers.side_tables import Lines, NumericTable
from bisper.readers.source import LineError
from bisper.readers.tables.names import axis_columns
from bisper.readers.tables.numbers import is_quantity

# The columns that may name a point, the likeliest first. A GIS adds the last kind by itself.
_IDS = [
    re.compile(words, re.IGNORECASE)
    for words in ("((focal|point|site|patch|core)[ _]?)?id", "name|site|label|point|patch|core", "fid|objectid|oid")
]
_LABEL_COLUMN = re.compile(r"nodes?|vertex|vertices", re.IGNORECASE)


def read_points(lines: Lines, grid: Grid) -> tuple[list[int | str], np.ndarray] | None:
    """Return each row's id and cell, or None if the rows are no coordinates. A single row is a list of labels."""
    table = NumericTable.of(lines)
    if len(lines) < 2 or not (rows := table.rows):
        return None
    names = table.names or rows[0].fields
    if (columns := _named_columns(table.names)) is not None:
        id_column, *axes = columns
    elif len(names) == 3 and not table.names and all(map(is_quantity, names[1:])):
        id_column, axes = 0, [1, 2]
    else:
        return None
    if grid.transform is None:
        raise BisperError(
            "these rows are coordinates, and the raster has no georeference. "
            "Read it from a GeoTIFF or an .asc file that has one, or list one cell's label on each line"
        )
    for row in rows:
        if not max(id_column, *axes) < len(row.fields) <= len(names) or (id_column >= 0 and not row.fields[id_column]):
            raise LineError(row.line, "expected a point's id, x and y, in a row like the first")
    x, y = table.numbers(axes)[0].T
    ids = [_id(row.fields[id_column]) if id_column >= 0 else number for number, row in enumerate(rows, 1)]
    is_kept = np.array([not (isinstance(name, int) and name < 0) for name in ids])
    cells = grid.cells_at(x, y)
    if len(outside := np.flatnonzero(is_kept & (cells == OUTSIDE))):
        (left, bottom), (right, top), at = grid.corners.min(axis=0), grid.corners.max(axis=0), outside[0]
        raise LineError(
            rows[at].line,
            f"the point at x = {x[at]:.10g}, y = {y[at]:.10g} lies outside the raster, whose x runs from {left:.10g} "
            f"to {right:.10g} and y from {bottom:.10g} to {top:.10g}. Give id, x and y in the raster's own projection",
        )
    if not is_kept.any():
        raise BisperError("every point has a negative id, which marks it as unused. Give them positive ids")
    if not is_kept.all():
        warn("points with negative ids are left out, as in Circuitscape")
    return [name for name, kept in zip(ids, is_kept, strict=True) if kept], cells[is_kept]


def _named_columns(names: list[str]) -> tuple[int, int, int] | None:
    """Return the columns of the id, x and y. Without ids the first is -1, and the points are numbered from 1."""
    axes = axis_columns(names)
    if not all(axes) or any(map(_LABEL_COLUMN.fullmatch, names)):
        return None
    if max(map(len, axes)) > 1:
        both = ", ".join(names[at] for at in sorted(axes[0] + axes[1]))
        raise BisperError(f"the columns {both} all look like coordinates. Keep the two in the raster's own projection")
    others = [at for at in range(len(names)) if [at] not in axes]
    ids = [at for pattern in _IDS for at in others if pattern.fullmatch(names[at])] or others
    if ids is others and len(others) > 1:
        raise BisperError("several columns may name the points. Call one of them `id`")
    return (ids or [-1])[0], axes[0][0], axes[1][0]


def _id(text: str) -> int | str:
    """Programs write whole numbers as 5.0 or 5.0e+00 too. Any other id, such as 007, stays as it was typed."""
    if PLAIN_INTEGER.fullmatch(text):
        return int(text)
    is_float = "." in text and NUMBER.fullmatch(text) and abs(Decimal(text)) < 2**53
    return int(Decimal(text)) if is_float and Decimal(text) == Decimal(text).to_integral_value() else text
