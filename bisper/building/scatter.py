"""The rows by rank, from which the node order is chosen. They need no sort, since the edges come in order."""

import numpy as np

from bisper.building.merge import unpack
from bisper.building.spool import Records, scratch_array
from bisper.kernels.jit import kernel


def rows_by_rank(merged: Records, node_count: int) -> tuple[np.ndarray, np.ndarray]:
    """Offsets and neighbours."""
    counts = np.zeros(node_count + 2, np.int64)
    for keys, _ in merged.blocks():
        _count(*unpack(keys), counts[2:])
    # Entry u + 1 starts at row u's first place, and ends at the next row's.
    offsets = np.cumsum(counts, out=counts)[:-1]
    neighbours = scratch_array(2 * len(merged), np.uint32)
    for keys, _ in merged.blocks():
        _place(*unpack(keys), offsets[1:], neighbours)
    return offsets, neighbours


@kernel
def _count(lower: np.ndarray, higher: np.ndarray, counts: np.ndarray) -> None:
    for edge in range(len(lower)):
        counts[lower[edge]] += 1
        counts[higher[edge]] += 1


@kernel
def _place(lower: np.ndarray, higher: np.ndarray, places: np.ndarray, neighbours: np.ndarray) -> None:
    for edge in range(len(lower)):
        neighbours[places[lower[edge]]], neighbours[places[higher[edge]]] = higher[edge], lower[edge]
        places[lower[edge]] += 1
        places[higher[edge]] += 1
