"""Decides what a table means, whether it comes from a file, a workbook or a frame.

Each module lists signs in the evidence that speak for another reading than the default. `weighing` alone turns these
into a choice, a caution or a refusal.
"""

from bisper.readers.tables.decision.columns import Columns, decide_columns
from bisper.readers.tables.decision.matrices import find_matrix, matrix_doubts, matrix_labels, require_no_cross_table
from bisper.readers.tables.decision.shape import AS_LISTS, decide_shape, require_whole_labels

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
