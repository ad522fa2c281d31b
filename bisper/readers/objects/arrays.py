"""Rows of edges in an array or in any iterable."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from bisper.building.edges import Edges
from bisper.errors import BisperError, Caution
from bisper.messages import option
from bisper.readers.networks import Link, Network, link_weights
from bisper.readers.no_value import unmasked
from bisper.readers.objects.columns import add_labelled_rows
from bisper.readers.objects.frames import GIVEN_WEIGHTS, Frame, frame_edges
from bisper.readers.options import Options
from bisper.readers.tables.names import named_ends

_FORMAT = "rows of edges"


def array_shape(array: Any) -> list[str]:
    """Return the readings of an array, of `matrix`, `edges` and `edge_index`.
    With two or three rows there may be two.
    """
    if not isinstance(array, np.ndarray) or array.ndim != 2:
        return ["edges"]
    rows, columns = array.shape
    if rows == 2 and columns != 2:
        return ["edge_index"] if columns != 3 else ["edges", "edge_index"] if array.dtype.kind in "iu" else ["edges"]
    if rows != columns or array.dtype.kind not in "biuf":
        return ["edges"]
    # Labels are neither fractions nor masked.
    if rows > 3 or array.dtype.kind == "b" or np.ma.is_masked(array[:, :2]) or (np.abs(array[:, :2] % 1) > 0).any():
        return ["matrix"]
    is_symmetric, is_hollow = np.array_equal(array, array.T), not array.diagonal().any()
    if is_symmetric and (is_hollow or (array < 0).any()):
        return ["matrix"]
    return ["matrix", "edges"] if rows == 3 and (is_symmetric or is_hollow) else ["edges"]


def row_edges(rows: Any, given: Any, options: Options) -> Edges:
    """`given` are weights that came apart from the rows."""
    edges = Edges(options.rules, _FORMAT)
    rows = unmasked(rows)
    rows = np.asarray(rows) if hasattr(rows, "__array__") else rows
    if isinstance(rows, np.ndarray) and (names := rows.dtype.names) and (named_ends(names) or options.columns):
        return frame_edges(Frame(list(names), len(rows), lambda at: rows[names[at]]), given, options, _FORMAT)
    if (
        isinstance(rows, np.ndarray)
        and rows.dtype.names is None
        and rows.size
        and (rows.ndim > 1 or rows.dtype != object)
    ):
        columns = list(_upright(rows, given, options, edges).T)
    else:
        columns = _listed_columns(rows, options)
    has_attributes = (
        len(columns) == 3 and isinstance(columns[2], list) and any(isinstance(third, Mapping) for third in columns[2])
    )
    if options.columns and not (has_attributes and options.source is options.target is None):
        arrays = [column if isinstance(column, np.ndarray) else np.fromiter(column, object) for column in columns]
        return frame_edges(Frame([""] * len(arrays), len(arrays[0]), arrays.__getitem__), given, options, _FORMAT)
    first = [label for column in columns[:2] for label in column[:1] if isinstance(label, str)]
    if named_ends(first, only_common=True) and not any(map(str.isdigit, "".join(first))):
        edges.notes.append(Caution(f"the first row is read as an edge from {first[0]} to {first[1]}, not as a header"))
    weights = None
    if given is not None:
        weights = given if edges.use_weights(GIVEN_WEIGHTS) else None
    elif has_attributes:
        links = [
            Link(u, v, third if isinstance(third, Mapping) else {"weight": third})
            for u, v, third in zip(*columns, strict=True)
        ]
        weights = link_weights(Network(links=links, weight_is_optional=True, is_text=False), options, edges)
    elif len(columns) == 3 and edges.use_weights("column 3"):
        weights = columns[2]
    add_labelled_rows(edges, columns[0], columns[1], weights)
    return edges


def _upright(array: np.ndarray, given: Any, options: Options, edges: Edges) -> np.ndarray:
    """Return the array with an edge in each row."""
    readings = ["edges"] if options.format or options.columns else array_shape(array)
    if readings == ["edge_index"] or (array.shape == (2, 3) and given is not None and np.size(given) == 3):
        return array.T
    if "edge_index" in readings:
        edges.notes.append(
            Caution("a (2, 3) array is read as two weighted edges; if it is an edge_index, transpose it")
        )
    if array.ndim != 2 or array.shape[1] < 2 or (array.shape[1] > 3 and not options.columns):
        raise BisperError(
            f"an array of edges has shape (k, 2), (k, 3) or (2, k), not {array.shape}. Is it transposed? "
            "Name the columns of a wider one with " + option(source=None) + " and " + option(target=None) + ". "
            "For a raster, use Graph.from_raster, or for a file, " + option(neighbours=8)
        )
    return array


def _listed_columns(rows: Any, options: Options) -> list[Any]:
    if isinstance(rows, str | bytes | Mapping) or not isinstance(rows, Iterable) or getattr(rows, "ndim", 1) == 0:
        raise BisperError(f"expected rows (u, v) or (u, v, weight), not {type(rows).__name__}")
    listed = [_fields(row, bool(options.columns)) for row in rows]
    width = max(map(len, listed), default=2)
    columns = [[row[at] if at < len(row) else None for row in listed] for at in range(width)]
    return columns if width != 3 or any(third is not None for third in columns[2]) else columns[:2]


def _fields(row: Any, allows_extra_fields: bool) -> tuple[Any, ...]:
    row = row.tolist() if isinstance(row, np.ndarray | np.void) else row
    fields = tuple(row) if isinstance(row, Iterable) and not isinstance(row, str | bytes | Mapping) else ()
    if len(fields) < 2 or (len(fields) > 3 and not allows_extra_fields):
        raise BisperError(f"an edge is (u, v) or (u, v, weight), not {row!r}")
    return fields
