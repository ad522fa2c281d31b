"""A node order that makes passes over the graph fast.

Communities, found by label propagation, are stored together, so that most neighbours are in the processor's cache.
Within each window of that order, nodes go by degree, so that the processor can predict where a row's loop ends.
"""

import numpy as np

from bisper.kernels.jit import inline, kernel
from bisper.kernels.machine import prefetch

WINDOW = 4096
_ROUNDS = 3
_COMMUNITY_SIZE = 2048
_MOST_VOTES = 32  # neighbours that a node consults
_AHEAD = 4  # turns between the steps by which a node's votes are fetched from memory


def by_degree(degrees: np.ndarray) -> np.ndarray:
    """Return the order within a window, and so that of a graph with no more nodes."""
    return np.argsort(-degrees, kind="stable").astype(np.uint32)


def locality_order(offsets: np.ndarray, neighbours: np.ndarray) -> np.ndarray:
    """Return the nodes of a CSR graph, in the order in which to store them."""
    degrees = np.diff(offsets)
    order = by_degree(degrees)
    community = _communities(offsets, neighbours, order[::-1].copy())
    first_met = _first_met(offsets, neighbours, order, community)
    order = order[np.argsort(first_met[community[order]], kind="stable")]
    for start in range(0, len(order), WINDOW):
        window = order[start : start + WINDOW]
        window[:] = window[by_degree(degrees[window])]
    return order


@inline
def _fetch_ahead(
    offsets: np.ndarray,
    neighbours: np.ndarray,
    community: np.ndarray,
    size: np.ndarray,
    votes: np.ndarray,
    waiting: np.ndarray,
) -> None:
    """A vote is four dependent reads. Each is started while the nodes before it have their turns."""
    prefetch(offsets, np.uint64(waiting[4 * _AHEAD]))
    prefetch(neighbours, np.uint64(offsets[waiting[3 * _AHEAD]]))
    later, sooner = waiting[2 * _AHEAD], waiting[_AHEAD]
    for edge in range(offsets[later], min(offsets[later + 1], offsets[later] + _MOST_VOTES)):
        prefetch(community, np.uint64(neighbours[edge]))
    for edge in range(offsets[sooner], min(offsets[sooner + 1], offsets[sooner] + _MOST_VOTES)):
        prefetch(size, np.uint64(community[neighbours[edge]]))
        prefetch(votes, np.uint64(community[neighbours[edge]]))


@kernel
def _communities(offsets: np.ndarray, neighbours: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Each node in turn joins the community of most of its neighbours, among those that are not full."""
    count = len(order)
    community, size, votes = np.empty(count, np.uint32), np.ones(count, np.int32), np.zeros(count, np.int32)
    for node in range(count):
        community[node] = node
    for _ in range(_ROUNDS):
        for turn, node in enumerate(order):
            if turn + 4 * _AHEAD < count:
                _fetch_ahead(offsets, neighbours, community, size, votes, order[turn:])
            first, end = offsets[node], offsets[node + 1]
            stride = 1 + (end - first) // _MOST_VOTES
            best = community[node]
            size[best] -= 1
            for edge in range(first, end, stride):
                other = community[neighbours[edge]]
                votes[other] += 1
                if size[other] < _COMMUNITY_SIZE and (votes[other], size[other]) > (votes[best], size[best]):
                    best = other
            for edge in range(first, end, stride):
                votes[community[neighbours[edge]]] = 0
            community[node] = best
            size[best] += 1
    return community


@kernel
def _first_met(offsets: np.ndarray, neighbours: np.ndarray, roots: np.ndarray, community: np.ndarray) -> np.ndarray:
    """Number the communities in breadth-first order, which puts adjacent ones near each other."""
    count = len(roots)
    first_met, seen, queue = np.full(count, count, np.uint32), np.zeros(count, np.bool_), np.empty(count, np.uint32)
    head = tail = 0
    for root in roots:
        if not seen[root]:
            queue[tail], seen[root] = root, True
            tail += 1
        while head < tail:
            node = queue[head]
            first_met[community[node]] = min(first_met[community[node]], head)
            head += 1
            for edge in range(offsets[node], offsets[node + 1]):
                if not seen[neighbours[edge]]:
                    queue[tail], seen[neighbours[edge]] = neighbours[edge], True
                    tail += 1
    return first_met
