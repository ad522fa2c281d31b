"""Adjacency matrices, sparse or dense."""

from typing import Any

import numpy as np
import scipy.sparse

from bisper.building.edges import Direction, Edges
from bisper.building.limits import require_memory_and_disk
from bisper.errors import BisperError
from bisper.readers.objects.columns import add_rows
from bisper.readers.options import Options

LAPLACIAN_ADVICE = "Mend it, or if the matrix is a Laplacian L, save the adjacency matrix diag(L) - L"


def matrix_edges(matrix: Any, options: Options, format: str, first_label: int = 0) -> Edges:
    """Every row is a node."""
    edges = Edges(options.rules, format, Direction.MATRIX)
    node_count = add_matrix(edges, matrix, first_label)
    require_memory_and_disk(node_count, 0)
    edges.add_nodes(np.arange(first_label, first_label + node_count))
    return edges


def add_matrix(edges: Edges, matrix: Any, first_label: int = 0) -> int:
    """Add the entries, and return the number of rows. An entry of 0 is no edge, whatever the weights mean."""
    try:
        entries = scipy.sparse.coo_array(matrix if scipy.sparse.issparse(matrix) else _dense(matrix))
    except (TypeError, ValueError) as cause:
        raise BisperError(f"an adjacency matrix must be a square array of numbers: {cause}") from cause
    if entries.ndim != 2 or entries.shape[0] != entries.shape[1] or entries.dtype.kind == "c":
        raise BisperError(
            f"an adjacency matrix must be square and real, not {entries.dtype} of shape {entries.shape}. "
            "For rows of edges use Graph.from_edges"
        )
    edges.declare_nodes(range(first_label, first_label + entries.shape[0]))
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
    if first_label:
        rows, columns = rows + first_label, columns + first_label
    edges.bad_weight_advice = "Write 0 where there is no edge"
    add_rows(edges, rows, columns, values if is_weighted else None, lambda at: f"entry ({rows[at]}, {columns[at]})")
    return int(entries.shape[0])


def _dense(matrix: Any) -> np.ndarray:
    array = np.asarray(matrix)
    return array if array.dtype.kind == "c" else array.astype(np.float64)
