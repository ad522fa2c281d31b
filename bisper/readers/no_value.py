"""The one rule for what counts as "no value". Every reader turns it into NaN.

In a raster that is no node. An edge's weight cannot be missing, so there it is refused. In a matrix, a cell that is
empty, masked or zero is no edge, but an NA that is spelled out may be a failed computation, and is refused.
"""

import re
from typing import Any

import numpy as np

# The last spellings are those of the C libraries, such as -nan, nan(ind) and -1.#QNAN.
_SPELLINGS = re.compile(
    r"|na|#?n/a|<na>|null|none|[-?]|[-+]?(?:[qs]?nan(?:\(\w*\))?|1[.,]#(?:[qs]nan|ind)0*(?:e\+0+)?)", re.IGNORECASE
)
_EMPTY_CELLS = ("", "-")
_FLOAT32_EXTREME = 3.39e38
_WHOLE_IN_FLOAT32 = 2**24


def is_no_value(text: str) -> bool:
    return _SPELLINGS.fullmatch(text) is not None


def is_empty_cell(text: str) -> bool:
    return text in _EMPTY_CELLS


def unmasked(array: Any, fill: float = np.nan) -> Any:
    """Return an array with `fill` where it is masked. `numpy.asarray` would drop the mask, and show what it hides."""
    if isinstance(array, list) and array and np.ma.isMaskedArray(array[0]) and array[0].ndim:
        array = np.ma.array(array)
    if not np.ma.isMaskedArray(array):
        return array
    if names := array.dtype.names:
        fills: Any = (fill,) * len(names)
        return np.ma.filled(array.astype([(name, object) for name in names]), fills)
    if not array.mask.any():
        return array.data
    return np.ma.filled(array.astype(np.float64 if array.dtype.kind in "biuf" else object), fill)


def gaps_in(column: np.ndarray) -> np.ndarray:
    """Return a mask of the entries that are None or NaN."""
    if column.dtype == object:
        return np.equal(column, None) | (column != column)  # type: ignore[call-overload]
    return np.isnan(column) if column.dtype.kind == "f" else np.zeros(len(column), dtype=bool)


def is_nodata(cells: np.ndarray, nodata: float | None, stored_as: np.dtype) -> np.ndarray:
    """Return a mask of a raster's cells that hold NODATA, or -inf, which programs write in its place.

    A header and its cells often differ in precision, so NODATA need only match as far as float32 can hold it.
    """
    found = cells == -np.inf
    if nodata is None:
        return found
    if abs(nodata) >= _FLOAT32_EXTREME:
        # Every program has its own digits for the extreme, and a larger NODATA turns into it or into infinity.
        is_extreme = cells * np.sign(nodata) >= _FLOAT32_EXTREME
        return found | (is_extreme & (np.isfinite(cells) | (abs(nodata) > 1e39)))
    is_exact = stored_as.kind in "biu" or (float(nodata).is_integer() and abs(nodata) <= _WHOLE_IN_FLOAT32)
    is_exact |= abs(nodata) < 1e30 and float(nodata).is_integer() and bool((cells == nodata).any())
    return found | np.isclose(cells, nodata, rtol=0 if is_exact else 1e-5 if abs(nodata) > 1e30 else 1.2e-7, atol=0)
