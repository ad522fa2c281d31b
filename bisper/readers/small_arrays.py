"""A short way for small arrays of edges that leave nothing to decide or to note, since people loop over molecules."""

from typing import Any

import numpy as np

from bisper.building.direct import graph_of_edges
from bisper.graph import Graph

_ROWS = range(4, 2048)  # with fewer, the shape has other readings
_LARGEST_ID = 2**31


def plain_small_graph(array: Any) -> Graph | None:
    """Build a graph from (k, 2) or (2, k) integers, or (k, 3) with conductances.
    An edge is listed once or from each end.
    """
    if type(array) is not np.ndarray or array.ndim != 2 or array.dtype.kind not in "iuf":
        return None
    rows = array.T if len(array) == 2 else array
    if len(rows) not in _ROWS or rows.shape[1] not in (2, 3) or not 0 <= rows.min() <= rows.max() < _LARGEST_ID:
        return None
    ends, weights = rows[:, :2].astype(np.int64), rows[:, 2].astype(np.float64) if rows.shape[1] == 3 else None
    if (ends != rows[:, :2]).any() or (weights is not None and not weights.all()):
        return None
    labels = np.unique(ends)
    first, second = labels.searchsorted(ends.T)
    arcs, mirrored = np.sort(first * len(labels) + second), np.sort(second * len(labels) + first)
    if weights is None and (arcs == mirrored).all() and (first != second).all():
        first, second = first[first < second], second[first < second]
    graph = graph_of_edges(first, second, weights, labels, np.arange(len(labels), dtype=np.uint32))
    return graph if graph.edge_count == len(first) else None
