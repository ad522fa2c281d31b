"""The cells of a raster, whatever held them."""

import math
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from bisper.errors import BisperError
from bisper.graph.grid import Grid

USUAL_NODATA = -9999.0


class Raster(NamedTuple):
    values: np.ndarray  # float64 in the grid's shape, with NaN where the file has no data
    grid: Grid
    nodata: float | None  # the value that marked those cells
    notes: list[str]


def cells_of(array: Any, nodata: float | None) -> np.ndarray:
    """Return a copy as float64, with NaN where a cell is masked or holds `nodata`."""
    if not isinstance(nodata, Real | None):
        raise BisperError(f"nodata must be a number, not {nodata!r}")
    try:
        given = np.ma.asarray(array)
        if given.dtype.kind == "c":
            raise TypeError("they are complex")
        cells = np.array(np.ma.filled(given.astype(np.float64), np.nan))
    except (TypeError, ValueError) as cause:
        raise BisperError(f"a raster is a grid of real numbers: {cause}") from None
    cells = cells[0] if cells.ndim == 3 and len(cells) == 1 else cells  # one band
    if cells.ndim != 2:
        raise BisperError(f"a raster has rows and columns, not the shape {cells.shape}. Pass one band")
    if nodata is not None:
        # The extremes of single precision, a common NODATA, are printed with any number of digits.
        is_single = given.dtype == np.float32 or not float(nodata).is_integer()
        tolerance = 1e-5 if 1e38 < abs(nodata) < math.inf else 1e-7 if is_single else 0
        cells[np.isclose(cells, nodata, rtol=tolerance, atol=0)] = np.nan
    return cells
