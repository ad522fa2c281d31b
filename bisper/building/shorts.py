"""Edges of no resistance. Their ends become one node, which keeps all their labels."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse

from bisper.building.merge import add_up, pack, unpack
from bisper.building.spool import Block, Records, run_starts, sort_blocks


def join_ranks(shorts: np.ndarray, label_count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the group of each rank, and the lowest rank of each group. Groups are numbered in that order."""
    from scipy.sparse.csgraph import connected_components

    wires = scipy.sparse.coo_array((np.ones(len(shorts), dtype=bool), unpack(shorts)), shape=(label_count,) * 2)
    component = connected_components(wires, directed=False)[1]
    lowest = np.unique(component, return_index=True)[1]
    lowest_ranks, group_of_rank = np.unique(lowest[component], return_inverse=True)
    return group_of_rank.astype(np.uint32), lowest_ranks.astype(np.uint32)


def contract(merged: Records, group_of_rank: np.ndarray) -> Records:
    """Return the edges between groups. Those that come to lie side by side add up, whichever way their rows pointed."""
    contracted, all_ones = Records(), True
    for keys, weights in sort_blocks(_between_groups(merged, group_of_rank)):
        firsts = run_starts(keys)
        sums = add_up(weights, firsts, len(keys))
        all_ones = all_ones and bool((sums == 1).all())
        contracted.append(keys[firsts], sums)
    if all_ones:
        contracted.weights.clear()
    merged.clear()
    return contracted


def _between_groups(merged: Records, group_of_rank: np.ndarray) -> Iterator[Block]:
    for keys, weights in merged.blocks():
        first, second = (group_of_rank.take(ranks) for ranks in unpack(keys))
        kept = first != second
        keys = pack(np.minimum(first, second), np.maximum(first, second))
        yield keys[kept], None if weights is None else weights[kept]
