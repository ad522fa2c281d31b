"""Graphs from Python objects: rows of edges, DataFrames, matrices and networkx graphs."""

import sys
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import scipy.sparse

from bisper.building.csr import build_graph
from bisper.building.edges import BadWeightError, Direction, Edges, Naming, Rules
from bisper.building.room import require_room
from bisper.building.spool import BLOCK
from bisper.errors import BisperError
from bisper.graph import Graph
from bisper.graph.labels import rank_values
from bisper.readers.columns import end_columns, weight_column

_EXACT_FLOATS = 2**53


def is_instance(value: Any, module: str, name: str) -> bool:
    """isinstance without the import: no object comes from a module that was never loaded."""
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name))


def from_edges(rows: Any, weights: Any, repeats: str | None) -> Graph:
    is_given = weights is not None and not isinstance(weights, str)
    edges = Edges(Rules(None if is_given else weights, repeats), "rows of edges")
    if is_instance(rows, "pandas", "DataFrame"):
        sources, targets, values, origin = _frame_columns(rows, edges.rules)
    else:
        (sources, targets, values), origin = _row_columns(rows), "column 3"
    if is_given:
        values, origin = weights, "the argument `weights`"
    ends = _integer_ids(sources, targets)
    if ends is None:
        ends, edges.naming = _object_ids(sources, targets)
    numbers = _numbers(values, len(ends)) if values is not None and edges.use_weights(origin) else None
    _add(edges, ends[:, 0], ends[:, 1], numbers, lambda row: f"edge ({sources[row]}, {targets[row]}) in row {row}")
    return build_graph(edges)


def from_matrix(matrix: Any, weights: str | None, repeats: str | None) -> Graph:
    edges = Edges(Rules(weights, repeats), "adjacency matrix", Direction.MATRIX)
    node_count = add_matrix(edges, matrix)
    require_room(node_count, 0)
    edges.add_nodes(np.arange(node_count))
    return build_graph(edges)


def from_networkx(graph: Any, weights: str | None, repeats: str | None) -> Graph:
    if not is_instance(graph, "networkx", "Graph"):
        raise BisperError(f"expected a networkx graph, not {type(graph).__name__}")
    edges = Edges(Rules(weights, repeats), f"networkx {type(graph).__name__}")
    add_networkx(edges, graph, ("weight",))
    edges.naming = lambda _: rank_values(list(graph))
    return build_graph(edges)


def add_matrix(edges: Edges, matrix: Any) -> int:
    """Add the entries of an adjacency matrix, and return its number of rows."""
    try:
        entries = scipy.sparse.coo_array(matrix if scipy.sparse.issparse(matrix) else _dense(matrix))
    except (TypeError, ValueError) as cause:
        raise BisperError(f"an adjacency matrix must be a square array of numbers: {cause}") from cause
    if entries.ndim != 2 or entries.shape[0] != entries.shape[1] or entries.dtype.kind == "c":
        raise BisperError(
            f"an adjacency matrix must be square and real, not {entries.dtype} of shape {entries.shape}. "
            "For rows of edges use Graph.from_edges"
        )
    stored = entries.data != 0
    rows, columns, values = entries.row[stored], entries.col[stored], entries.data[stored].astype(np.float64)
    if edges.rules.weights != "ignore" and (values < 0).any():
        raise BisperError(
            "the matrix has negative entries. If it is a Laplacian L, pass the adjacency matrix diag(L) - L"
        )
    # Entries that are stored twice add up in scipy, so they are weights even if all are 1.
    is_weighted = edges.use_weights("the matrix")
    if is_weighted and (values == 1).all():
        edges.notes.pop()
    _add(edges, rows, columns, values if is_weighted else None, lambda at: f"entry ({rows[at]}, {columns[at]})")
    return int(entries.shape[0])


def add_networkx(edges: Edges, graph: Any, weight_names: Sequence[str]) -> None:
    """Add the nodes and edges of a networkx graph. A node's id is its place in the graph."""
    place = {node: index for index, node in enumerate(graph)}
    rows = list(graph.edges(data=True))
    defaults = graph.graph.get("edge_default", {})
    present = sorted({str(key) for *_, attributes in rows for key in attributes} | set(defaults), reverse=True)
    name = next((key for wanted in weight_names for key in present if key.lower() == wanted), None)
    numbers = None
    if name and edges.use_weights(f"the edge attribute {name!r}"):
        numbers = _numbers([attributes.get(name, defaults.get(name)) for *_, attributes in rows], len(rows))
    if graph.is_directed():
        edges.direction = Direction.DIRECTED
    edges.add_nodes(np.arange(len(place)))
    sources, targets = (np.array([place[row[end]] for row in rows], dtype=np.int64) for end in (0, 1))
    _add(edges, sources, targets, numbers, lambda row: f"edge {rows[row][:2]}")


def _add(
    edges: Edges, sources: np.ndarray, targets: np.ndarray, weights: np.ndarray | None, where: Callable[[int], str]
) -> None:
    require_room(0, len(sources) // 2, weights is not None)
    for start in range(0, len(sources), BLOCK):
        part = slice(start, start + BLOCK)
        try:
            edges.add(np.column_stack((sources[part], targets[part])), None if weights is None else weights[part])
        except BadWeightError as fault:
            raise BisperError(f"{where(start + fault.row)}: {fault}") from None


def _dense(matrix: Any) -> np.ndarray:
    array = np.asarray(matrix)
    return array if array.dtype.kind == "c" else array.astype(np.float64)


def _frame_columns(frame: Any, rules: Rules) -> tuple[Any, Any, Any, str]:
    names = [str(name) for name in frame.columns]
    if len(names) < 2:
        raise BisperError(f"a DataFrame of edges needs two columns of nodes, and this one has {names}")
    ends = end_columns(names)
    if all(name.isdigit() for name in names):
        weight = 2 if len(names) > 2 else None
    else:
        numeric = [column for column, dtype in enumerate(frame.dtypes) if dtype.kind in "iuf" and column not in ends]
        weight = weight_column(names, numeric, rules.weights)
    sources, targets = (frame.iloc[:, column] for column in ends)
    if (missing := sources.isna() | targets.isna()).any():
        raise BisperError(f"row {missing.idxmax()!r} lacks a node. If NA is a label, read with keep_default_na=False")
    if weight is None:
        return sources.to_numpy(), targets.to_numpy(), None, ""
    return sources.to_numpy(), targets.to_numpy(), frame.iloc[:, weight].to_numpy(), f"column {names[weight]!r}"


def _row_columns(rows: Any) -> tuple[Any, Any, Any]:
    if isinstance(rows, np.ndarray) and rows.dtype.names is None and rows.size:
        if rows.ndim != 2 or rows.shape[1] not in (2, 3):
            raise BisperError(f"an array of edges has shape (k, 2) or (k, 3), not {rows.shape}. Is it transposed?")
        table = np.asarray(rows)
        return table[:, 0], table[:, 1], table[:, 2] if table.shape[1] == 3 else None
    if isinstance(rows, str | bytes | Mapping) or not isinstance(rows, Iterable):
        raise BisperError(f"expected rows (u, v) or (u, v, weight), not {type(rows).__name__}")
    listed = [_row(row) for row in rows]
    values = [row[2] for row in listed]
    return (
        [row[0] for row in listed],
        [row[1] for row in listed],
        values if any(v is not None for v in values) else None,
    )


def _row(row: Any) -> tuple[Any, Any, Any]:
    row = row.tolist() if isinstance(row, np.ndarray | np.void) else row
    fields = tuple(row) if isinstance(row, Iterable) and not isinstance(row, str | bytes | Mapping) else ()
    if len(fields) not in (2, 3):
        raise BisperError(f"an edge is (u, v) or (u, v, weight), not {row!r}")
    weight = fields[2] if len(fields) == 3 else None
    return fields[0], fields[1], weight.get("weight") if isinstance(weight, Mapping) else weight


def _integer_ids(sources: Any, targets: Any) -> np.ndarray | None:
    """The labels themselves, if they are arrays of integers. Floats count, as beside a column of weights."""
    for column in (sources, targets):
        if not isinstance(column, np.ndarray) or column.dtype.kind not in "iuf":
            return None
        if column.dtype.kind == "u" and column.max(initial=0) >= 2**63:
            return None
        if column.dtype.kind == "f" and not ((np.abs(column) < _EXACT_FLOATS) & (column == np.rint(column))).all():
            raise BisperError(
                "node labels in a float array must be whole numbers below 2^53. "
                "Pass the labels as integers, and the weights apart"
            )
    return np.column_stack((sources.astype(np.int64, copy=False), targets.astype(np.int64, copy=False)))


def _object_ids(sources: Any, targets: Any) -> tuple[np.ndarray, Naming]:
    place: dict[Hashable, int] = {}
    columns = [column.tolist() if isinstance(column, np.ndarray) else column for column in (sources, targets)]
    try:
        ids = [place.setdefault(label, len(place)) for pair in zip(*columns, strict=True) for label in pair]
    except TypeError as cause:
        raise BisperError(f"a node label must be hashable: {cause}") from cause
    labels = [label.item() if isinstance(label, np.generic) else label for label in place]
    if any(label is None or (isinstance(label, float) and np.isnan(label)) for label in labels):
        raise BisperError("an edge has None or NaN in place of a node. Drop that row")
    return np.array(ids, dtype=np.int64).reshape(-1, 2), lambda _: rank_values(labels)


def _numbers(values: Any, count: int) -> np.ndarray:
    try:
        if np.iscomplexobj(values):
            raise TypeError("they are complex")
        numbers = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as cause:
        raise BisperError(f"weights must be real numbers ({cause}). Mend them, or use --weights ignore") from cause
    if numbers.shape != (count,):
        raise BisperError(f"expected one weight for each of the {count:,} edges, not an array of shape {numbers.shape}")
    return numbers
