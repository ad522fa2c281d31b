"""A table from a raster's values, such as classes of land cover, to resistances."""

import math
import os
from typing import Any

import numpy as np

from bisper.errors import BisperError
from bisper.readers.options import Classes
from bisper.readers.source import LineError, open_source
from bisper.readers.tables.numbers import Notation, is_quantity
from bisper.readers.tables.numeric import numbers_in, split_rows
from bisper.readers.text import Text

_EXPECTED = "two numbers in each row: a cell's value and its resistance"


def classes_of(table: Any) -> Classes | None:
    """Check a dict, rows, a frame or a file. The result holds the numbers, so it can key the cache of graphs."""
    if table is None:
        return None
    if isinstance(table, str | os.PathLike):
        with open_source(table) as source:
            return _checked(_read(Text(source.open(), None)))
    if hasattr(table, "columns"):
        table = np.asarray(table)[:, _column_order(list(map(str, table.columns)))]
    try:
        rows = [(float(value), float(resistance)) for value, resistance in getattr(table, "items", lambda: table)()]
    except (TypeError, ValueError):
        raise BisperError(f"classes must be a dict, a path, or a table with {_EXPECTED}") from None
    return _checked(rows)


def reclassified(cells: np.ndarray, classes: Classes) -> np.ndarray:
    """Return each cell's resistance, with NaN where there is no node."""
    values, resistances = np.array(classes).T
    has_data = ~np.isnan(cells)
    given = cells[has_data]
    places = values.searchsorted(given).clip(max=len(values) - 1)
    if len(others := np.flatnonzero(values[places] != given)):
        # A raster in single precision holds a class such as 0.1 only to seven digits.
        with np.errstate(over="ignore"):
            singles = np.where(values % 1 == 0, values, values.astype(np.float32))
        places[others] = singles.searchsorted(given[others]).clip(max=len(values) - 1)
        if len(missing := np.unique(given[others][singles[places[others]] != given[others]])):
            listed = ", ".join(f"{value:.10g}" for value in missing[:12]) + ", ..." * (len(missing) > 12)
            raise BisperError(
                f"the table of classes lacks these values of the raster: {listed}. "
                "Give each a resistance, or inf for no node"
            )
    result = np.full(cells.shape, np.nan)
    result[has_data] = np.where(np.isinf(resistances), np.nan, resistances)[places]
    return result


def _read(text: Text) -> list[Any]:
    rows, separator = split_rows(text.lines())
    for row in rows:
        if len(row.fields) != 2:
            raise LineError(row.line, f"expected {_EXPECTED}")
    has_header = bool(rows) and not any(map(is_quantity, rows[0].fields))
    columns, rows = (_column_order(rows[0].fields), rows[1:]) if has_header else ([0, 1], rows)
    fields = [field for row in rows for field in row.fields]
    if Notation.of(fields, separator).doubts(fields, separator):
        pointed = next(field for field in fields if "." in field)
        raise BisperError(f"the point in {pointed} may separate thousands. Write it without, or with a decimal comma")
    return numbers_in(rows, columns, separator)


def _column_order(names: list[str]) -> list[int]:
    """The resistances come second, unless the header says otherwise."""
    if any("conduct" in name.lower() for name in names):
        raise BisperError("a table of classes gives resistances, and this one names conductances. Invert them")
    is_resistance = [any(word in name.lower() for word in ("resist", "cost", "friction")) for name in names]
    return [1, 0] if is_resistance == [True, False] else list(range(len(names)))


def _checked(rows: list[Any]) -> Classes:
    found: dict[float, float] = {}
    for value, resistance in rows:
        if not math.isfinite(value):
            raise BisperError(f"a class must be a finite number, not {value}. NODATA needs no row")
        if not resistance >= 0:
            raise BisperError(
                f"the class {value:g} has the resistance {resistance:g}. Give 0 or more, or inf for no node"
            )
        if found.setdefault(value, resistance) != resistance:
            raise BisperError(f"the class {value:g} has two resistances, {found[value]:g} and {resistance:g}. Keep one")
    if not found:
        raise BisperError(f"the table of classes is empty. Write {_EXPECTED}")
    return tuple(sorted(found.items()))
