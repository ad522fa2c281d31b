"""A complete factor by the multifrontal method (Duff and Reid 1983), with each front's mesh from BLAS.

A front holds the weights between its members, above the diagonal. As in `star_mesh`, a pivot is the sum of its row,
and a matrix product of positive numbers only adds and multiplies. So the same bound on rounding holds.
"""

from typing import NamedTuple

import numpy as np

from bisper.kernels.blas import LOWER, PLAIN, TRANSPOSED, fortran, routines
from bisper.kernels.jit import inline, kernel
from bisper.kernels.machine import ONE
from bisper.solver.factor import Core, Factor, inverse
from bisper.solver.fronts import Fronts
from bisper.system.progress import report

_PANEL = 96  # pivots whose meshes are added to the front in one product
_STRIP = 12  # pivots of a panel that are eliminated by plain loops
_FLOPS_PER_CALL = 4e9
# The entries of `cursor`.
_FRONT, _PIVOT, _WAITING, _STACKED = range(4)


class _Workspace(NamedTuple):
    front: np.ndarray
    stack: np.ndarray  # the meshes that wait for their parent, as packed rows
    waiting: np.ndarray  # their fronts
    column_of: np.ndarray  # by position, within the front
    columns: np.ndarray  # of a child's boundary
    cursor: np.ndarray


def factor_fronts(core: Core, fronts: Fronts, shares: np.ndarray) -> Factor:
    """By the core's own numbers. `shares` has room for the fronts' entries."""
    count, widest, pivot_counts = len(core.nodes), int(fronts.widths.max()), np.diff(fronts.first)
    firsts = np.repeat(fronts.starts[:-1] - fronts.first[:-1], pivot_counts) + np.arange(1, count + 1)
    ends = np.append(0, (np.repeat(fronts.starts[1:], pivot_counts) - firsts).cumsum()).astype(np.uint64)
    waiting, column_of, columns = (np.empty(size, np.uint32) for size in (len(fronts.parent), count, widest))
    front, stack = np.empty(widest**2), np.empty(fronts.stack_size)
    space = _Workspace(front, stack, waiting, column_of, columns, np.zeros(4, np.int64))
    pivots, done, total = np.empty(count), 0.0, fronts.flops
    with routines("dsyrk", "dgemm") as blas:
        while space.cursor[_FRONT] < len(fronts.parent):
            report(f"factoring: {min(1.0, done / total):.0%}")
            done += _factor(*core.csr, fronts, space, pivots, ends, shares, blas)
    return Factor(fronts.position, inverse(pivots), ends, firsts.astype(np.uint64), fronts.members, shares)


@inline
def _add_meshes(front: np.ndarray, width: int, first: int, end: int, last_row: int, blas: tuple[int, int]) -> None:
    """Add the meshes of the pivots from `first` to `end` to the rows from there to `last_row`.

    Fortran sees the front transposed. The pivots' rows are already divided by the roots of their pivots.
    """
    rows, meshes, size, rank = front[first * width + end :], front[end * width + end :], width - end, end - first
    if last_row == width and size > 1:
        fortran(blas[0], (LOWER, PLAIN, size, rank, 1.0, rows, width, 1.0, meshes, width))
    elif end < last_row < width:
        shape = PLAIN, TRANSPOSED, size, last_row - end, rank
        fortran(blas[1], (*shape, 1.0, rows, width, rows, width, 1.0, meshes, width))


@inline
def _eliminate_strip(
    front: np.ndarray, width: int, first: int, end: int, pivots: np.ndarray, shares: np.ndarray
) -> None:
    written = 0
    for row in range(first, end):
        weights = front[row * width + row + 1 : (row + 1) * width]
        for earlier in range(first, row):
            scaled, factor = front[earlier * width + row + 1 :], front[earlier * width + row]
            for column in range(len(weights)):
                weights[column] += factor * scaled[column]
        pivot = pivots[row] = _sum(weights)
        scale, own = 1 / pivot if pivot > 0 else 0.0, shares[written:]
        root = np.sqrt(scale)
        for column in range(len(weights)):
            own[column], weights[column] = weights[column] * scale, weights[column] * root
        written += len(weights)


@inline
def _sum(numbers: np.ndarray) -> float:
    first = second = third = fourth = 0.0
    for block in range(np.uint64(len(numbers) // 4)):
        four = numbers[np.uint64(4) * block :]
        first, second, third, fourth = first + four[0], second + four[1], third + four[2], fourth + four[3]
    for number in numbers[len(numbers) // 4 * 4 :]:
        first += number
    return (first + second) + (third + fourth)


@inline
def _assemble(
    offsets: np.ndarray, neighbours: np.ndarray, weights: np.ndarray | None, fronts: Fronts, space: _Workspace, at: int
) -> None:
    """The edges of the front's own nodes, and its children's meshes."""
    members, front, cursor = fronts.members[fronts.starts[at] : fronts.starts[at + 1]], space.front, space.cursor
    width = len(members)
    for row in range(width):
        space.column_of[members[row]], cleared = row, front[row * width + row : (row + 1) * width]
        for column in range(len(cleared)):
            cleared[column] = 0.0
    for row in range(fronts.first[at + 1] - fronts.first[at]):
        node, own = fronts.order[members[row]], front[row * width :]
        for edge in range(offsets[node], offsets[node + ONE]):
            other = fronts.position[neighbours[edge]]
            if other > members[row]:
                own[space.column_of[other]] = 1.0 if weights is None else weights[edge]
    while cursor[_WAITING] and fronts.parent[space.waiting[cursor[_WAITING] - 1]] == at:
        child = space.waiting[cursor[_WAITING] - 1]
        own_count = fronts.first[child + 1] - fronts.first[child]
        boundary = fronts.members[fronts.starts[child] + own_count : fronts.starts[child + 1]]
        for place in range(len(boundary)):
            space.columns[place] = space.column_of[boundary[place]]
        cursor[_WAITING] -= 1
        cursor[_STACKED] -= len(boundary) * (len(boundary) - 1) // 2
        mesh = space.stack[cursor[_STACKED] :]
        for row in range(len(boundary)):
            own, columns = front[space.columns[row] * width :], space.columns[row + 1 : len(boundary)]
            for place in range(len(columns)):
                own[columns[place]] += mesh[place]
            mesh = mesh[len(columns) :]


@inline
def _put_aside(space: _Workspace, at: int, width: int, pivot_count: int) -> None:
    for row in range(pivot_count, width):
        weights, mesh = space.front[row * width + row + 1 : (row + 1) * width], space.stack[space.cursor[_STACKED] :]
        for column in range(len(weights)):
            mesh[column] = weights[column]
        space.cursor[_STACKED] += len(weights)
    space.waiting[space.cursor[_WAITING]] = at
    space.cursor[_WAITING] += 1


@kernel
def _factor(
    offsets: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray | None,
    fronts: Fronts,
    space: _Workspace,
    pivots: np.ndarray,
    ends: np.ndarray,
    shares: np.ndarray,
    blas: tuple[int, int],
) -> float:
    """Eliminate panel after panel for a while. Returns the flops done."""
    cursor, flops = space.cursor, 0.0
    while cursor[_FRONT] < len(fronts.parent) and flops < _FLOPS_PER_CALL:
        at, first = cursor[_FRONT], cursor[_PIVOT]
        base, width = fronts.first[at], fronts.starts[at + 1] - fronts.starts[at]
        pivot_count = fronts.first[at + 1] - base
        if first == 0:
            _assemble(offsets, neighbours, weights, fronts, space, at)
        end = min(first + _PANEL, pivot_count)
        for start in range(first, end, _STRIP):
            stop = min(start + _STRIP, end)
            _eliminate_strip(space.front, width, start, stop, pivots[base:], shares[ends[base + start] :])
            _add_meshes(space.front, width, start, stop, end, blas)
        _add_meshes(space.front, width, first, end, width, blas)
        flops += (float(width - first) ** 3 - float(width - end) ** 3) / 3
        cursor[_PIVOT] = end
        if end == pivot_count:
            _put_aside(space, at, width, pivot_count)
            cursor[_FRONT], cursor[_PIVOT] = at + 1, 0
    return flops
