"""Focal nodes: a file with a label on each line, or for a raster, points as coordinates or a raster of ids."""

import os
import re
from itertools import takewhile

import numpy as np

from bisper.errors import BisperError, warn
from bisper.graph import Graph
from bisper.graph.labels import INT64, UnknownNodeError
from bisper.readers.no_value import is_no_value
from bisper.readers.points import read_points
from bisper.readers.rasters.files import raster_in
from bisper.readers.rasters.georeference import require_same_grid
from bisper.readers.rasters.raster import Raster
from bisper.readers.side_tables import Lines, content_lines, side_file, split_lines
from bisper.readers.source import LineError, open_source
from bisper.readers.tables.fields import Row
from bisper.readers.tables.numbers import is_quantity

_NODE_COLUMN = re.compile(
    r"(focal[ _]?)?(nodes?|vertex|vertices|labels?|names?|ids?|sites?|bus|terminals?)([ _]?id)?", re.IGNORECASE
)

Focal = tuple[np.ndarray, list[np.ndarray]]  # names, and the nodes of each


def read_focal_nodes(path: str | os.PathLike[str], graph: Graph, encoding: str | None = None) -> Focal:
    with open_source(path) as source:
        if raster := raster_in(file := side_file(source, encoding)):
            return _regions(raster, graph)
        lines = content_lines(file, graph)
        if graph.grid and (points := read_points(lines, graph.grid)):
            return _points(*points, graph)
        ranks = _listed(lines, graph)
    return graph.labels[ranks], list(graph.node_of_rank[ranks].astype(np.int64).reshape(-1, 1))


def _listed(lines: Lines, graph: Graph) -> np.ndarray:
    """A line is one label. Several fields need a header that names the nodes' column, unless there is only one line."""
    rows, _ = split_lines(lines, lambda fields: any(field in graph for field in fields))
    rows = [
        Row(number, [line.strip()]) if line in graph else row for (number, line), row in zip(lines, rows, strict=True)
    ]
    above = list(takewhile(lambda row: not any(field in graph for field in row.fields), rows))
    column, widest, start = 0, 1, 0
    for at, (_, names) in enumerate(above):
        named = [place for place, name in enumerate(names) if _NODE_COLUMN.fullmatch(name)]
        if len(named) == 1:
            column, widest, start = named[0], len(names), at + 1
            break
        # Among integers, any words are a title. Among words, an unknown one may be a misspelled label.
        has_value = any(is_no_value(name) or is_quantity(name) or re.search(r"\d", name) for name in names if name)
        start += at == start and graph.labels.dtype.kind == "i" and not has_value
    if len(rows := rows[start:]) == 1 and widest == 1:
        rows = [Row(rows[0].line, [name]) for name in rows[0].fields]
    if not rows:
        raise BisperError("the file has no nodes. Write one label on each line")
    ranks = []
    for number, fields in rows:
        if not column < len(fields) <= widest:
            points = ", or rows of id, x and y" * (graph.grid is not None)
            raise LineError(
                number, f"expected one label on each line, or a header with one column called `node`{points}"
            )
        try:
            ranks.append(graph.ranks([fields[column]]).item())
        except UnknownNodeError as fault:
            raise LineError(number, f"{fault} (if this line is no node, start it with #)") from None
    return np.array(ranks, np.int64)


def _regions(raster: Raster, graph: Graph) -> Focal:
    """As in Circuitscape, ids are positive, and the cells that share one are a region."""
    if graph.grid is None:
        raise BisperError("this is a raster of focal ids, and the graph is no raster. List the nodes' labels instead")
    require_same_grid(raster.grid, graph.grid, "the focal raster", "the graph's raster")
    cells, notes = raster.values, raster.notes
    places = np.flatnonzero(cells > 0)
    ids = cells.ravel()[places]
    if not len(ids) or not (ids < 2**53).all() or (ids % 1).any():
        raise BisperError("focal ids are positive whole numbers, with 0 or NODATA elsewhere. Is this the focal raster?")
    for note in notes:
        warn(note)
    names, id_of_cell = np.unique(ids.astype(np.int64), return_inverse=True)
    return names, _nodes_by_id(names, id_of_cell, places, graph)


def _points(ids: list[int | str], cells: np.ndarray, graph: Graph) -> Focal:
    """The points keep the order of the file, and those that share an id are a region."""
    number = {name: at for at, name in enumerate(dict.fromkeys(ids))}
    names = np.array(
        list(number), np.int64 if all(isinstance(name, int) and name in INT64 for name in number) else object
    )
    return names, _nodes_by_id(names, np.array([number[name] for name in ids]), cells, graph)


def _nodes_by_id(names: np.ndarray, id_of_cell: np.ndarray, cells: np.ndarray, graph: Graph) -> list[np.ndarray]:
    is_node = np.isin(cells, graph.labels)
    id_of_cell, nodes = id_of_cell[is_node], graph.nodes(cells[is_node])
    ends = np.bincount(id_of_cell, minlength=len(names)).cumsum()
    regions = [np.unique(part) for part in np.split(nodes[np.argsort(id_of_cell, kind="stable")], ends[:-1])]
    if lost := [str(name) for name, region in zip(names, regions, strict=True) if not len(region)]:
        listed = ", ".join(lost[:10]) + ", ..." * (len(lost) > 10)
        warn(
            f"these focal ids lie on NODATA cells only, or on others that are no node, "
            f"so their resistances are inf: {listed}"
        )
    return regions
