"""Rasters: each cell is a node, joined to those around it as Circuitscape does with "average resistances"."""

import math
from numbers import Real
from typing import Any

import numpy as np

from bisper.building.edges import Edges, Rules
from bisper.building.grids import GridEdges
from bisper.building.limits import require_memory_and_disk
from bisper.building.ordering import WINDOW
from bisper.errors import BisperError, Caution
from bisper.readers.objects.columns import add_rows
from bisper.readers.options import Options

_STEPS = [(0, 1), (1, 0), (1, 1), (1, -1)]  # down and across; the last two are the diagonals
_PLAIN_LIMIT = 1e300  # within it, no edge is a short or an open


def raster_edges(array: Any, nodata: float | None, options: Options, format: str) -> Edges:
    cells = _cells(array, nodata)
    rows, columns = cells.shape
    neighbours, is_node = options.neighbours or 8, ~np.isnan(cells)
    if not is_node.any():
        raise BisperError("every cell of the raster is NODATA, so it has no nodes")
    require_memory_and_disk(int(is_node.sum()), int(is_node.sum()) * neighbours // 2, weighted=True)
    edges = GridEdges(Rules("resistance", options.repeats), f"{format}, {rows} x {columns}, {neighbours} neighbours")
    edges.meaning, edges.may_be_empty = "resistance", True
    edges.bad_weight_advice = "Scale the cells"
    resistances = _resistances(cells, options.weights or "resistance", edges)
    # A small raster is built without kernels, so that nothing is compiled for it.
    if is_node.sum() > WINDOW and 1 / _PLAIN_LIMIT < np.nanmin(resistances) <= np.nanmax(resistances) < _PLAIN_LIMIT:
        edges.resistances, edges.neighbours = np.where(is_node, resistances, np.nan), neighbours
        return edges
    labels = np.arange(cells.size).reshape(cells.shape)
    edges.add_nodes(labels[is_node])
    for down, across in _STEPS[: neighbours // 2]:
        here = slice(0, rows - down), slice(max(0, -across), columns - max(0, across))
        there = slice(down, rows), slice(max(0, across), columns - max(0, -across))
        joined = is_node[here] & is_node[there]
        means = (resistances[here][joined] / 2 + resistances[there][joined] / 2) * math.hypot(down, across)
        add_rows(edges, labels[here][joined], labels[there][joined], means, lambda _: "between two cells")
    return edges


def _cells(array: Any, nodata: float | None) -> np.ndarray:
    """With NaN where there is no node."""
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


def _resistances(cells: np.ndarray, meaning: str, edges: Edges) -> np.ndarray:
    labelling = f"a cell's label is row * {cells.shape[1]} + column, from 0"
    if meaning == "ignore":
        edges.notes.append(f"every cell has resistance 1; {labelling}")
        return np.ones_like(cells)
    if (cells < 0).any():
        row, column = np.argwhere(cells < 0)[0]
        raise BisperError(
            f"the cell in row {row} and column {column}, from 0, is negative ({cells[row, column]:g}). "
            "Mend it, or if it marks missing data, declare it as NODATA_value (nodata= in Python)"
        )
    if len(vast := cells[(cells > 1e38) & (cells < math.inf)]):
        edges.notes.append(
            Caution(f"cells of {vast[0]:g} are nodes; if they mark missing data, declare that as NODATA")
        )
    edges.notes.append(f"the cells are read as {meaning}s; {labelling}")
    with np.errstate(divide="ignore", over="ignore"):
        return 1 / np.abs(cells) if meaning == "conductance" else cells
