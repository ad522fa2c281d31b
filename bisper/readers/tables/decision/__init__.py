"""Decides from the evidence what a table is. Where two readings remain, it refuses and gives the flags for each."""

from bisper.readers.tables.decision.columns import Columns, decide_columns
from bisper.readers.tables.decision.shape import (
    AS_LISTS,
    decide_shape,
    find_matrix,
    matrix_doubts,
    matrix_labels,
    require_no_cross_table,
    require_whole_labels,
)

__all__ = [
    "AS_LISTS",
    "Columns",
    "decide_columns",
    "decide_shape",
    "find_matrix",
    "matrix_doubts",
    "matrix_labels",
    "require_no_cross_table",
    "require_whole_labels",
]
