"""Gaussian elimination on a Laplacian, as star-mesh transforms of the nodes of least degree.

A pivot is the sum of its node's weights, never a difference (Grassmann, Taksar and Heyman 1985). So every number
here is positive and has a small relative error, whatever the graph's condition.
"""

from typing import NamedTuple

import numpy as np

from bisper.kernels.jit import inline, kernel
from bisper.kernels.machine import ONE
from bisper.solver.factor import Columns

LARGEST_STAR = 4095
_BLOCK = 48  # nodes with the same neighbourhood that are eliminated together, as one dense front
_GONE = -1  # the degree of an eliminated node


class Rows(NamedTuple):
    """The graph that remains. New edges are appended to a row, and `_tidy` merges them when enough have come."""

    nodes: np.ndarray
    weights: np.ndarray
    start: np.ndarray
    size: np.ndarray
    capacity: np.ndarray
    degree: np.ndarray  # exact for a tidy row, else an upper bound
    untidy: np.ndarray  # changes since the row was tidy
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
def _tidy(rows: Rows, node: int) -> int:
    """Merge parallel edges and drop those to eliminated nodes. Returns the entries read."""
    if rows.untidy[node] == 0:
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
    rows.untidy[node] = 0
    return size


@inline
def _row(rows: Rows, node: int) -> range:
    return range(rows.start[node], rows.start[node] + np.uint64(rows.size[node]))


@inline
def _make_room(rows: Rows, node: int, more: int) -> None:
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
    twins = 1
    for column in range(1, width):
        node = members[column]
        if twins == _BLOCK or rows.degree[node] >= width:
            continue
        _tidy(rows, node)
        inside = True
        for entry in _row(rows, node):
            other = rows.nodes[entry]
            if column_of[other] >= width or members[column_of[other]] != other:
                inside = False
                break
        if inside:
            members[column], column_of[members[twins]] = members[twins], column
            members[twins], column_of[node] = node, twins
            twins += 1
    return twins


@inline
def _add_multiple(target: np.ndarray, source: np.ndarray, factor: float) -> None:
    for column in range(len(target)):
        target[column] += factor * source[column]


@inline
def _eliminate_twins(
    rows: Rows, columns: Columns, members: np.ndarray, column_of: np.ndarray, twins: int, front: np.ndarray
) -> None:
    """Leaves in front[i] the weights of twin i at the time of its elimination."""
    width = len(members)
    for twin in range(twins):
        for column in range(width):
            front[twin, column] = 0.0
        for entry in _row(rows, members[twin]):
            front[twin, column_of[rows.nodes[entry]]] = rows.weights[entry]
        rows.degree[members[twin]] = _GONE
    for twin in range(twins):
        pivot, index = 0.0, columns.used[0]
        for column in range(twin + 1, width):
            pivot += front[twin, column]
        entry = columns.ends[index]
        for column in range(twin + 1, width):
            columns.targets[entry], columns.shares[entry] = members[column], front[twin, column] / pivot
            entry += ONE
        columns.nodes[index], columns.pivots[index], columns.ends[index + 1] = members[twin], pivot, entry
        columns.used[0] += 1
        for later in range(twin + 1, twins):
            _add_multiple(front[later, later:width], front[twin, later:width], front[twin, later] / pivot)


@inline
def _add_mesh(rows: Rows, members: np.ndarray, twins: int, front: np.ndarray, pivots: np.ndarray) -> int:
    """Join the star's remaining members to each other. Returns the work."""
    width, work = len(members), 0
    mesh = front[_BLOCK, twins:width]
    for column in range(twins, width):
        for other in range(len(mesh)):
            mesh[other] = 0.0
        for twin in range(twins):
            _add_multiple(mesh, front[twin, twins:width], front[twin, column] / pivots[twin])
        node, more = members[column], width - twins - 1
        _make_room(rows, node, more)
        entry = rows.start[node] + np.uint64(rows.size[node])
        for other in range(twins, width):
            if other != column:
                rows.nodes[entry], rows.weights[entry] = members[other], mesh[other - twins]
                entry += ONE
        rows.size[node] += more
        rows.degree[node] += more - 1
        rows.untidy[node] += width
        work += more + twins * more // 12
        if 4 * rows.untidy[node] >= rows.size[node]:
            work += _tidy(rows, node)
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
            _tidy(rows, centre)
            if work > most_work or not _fits(rows, columns, centre):
                return work
            star, first = members[: rows.size[centre] + 1], columns.used[0]
            twins = _gather_star(rows, centre, star, column_of)
            _eliminate_twins(rows, columns, star, column_of, twins, front)
            work += twins * len(star) + _add_mesh(rows, star, twins, front, columns.pivots[first:])
            for node in star:
                busy[node] = sweep
        slack = slack + 1 if work - before < count else max(0, slack - 1)


@kernel
def remaining_graph(rows: Rows, survivors: np.ndarray, number_of: np.ndarray) -> tuple[np.ndarray, ...]:
    """The survivors' rows as offsets, neighbours and weights, with node u renumbered to number_of[u]."""
    offsets = np.zeros(len(survivors) + 1, np.uint64)
    for place, node in enumerate(survivors):
        _tidy(rows, node)
        offsets[place + 1] = offsets[place] + np.uint64(rows.size[node])
    neighbours, weights, edge = np.empty(offsets[-1], np.uint32), np.empty(offsets[-1]), 0
    for node in survivors:
        for entry in _row(rows, node):
            neighbours[edge], weights[edge] = number_of[rows.nodes[entry]], rows.weights[entry]
            edge += 1
    return offsets, neighbours, weights
