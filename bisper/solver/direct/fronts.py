"""The symbolic phase of a complete factor: a tree of dense fronts, each with its own nodes and their boundary."""

import math
from typing import NamedTuple

import numpy as np

from bisper.kernels.jit import kernel
from bisper.solver.direct.factor import Core, positions
from bisper.solver.direct.minimum_degree import NONE, Cliques, minimum_degree

_HUB_DEGREE = 10  # times the root of the node count: such nodes would make the ordering quadratic, and go last
# A front joins its parent while that stores few zeros, since a thin front costs as much to assemble as a thick one.
_ZEROS_ALLOWED, _ZERO_FRACTION = 16, 0.05


class Fronts(NamedTuple):
    """The assembly tree in postorder, so children come right before their parent. Nodes go by position in `order`."""

    order: np.ndarray
    position: np.ndarray
    first: np.ndarray  # front f eliminates the positions first[f] to first[f + 1]
    parent: np.ndarray  # the last front is the root, and may be empty
    starts: np.ndarray  # front f has members[starts[f] : starts[f + 1]], ascending: its own, then its boundary
    members: np.ndarray

    @property
    def widths(self) -> np.ndarray:
        return np.diff(self.starts)

    @property
    def boundaries(self) -> np.ndarray:
        return self.widths - np.diff(self.first)

    @property
    def entries(self) -> int:
        return int((self.widths * (self.widths - 1) - self.boundaries * (self.boundaries - 1)).sum()) // 2

    @property
    def flops(self) -> float:
        return float((self.widths**3.0 - self.boundaries**3.0).sum()) / 3

    @property
    def update_sizes(self) -> np.ndarray:
        """The entries of each front's update matrix, which is a triangle on its boundary, with the diagonal."""
        return self.boundaries * (self.boundaries + 1) // 2

    def stack_heights(self) -> np.ndarray:
        """Return the entries that wait on the stack after each front."""
        updates = self.update_sizes
        return (updates - np.bincount(self.parent[:-1], updates[:-1], len(updates)).astype(np.int64)).cumsum()

    @property
    def stack_size(self) -> int:
        return int(self.stack_heights().max())

    def column_pointers(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the `ends` and the `firsts` of the Factor that the fronts make."""
        pivot_counts = np.diff(self.first)
        firsts = np.repeat(self.starts[:-1] - self.first[:-1], pivot_counts) + np.arange(1, len(self.order) + 1)
        ends = np.append(0, (np.repeat(self.starts[1:], pivot_counts) - firsts).cumsum())
        return ends.astype(np.uint64), firsts.astype(np.uint64)

    @property
    def bytes(self) -> int:
        return 8 * (self.entries + self.stack_size + int(self.widths.max()) ** 2)


def plan_fronts(core: Core, most_work: float, most_flops: float, last: int | None = None) -> Fronts | None:
    """Return None if the ordering would take more work, or the factor more flops. `last` becomes a ground."""
    count = len(core.nodes)
    postponed = np.flatnonzero(core.degrees > _HUB_DEGREE * math.sqrt(count))
    if last is not None:
        postponed = np.append(postponed[postponed != last], last)
    cliques = minimum_degree(core, postponed, most_work, most_flops)
    if cliques is None:
        return None
    _amalgamate(cliques)
    kept = cliques.order[cliques.pivots[cliques.order] > 0]
    owner, ends = _place(cliques, kept, count - len(postponed))
    kept = kept[np.argsort(ends[kept])]
    number = np.full(count + 1, len(kept), np.int32)  # the spare last entry makes NONE the root
    number[kept] = np.arange(len(kept))
    front_of = number[owner[:count]]
    order = np.argsort(front_of, kind="stable").astype(np.uint32)
    order[count - len(postponed) :] = postponed
    first = np.concatenate([[0], ends[kept], [count]])
    parent = np.append(number[owner[cliques.parent[kept]]], np.int32(NONE))
    fronts = Fronts(order, positions(order), first, parent, np.zeros(len(first), np.int64), np.empty(0, np.uint32))
    _list_members(core.offsets, core.neighbours, fronts, front_of, fronts.starts[1:])
    np.cumsum(fronts.starts, out=fronts.starts)
    fronts = fronts._replace(members=np.empty(fronts.starts[-1], np.uint32))
    _list_members(core.offsets, core.neighbours, fronts, front_of, fronts.starts[:-1].copy())
    return fronts if fronts.flops <= most_flops else None


@kernel
def _amalgamate(cliques: Cliques) -> None:
    """Merge fronts into their parents, as relaxed supernodes."""
    order, parent, pivots, degree = cliques
    zeros = np.zeros(len(pivots), np.int64)
    for child in order:
        above = parent[child]
        if above != NONE:
            together = np.int64(pivots[child]) + pivots[above]
            stored = (
                zeros[child] + zeros[above] + np.int64(pivots[child]) * (pivots[above] + degree[above] - degree[child])
            )
            if stored <= _ZEROS_ALLOWED + _ZERO_FRACTION * together * (together / 2 + degree[above]):
                pivots[above], pivots[child], zeros[above] = together, 0, stored


@kernel
def _place(cliques: Cliques, kept: np.ndarray, placed: int) -> tuple[np.ndarray, np.ndarray]:
    """The clique that eliminates each node, and the position at which each clique's subtree ends."""
    _, parent, pivots, _ = cliques
    owner, below = np.full(len(parent), NONE, np.int32), np.zeros(len(parent), np.int64)
    for node in range(len(pivots)):
        top = node
        while top != NONE and pivots[top] == 0:
            top = parent[top]
        owner[node], step = top, node
        while step != top:
            following = parent[step]
            parent[step], step = top, following
    for clique in kept:
        below[clique] += pivots[clique]
        below[owner[parent[clique]]] += below[clique]
    ends, free = np.zeros(len(parent), np.int64), np.zeros(len(parent), np.int64)
    free[NONE] = placed
    for clique in kept[::-1]:
        above = owner[parent[clique]]
        ends[clique], free[clique] = free[above], free[above] - pivots[clique]
        free[above] -= below[clique]
    return owner, ends


@kernel
def _list_members(
    offsets: np.ndarray, neighbours: np.ndarray, fronts: Fronts, front_of: np.ndarray, places: np.ndarray
) -> None:
    """A node is in every front on the way from an earlier neighbour's to its own. With no `members`, only count."""
    order, _, _, parent, _, members = fronts
    latest = np.full(len(parent), NONE, np.int32)
    for position, node in enumerate(order):
        own = front_of[node]
        for edge in range(np.int64(offsets[node]) - 1, np.int64(offsets[node + 1])):
            front = own if edge < np.int64(offsets[node]) else front_of[neighbours[edge]]
            while 0 <= front <= own and latest[front] != position:
                if len(members):
                    members[places[front]] = position
                latest[front], places[front], front = position, places[front] + 1, parent[front]
