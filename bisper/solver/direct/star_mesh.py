"""Gaussian elimination on a Laplacian, as star-mesh transforms of the nodes of least degree.

A pivot is the sum of its node's weights, never a difference (Grassmann, Taksar and Heyman 1985). So every number
here is positive and has a small relative error, whatever the graph's condition.
"""

from typing import NamedTuple

import numpy as np

from bisper.kernels.jit import inline, kernel
from bisper.kernels.machine import ONE
from bisper.solver.direct.factor import Columns

LARGEST_STAR = 4095
_BLOCK = 48  # the largest supernode: nodes with the same neighbourhood are eliminated as one dense front
_GONE = -1  # the degree of an eliminated node


class Rows(NamedTuple):
    """The graph that remains. New edges are appended to a row, and `_compact` merges them in due course."""

    nodes: np.ndarray
    weights: np.ndarray
    start: np.ndarray
    size: np.ndarray
    capacity: np.ndarray
    degree: np.ndarray  # exact for a compact row, else an upper bound
    pending: np.ndarray  # changes since the row was compacted
    place: np.ndarray  # scratch: where in `nodes` each node was last put
    used: np.ndarray  # [entries of `nodes` that are given out]


@kernel
def fill_rows(offsets: np.ndarray, neighbours: np.ndarray, weights: np.ndarray | None, rows: Rows) -> None:
    for node in range(len(offsets) - 1):
        place = rows.start[node]
        for edge in range(offsets[node], offsets[node + 1]):
            rows.nodes[place], rows.weights[place] = neighbours[edge], 1.0 if weights is None else weights[edge]
            place += ONE


@inline
def _compact(rows: Rows, node: int) -> int:
    """Merge parallel edges and drop those to eliminated nodes. Returns the entries read."""
    if rows.pending[node] == 0:
        return 0
    nodes, weights, size = rows.nodes, rows.weights, rows.size[node]
    first = kept = rows.start[node]
    for entry in range(first, first + np.uint64(size)):
        other = nodes[entry]
        place = rows.place[other]
        if place - first < kept - first and nodes[place] == other:
            weights[place] += weights[entry]
        elif rows.degree[other] != _GONE:
            nodes[kept], weights[kept], rows.place[other] = other, weights[entry], kept
            kept += ONE
    rows.size[node] = rows.degree[node] = kept - first
    rows.pending[node] = 0
    return size


@inline
def _row(rows: Rows, node: int) -> range:
    return range(rows.start[node], rows.start[node] + np.uint64(rows.size[node]))


@inline
def _reserve(rows: Rows, node: int, more: int) -> None:
    if rows.size[node] + more > rows.capacity[node]:
        moved = first = np.uint64(rows.used[0])
        for entry in _row(rows, node):
            rows.nodes[moved], rows.weights[moved] = rows.nodes[entry], rows.weights[entry]
            moved += ONE
        rows.start[node], rows.capacity[node] = first, 2 * (rows.size[node] + more)
        rows.used[0] += rows.capacity[node]


@inline
def _gather_star(rows: Rows, centre: int, members: np.ndarray, column_of: np.ndarray) -> int:
    """List the centre, the neighbours that have no other neighbours than it has, and the rest. Counts the first two."""
    width = rows.size[centre] + 1
    members[0], column_of[centre], column = centre, 0, 1
    for entry in _row(rows, centre):
        members[column], column_of[rows.nodes[entry]] = rows.nodes[entry], column
        column += 1
    supernode_size = 1
    for column in range(1, width):
        node = members[column]
        if supernode_size == _BLOCK or rows.degree[node] >= width:
            continue
        _compact(rows, node)
        inside = True
        for entry in _row(rows, node):
            other = rows.nodes[entry]
            if column_of[other] >= width or members[column_of[other]] != other:
                inside = False
                break
        if inside:
            members[column], column_of[members[supernode_size]] = members[supernode_size], column
            members[supernode_size], column_of[node] = node, supernode_size
            supernode_size += 1
    return supernode_size


@inline
def _add_multiple(target: np.ndarray, source: np.ndarray, factor: float) -> None:
    for column in range(len(target)):
        target[column] += factor * source[column]


@inline
def _eliminate_supernode(
    rows: Rows, columns: Columns, members: np.ndarray, column_of: np.ndarray, supernode_size: int, front: np.ndarray
) -> None:
    """Leave in front[i] the weights of member i at the time of its elimination."""
    width = len(members)
    for member in range(supernode_size):
        for column in range(width):
            front[member, column] = 0.0
        for entry in _row(rows, members[member]):
            front[member, column_of[rows.nodes[entry]]] = rows.weights[entry]
        rows.degree[members[member]] = _GONE
    for member in range(supernode_size):
        pivot, index = 0.0, columns.used[0]
        for column in range(member + 1, width):
            pivot += front[member, column]
        entry = columns.ends[index]
        for column in range(member + 1, width):
            columns.targets[entry], columns.multipliers[entry] = members[column], front[member, column] / pivot
            entry += ONE
        columns.nodes[index], columns.pivots[index], columns.ends[index + 1] = members[member], pivot, entry
        columns.used[0] += 1
        for later in range(member + 1, supernode_size):
            _add_multiple(front[later, later:width], front[member, later:width], front[member, later] / pivot)


@inline
def _add_fill(rows: Rows, members: np.ndarray, supernode_size: int, front: np.ndarray, pivots: np.ndarray) -> int:
    """Join the star's remaining members to each other. Returns the work."""
    width, work = len(members), 0
    fill = front[_BLOCK, supernode_size:width]
    for column in range(supernode_size, width):
        for other in range(len(fill)):
            fill[other] = 0.0
        for member in range(supernode_size):
            _add_multiple(fill, front[member, supernode_size:width], front[member, column] / pivots[member])
        node, more = members[column], width - supernode_size - 1
        _reserve(rows, node, more)
        entry = rows.start[node] + np.uint64(rows.size[node])
        for other in range(supernode_size, width):
            if other != column:
                rows.nodes[entry], rows.weights[entry] = members[other], fill[other - supernode_size]
                entry += ONE
        rows.size[node] += more
        rows.degree[node] += more - 1
        rows.pending[node] += width
        work += more + supernode_size * more // 12
        if 4 * rows.pending[node] >= rows.size[node]:
            work += _compact(rows, node)
    return work


@inline
def _fits(rows: Rows, columns: Columns, centre: int) -> bool:
    degree, needed = rows.size[centre], 0
    for entry in _row(rows, centre):
        size = rows.size[rows.nodes[entry]] + degree
        needed += 2 * size if size > rows.capacity[rows.nodes[entry]] else 0
    filled = np.int64(columns.ends[columns.used[0]]) + min(_BLOCK, degree + 1) * degree
    return rows.used[0] + needed <= len(rows.nodes) and filled <= len(columns.targets)


@kernel
def eliminate(rows: Rows, columns: Columns, most_work: int, largest_star: int) -> int:
    """Eliminate nodes until no star is small enough, an array is full, or the entries handled pass `most_work`.

    Each sweep takes non-adjacent nodes of nearly the least degree, which keeps the elimination tree low. "Nearly"
    widens while sweeps find too little to pay for their scan.
    """
    count = len(rows.size)
    alive, busy = np.arange(count), np.zeros(count, np.int32)
    members, column_of = np.empty(LARGEST_STAR + 1, np.uint32), np.zeros(count, np.uint32)
    front = np.empty((_BLOCK + 1, min(count, LARGEST_STAR + 1)))
    work = sweep = slack = 0
    while True:
        kept, least = 0, largest_star + 1
        for node in alive[:count]:
            if rows.degree[node] != _GONE:
                alive[kept], least = node, min(least, rows.degree[node])
                kept += 1
        if least > largest_star:
            return work
        count, sweep, before = kept, sweep + 1, work
        limit = min(largest_star, least + slack)
        for centre in alive[:count]:
            if not 0 <= rows.degree[centre] <= limit or busy[centre] == sweep:
                continue
            _compact(rows, centre)
            if work > most_work or not _fits(rows, columns, centre):
                return work
            star, first = members[: rows.size[centre] + 1], columns.used[0]
            supernode_size = _gather_star(rows, centre, star, column_of)
            _eliminate_supernode(rows, columns, star, column_of, supernode_size, front)
            work += supernode_size * len(star) + _add_fill(rows, star, supernode_size, front, columns.pivots[first:])
            for node in star:
                busy[node] = sweep
        slack = slack + 1 if work - before < count else max(0, slack - 1)


@kernel
def remaining_graph(rows: Rows, survivors: np.ndarray, number_of: np.ndarray) -> tuple[np.ndarray, ...]:
    """The survivors' rows as offsets, neighbours and weights, with node u renumbered to number_of[u]."""
    offsets = np.zeros(len(survivors) + 1, np.uint64)
    for place, node in enumerate(survivors):
        _compact(rows, node)
        offsets[place + 1] = offsets[place] + np.uint64(rows.size[node])
    neighbours, weights, edge = np.empty(offsets[-1], np.uint32), np.empty(offsets[-1]), 0
    for node in survivors:
        for entry in _row(rows, node):
            neighbours[edge], weights[edge] = number_of[rows.nodes[entry]], rows.weights[entry]
            edge += 1
    return offsets, neighbours, weights
