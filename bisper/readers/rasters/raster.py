"""The cells of a raster, whatever held them."""

from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from bisper.errors import BisperError
from bisper.graph.grid import Grid
from bisper.readers.no_value import is_nodata, unmasked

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
        cells = np.array(unmasked(given), np.float64)
    except (TypeError, ValueError) as cause:
        raise BisperError(f"a raster is a grid of real numbers: {cause}") from None
    cells = cells[0] if cells.ndim == 3 and len(cells) == 1 else cells  # one band
    if cells.ndim != 2:
        raise BisperError(f"a raster has rows and columns, not the shape {cells.shape}. Pass one band")
    cells[is_nodata(cells, nodata, given.dtype)] = np.nan
    return cells
