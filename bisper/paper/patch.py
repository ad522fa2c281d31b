"""A compact copy of the part of the graph that a query's pushes reach.

A push returns to the same few thousand nodes in layer after layer. Renumbered from 1, their masses and rows fit in
the processor's cache, however large the graph is. The local number 0 stands for every node outside.
"""

from typing import NamedTuple

import numpy as np

from bisper.kernels.csr import Csr, copy_weight
from bisper.kernels.jit import inline
from bisper.kernels.machine import ONE, prefetch, unlikely

SOURCE, TARGET = 1, 2
_LOOKAHEAD = np.uint64(12)


class Patch(NamedTuple):
    local_of: np.ndarray  # by node
    nodes: np.ndarray  # by local number, like the next two
    inverse_degrees: np.ndarray
    row_of: np.ndarray  # 0 until the node is first pushed
    offsets: np.ndarray  # by row
    neighbours: np.ndarray  # local numbers
    weights: np.ndarray | None
    waiting: np.ndarray  # scratch: nodes whose rows are being copied
    used: np.ndarray  # [local numbers, rows], each with the reserved 0


def empty_patch(graph: Csr) -> Patch:
    """Allocate a patch that could hold the whole graph. The system commits only the pages that get used."""
    size, entries = len(graph.offsets), len(graph.neighbours)
    return Patch(
        local_of=np.zeros(size - 1, np.uint32),
        nodes=np.empty(size, np.uint32),
        inverse_degrees=np.empty(size),
        row_of=np.empty(size, np.uint32),
        offsets=np.zeros(size + 1, np.uint64),
        neighbours=np.empty(entries, np.uint32),
        weights=None if graph.weights is None else np.empty(entries),
        waiting=np.empty(size, np.uint32),
        used=np.ones(2, np.int64),
    )


@inline
def enter(patch: Patch, inverse_degrees: np.ndarray, node: int) -> int:
    """Return the node's local number, which it gets now if it has none."""
    if patch.local_of[node] == 0:
        local = patch.used[0]
        patch.local_of[node], patch.nodes[local] = local, node
        patch.inverse_degrees[local], patch.row_of[local] = inverse_degrees[node], 0
        patch.used[0] += 1
    return patch.local_of[node]


@inline
def to_rows(graph: Csr, inverse_degrees: np.ndarray, patch: Patch, members: np.ndarray) -> None:
    """Replace local numbers by their rows in the patch, and copy the rows that it lacks."""
    offsets, neighbours, weights = graph
    count, rows = 0, patch.used[1]
    for place in range(len(members)):
        local = members[place]
        if unlikely(patch.row_of[local] == 0):
            patch.row_of[local], patch.waiting[count] = rows + count, patch.nodes[local]
            prefetch(offsets, patch.nodes[local])
            count += 1
        members[place] = patch.row_of[local]
    # Each pass fetches what the next one reads.
    for place in range(count):
        prefetch(neighbours, offsets[patch.waiting[place]])
    first = entry = patch.offsets[rows]
    for place in range(count):
        for edge in range(offsets[patch.waiting[place]], offsets[patch.waiting[place] + ONE]):
            patch.neighbours[entry] = neighbours[edge]
            copy_weight(weights, edge, patch.weights, entry)
            entry += ONE
        patch.offsets[rows + place + 1] = entry
    for copied in range(first, entry):
        if copied + _LOOKAHEAD < entry:
            prefetch(patch.local_of, patch.neighbours[copied + _LOOKAHEAD])
            prefetch(inverse_degrees, patch.neighbours[copied + _LOOKAHEAD])
        patch.neighbours[copied] = enter(patch, inverse_degrees, patch.neighbours[copied])
    patch.used[1] += count


@inline
def restart(patch: Patch, inverse_degrees: np.ndarray, s: int, t: int) -> None:
    """Forget the last query, and give s and t the local numbers SOURCE and TARGET."""
    for local in range(1, patch.used[0]):
        patch.local_of[patch.nodes[local]] = 0
    patch.used[0] = patch.used[1] = 1
    enter(patch, inverse_degrees, s)
    enter(patch, inverse_degrees, t)
