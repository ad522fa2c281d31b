"""Adjacency matrices, sparse or dense."""

from typing import Any

import numpy as np
import scipy.sparse

from bisper.building.edges import BadWeightError, Direction, Edges
from bisper.building.limits import require_memory_and_disk
from bisper.errors import BisperError
from bisper.readers.no_value import unmasked
from bisper.readers.objects.columns import add_rows
from bisper.readers.options import Options

LAPLACIAN_ADVICE = "Correct it, or if the matrix is a Laplacian L, use the adjacency matrix diag(L) - L"


class MatrixEdges(Edges):
    """The entries of a matrix. Whatever the weights mean, a zero is no edge, and entries in one place add up."""

    def __init__(self, options: Options, format: str, direction: Direction = Direction.MATRIX) -> None:
        super().__init__(options.rules, format, direction)
        self.adds_resistances, self.bad_weight_advice = options.weights == "resistance", LAPLACIAN_ADVICE
        self.zeros, self.met_negative = 0, False

    def add(self, ends: np.ndarray, weights: np.ndarray | None = None) -> None:
        stored = slice(None) if weights is None or weights.all() else np.flatnonzero(weights)
        try:
            super().add(ends[stored], weights[stored] if weights is not None and self.meaning else None)
        except BadWeightError as fault:
            fault.row = int(np.arange(len(ends))[stored][fault.row])
            self.met_negative = weights is not None and weights[fault.row] < 0
            raise
        self.zeros += len(ends) - len(ends[stored])


def matrix_edges(matrix: Any, options: Options, format: str, first_label: int = 0) -> Edges:
    """Every row is a node."""
    edges = MatrixEdges(options, format)
    node_count = add_matrix(edges, matrix, first_label)
    require_memory_and_disk(node_count, 0)
    edges.add_nodes(np.arange(first_label, first_label + node_count))
    return edges


def add_matrix(edges: MatrixEdges, matrix: Any, first_label: int = 0) -> int:
    """Add the entries, and return the number of rows."""
    try:
        entries = summed_entries(matrix)
    except (TypeError, ValueError) as cause:
        raise BisperError(f"an adjacency matrix must be a square array of numbers: {cause}") from cause
    if entries.ndim != 2 or entries.shape[0] != entries.shape[1] or entries.dtype.kind == "c":
        raise BisperError(
            f"an adjacency matrix must be square and real, not {entries.dtype} of shape {entries.shape}. "
            "For rows of edges use Graph.from_edges"
        )
    edges.declare_nodes(range(first_label, first_label + entries.shape[0]))
    values = entries.data.astype(np.float64, copy=False)
    if edges.use_weights("the matrix") and (values == 1).all():
        edges.notes.pop()
    if not (values < 0).any():
        edges.bad_weight_advice = "Write 0 where there is no edge"
    rows, columns = (ends + first_label if first_label else ends for ends in (entries.row, entries.col))
    add_rows(edges, rows, columns, values, lambda at: f"entry ({rows[at]}, {columns[at]})")
    return int(entries.shape[0])


def summed_entries(matrix: Any) -> scipy.sparse.coo_array:
    """Return each entry once. The caller's matrix is not changed."""
    if not scipy.sparse.issparse(matrix):
        array = np.asarray(unmasked(matrix, fill=0))
        return scipy.sparse.coo_array(array if array.dtype.kind == "c" else array.astype(np.float64))
    if getattr(matrix, "has_canonical_format", True):
        return scipy.sparse.coo_array(matrix)
    entries = scipy.sparse.coo_array(matrix)
    data = entries.data.astype(np.float64) if entries.dtype.kind in "iuf" else entries.data.copy()
    entries = scipy.sparse.coo_array((data, entries.coords), entries.shape)
    if entries.ndim == 2 and entries.shape[0] <= entries.nnz:
        return entries.tocsr().tocoo()  # This sums the duplicates without a sort.
    entries.sum_duplicates()
    return entries
