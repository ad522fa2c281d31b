"""Rasters: each cell is a node, joined to those around it as Circuitscape does."""

import math
from typing import Any

import numpy as np

from bisper.building.edges import Edges, Rules
from bisper.building.grids import GridEdges
from bisper.building.limits import require_memory_and_disk
from bisper.building.ordering import WINDOW
from bisper.errors import BisperError, Caution
from bisper.graph.grid import Grid
from bisper.readers.objects.columns import add_rows
from bisper.readers.options import Options
from bisper.readers.rasters.classes import reclassified
from bisper.readers.rasters.georeference import distortion_notes
from bisper.readers.rasters.raster import Raster, cells_of

_STEPS = [(0, 1), (1, 0), (1, 1), (1, -1)]  # down and across; the last two are the diagonals
_PLAIN_LIMIT = 1e300  # within it, no edge is a short or an open


def array_edges(array: Any, nodata: float | None, options: Options, format: str) -> Edges:
    cells = cells_of(array, nodata)
    return raster_edges(Raster(cells, Grid(len(cells), cells.shape[1]), nodata, []), options, format)


def raster_edges(raster: Raster, options: Options, format: str) -> Edges:
    cells = raster.values if options.classes is None else reclassified(raster.values, options.classes)
    rows, columns = cells.shape
    neighbours, is_node = options.neighbours or 8, ~np.isnan(cells)
    if not is_node.any():
        raise BisperError(f"every cell of the raster is NODATA{' or inf' * bool(options.classes)}, so it has no nodes")
    require_memory_and_disk(int(is_node.sum()), int(is_node.sum()) * neighbours // 2, weighted=True)
    edges = GridEdges(Rules("resistance", options.repeats), f"{format}, {rows} x {columns}, {neighbours} neighbours")
    edges.meaning, edges.may_be_empty = "resistance", True
    edges.bad_weight_advice = "Scale the cells"
    resistances = _resistances(cells, options.weights or "resistance", edges)
    edges.grid, edges.averages_conductances = raster.grid, options.mean == "conductance"
    if options.classes is not None:
        edges.notes.append("each cell has the resistance of its class")
    if edges.averages_conductances:
        edges.notes.append("an edge has the mean of its two cells' conductances")
    edges.notes += [*raster.notes, *distortion_notes(raster.grid)]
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
        means = _mean(resistances[here][joined], resistances[there][joined], edges) * math.hypot(down, across)
        add_rows(edges, labels[here][joined], labels[there][joined], means, lambda _: "between two cells")
    return edges


def _mean(first: np.ndarray, second: np.ndarray, edges: GridEdges) -> np.ndarray:
    """Return the resistance between cells. As in Circuitscape, a barrier stays one when conductances are averaged."""
    if not edges.averages_conductances:
        return first / 2 + second / 2
    with np.errstate(divide="ignore", over="ignore"):
        return np.where(np.isinf(first) | np.isinf(second), np.inf, 1 / (0.5 / np.abs(first) + 0.5 / np.abs(second)))


def _resistances(cells: np.ndarray, meaning: str, edges: Edges) -> np.ndarray:
    labelling = f"a cell's label is row * {cells.shape[1]} + column, from 0"
    if meaning == "ignore":
        edges.notes.append(f"every cell has resistance 1; {labelling}")
        return np.ones_like(cells)
    if (cells < 0).any():
        row, column = np.argwhere(cells < 0)[0]
        raise BisperError(
            f"the cell in row {row} and column {column}, from 0, is negative ({cells[row, column]:g}). "
            "Correct it, or if it marks missing data, declare it as NODATA_value (nodata= in Python)"
        )
    if len(vast := cells[(cells > 1e38) & (cells < math.inf)]):
        edges.notes.append(
            Caution(f"cells of {vast[0]:g} are nodes; if they mark missing data, declare that as NODATA")
        )
    edges.notes.append(f"the cells are read as {meaning}s; {labelling}")
    with np.errstate(divide="ignore", over="ignore"):
        return 1 / np.abs(cells) if meaning == "conductance" else cells
