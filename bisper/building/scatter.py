"""The rows by rank, from which the node order is chosen, and then the same rows in that order."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from bisper.building import spool
from bisper.building.merge import unpack
from bisper.building.spool import Block, Records, Spool, sort_block
from bisper.kernels.csr import Csr, copy_weight
from bisper.kernels.jit import kernel
from bisper.kernels.machine import prefetch

_SPILLS_PER_PASS = 32  # the memory for one pass, in spools' worth
_AHEAD = 16
_SORTED_AT_ONCE = 1 << 15  # entries, so that a sort stays in the processor's cache


def rows_by_rank(merged: Records, node_count: int) -> Csr:
    """Scatter the edges into CSR rows. The rows need no sort, since the edges come in order.

    Each pass fills some of the rows in memory, since scattered writes to a mapped file would reach the disk many times.
    """
    counts = np.zeros(node_count + 1, np.int64)
    for keys, _ in merged.blocks():
        _count(*unpack(keys), counts[1:])
    offsets, is_weighted = np.cumsum(counts, out=counts), len(merged.weights) > 0
    all_neighbours, all_weights = Spool(np.uint32), Spool(np.float64)
    for first, end in _runs(offsets, _SPILLS_PER_PASS * spool.SPILL_BYTES // (12 if is_weighted else 4)):
        size = offsets[end] - offsets[first]
        places, neighbours = offsets[first:end] - offsets[first], np.empty(size, np.uint32)
        weights = np.empty(size) if is_weighted else None
        for keys, given in merged.blocks():
            if keys[0] >> 32 >= end:
                break
            _place(keys, given, first, places, neighbours, weights)
        all_neighbours.append(neighbours)
        if weights is not None:
            all_weights.append(weights)
        del neighbours, weights
    return Csr(offsets, all_neighbours.read_all(), all_weights.read_all() if is_weighted else None)


def renumbered(rows: Csr, rank_of_node: np.ndarray, node_of_rank: np.ndarray) -> Iterator[Block]:
    """Yield all entries in ascending order, as keys of node numbers."""
    offsets = np.append(0, np.diff(rows.offsets)[rank_of_node].cumsum())
    for first, end in _runs(offsets, min(spool.BLOCK, _SORTED_AT_ONCE if rows.weights is None else spool.BLOCK)):
        if size := offsets[end] - offsets[first]:
            keys, weights = np.empty(size, np.int64), None if rows.weights is None else np.empty(size)
            _gather(rows, rank_of_node[first:end], first, node_of_rank, keys, weights)
            yield sort_block(keys, weights)


def _runs(offsets: np.ndarray, entries: int) -> Iterator[tuple[int, int]]:
    """Split the rows into consecutive ranges with about this many entries each."""
    cuts = offsets.searchsorted(np.arange(0, offsets[-1], max(1, entries)))
    return pairwise(np.unique(np.append(cuts, len(offsets) - 1)).tolist())


@kernel
def _count(lower: np.ndarray, higher: np.ndarray, counts: np.ndarray) -> None:
    for edge in range(len(lower)):
        prefetch(counts, np.uint64(higher[min(edge + 2 * _AHEAD, len(lower) - 1)]))
        counts[lower[edge]] += 1
        counts[higher[edge]] += 1


@kernel
def _place(
    keys: np.ndarray,
    given: np.ndarray | None,
    first: int,
    places: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray | None,
) -> None:
    """Put each edge into those of its two rows that are among `places`, which start at row `first`."""
    edges, rows, columns, count = (
        np.empty(2 * len(keys), np.uint32),
        np.empty(2 * len(keys), np.uint32),
        np.empty(2 * len(keys), np.uint32),
        0,
    )
    for edge in range(len(keys)):
        lower, higher = keys[edge] >> 32, (keys[edge] & 0xFFFFFFFF) >> 1
        for row, column in ((lower - first, higher), (higher - first, lower)):
            edges[count], rows[count], columns[count] = edge, row, column
            count += (row >= 0) & (row < len(places))
    for entry in range(count):
        prefetch(places, np.uint64(rows[min(entry + 4 * _AHEAD, count - 1)]))
        prefetch(neighbours, np.uint64(places[rows[min(entry + 2 * _AHEAD, count - 1)]]))
        place = places[rows[entry]]
        neighbours[place], places[rows[entry]] = columns[entry], place + 1
        copy_weight(given, edges[entry], weights, place)


@kernel
def _gather(
    rows: Csr, ranks: np.ndarray, first: int, node_of_rank: np.ndarray, keys: np.ndarray, weights: np.ndarray | None
) -> None:
    offsets, neighbours, entry = rows.offsets, rows.neighbours, 0
    for place in range(len(ranks)):
        prefetch(offsets, np.uint64(ranks[min(place + _AHEAD, len(ranks) - 1)]))
        prefetch(neighbours, np.uint64(offsets[ranks[min(place + _AHEAD // 2, len(ranks) - 1)]]))
        for edge in range(offsets[ranks[place]], offsets[ranks[place] + 1]):
            keys[entry] = (first + place) << 32 | neighbours[edge]
            copy_weight(rows.weights, edge, weights, entry)
            entry += 1
    for entry in range(len(keys)):
        prefetch(node_of_rank, np.uint64(keys[min(entry + 2 * _AHEAD, len(keys) - 1)] & 0xFFFFFFFF))
        keys[entry] = keys[entry] >> 32 << 32 | np.int64(node_of_rank[keys[entry] & 0xFFFFFFFF]) << 1
