"""A table from a raster's values, such as classes of land cover, to resistances."""

import math
import os
import re
from typing import Any

import numpy as np

from bisper.errors import BisperError
from bisper.readers.no_value import unmasked
from bisper.readers.options import Classes
from bisper.readers.side_tables import NumericTable, content_lines, side_file
from bisper.readers.source import LineError, open_source

_EXPECTED = "two numbers in each row: a cell's value and its resistance"
_RESISTANCE = re.compile(r"resist|cost|friction", re.IGNORECASE)
_TALLY = re.compile(r"(pixel|cell)?[ _]?count|area|freq(uency)?", re.IGNORECASE)
_VALUE = re.compile(r"((cell|pixel|raster|class)[ _]?)?(value|code|id)|class|gridcode", re.IGNORECASE)


def classes_of(table: Any) -> Classes | None:
    """Check a dict, rows, a frame or a file. The result holds the numbers, so it can key the cache of graphs."""
    if table is None:
        return None
    if isinstance(table, str | os.PathLike):
        with open_source(table) as source:
            return _checked(_read(NumericTable.of(content_lines(side_file(source)))))
    if hasattr(table, "columns"):
        table = np.asarray(table)[:, _columns(list(map(str, table.columns)))]
    try:
        rows = [
            (float(value), float(resistance))
            for value, resistance in getattr(table, "items", lambda: unmasked(table))()
        ]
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


def _read(table: NumericTable) -> list[Any]:
    columns = _columns(table.names) if table.names else [0, 1]
    for row in table.rows:
        if not max(columns) < len(row.fields) <= max(2, len(table.names)):
            raise LineError(row.line, f"expected {_EXPECTED}")
    numbers, doubts = table.numbers(columns)
    if doubts:
        pointed = next(row.fields[at] for row in table.rows for at in columns if "." in row.fields[at])
        raise BisperError(f"the point in {pointed} may separate thousands. Write it without, or with a decimal comma")
    return numbers.tolist()


def _columns(names: list[str]) -> list[int]:
    """Return the columns of the values and of the resistances. Of two, the resistances come second by default."""
    if any("conduct" in name.lower() for name in names):
        raise BisperError("a table of classes gives resistances, and this one names conductances. Invert them")
    if not any(map(_RESISTANCE.search, names)) and (tally := next(filter(_TALLY.fullmatch, names), None)):
        raise BisperError(f"the column {tally!r} measures how much there is of a class. Add one called `resistance`")
    resistances = [at for at, name in enumerate(names) if _RESISTANCE.search(name)]
    values = [at for at, name in enumerate(names) if name and at not in resistances[-1:]]
    if len(values) > 1:
        values = [at for at in values if _VALUE.fullmatch(names[at])]
    if len(resistances) == len(values) == 1:
        return values + resistances
    if len(named := [at for at, name in enumerate(names) if name or len(names) == 2]) == 2:
        return named
    raise BisperError(f"expected {_EXPECTED}. Among more columns, call these two `value` and `resistance`")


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
