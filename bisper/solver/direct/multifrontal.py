"""A complete factor by the multifrontal method (Duff and Reid 1983), with the dense updates from BLAS.

A front holds the weights between its members, above the diagonal. Eliminating its own nodes leaves an update matrix on
its boundary, which waits on a stack until the parent adds it in. As in `star_mesh`, a pivot is the sum of its row, and
a product of positive matrices only adds and multiplies. So the same bound on rounding holds.

Independent subtrees are factored in threads. Each front adds its children's updates in the same order on any schedule,
so the factor does not depend on the number of threads.
"""

import threading
from typing import NamedTuple

import numpy as np

from bisper.kernels.blas import LOWER, PLAIN, TRANSPOSED, fortran, routines
from bisper.kernels.jit import inline, kernel
from bisper.kernels.machine import ONE
from bisper.solver.direct.factor import Core, Factor, inverse
from bisper.solver.direct.fronts import Fronts
from bisper.solver.direct.schedule import Task, tasks_of
from bisper.system.progress import report
from bisper.system.threads import in_dependency_order

_PANEL = 96  # pivots whose update is added to the front in one product
_STRIP = 12  # pivots of a panel that are eliminated by plain loops
_FLOPS_PER_CALL = 4e9
# The entries of `_Scratch.cursor`, and of `_Stack.counts`.
_FRONT, _PIVOT = range(2)
_WAITING, _STACKED = range(2)
_NOT_BEGUN = -1  # the pivot of a front that has not been assembled


class _Scratch(NamedTuple):
    """What one thread needs."""

    front: np.ndarray
    column_of: np.ndarray  # by position, the column within the front
    columns: np.ndarray  # those of a child's boundary
    cursor: np.ndarray


class _Stack(NamedTuple):
    """The update matrices that wait for their parents."""

    values: np.ndarray  # packed rows
    fronts: np.ndarray
    counts: np.ndarray


def factor_fronts(core: Core, fronts: Fronts, multipliers: np.ndarray, threads: int) -> Factor:
    """Factor a core, by its own node numbers. `multipliers` has a place for each of the fronts' entries."""
    count, widest, (ends, firsts) = len(core.nodes), int(fronts.widths.max()), fronts.column_pointers()
    pivots, local, total = np.empty(count), threading.local(), max(1.0, fronts.flops)
    done: list[float] = []

    def run(task: Task, children: list[_Stack]) -> _Stack:
        if not hasattr(local, "scratch"):
            indices = np.empty(count, np.uint32), np.empty(widest, np.uint32)
            local.scratch = _Scratch(np.empty(widest**2), *indices, np.zeros(2, np.int64))
        scratch, output = local.scratch, (pivots, ends, multipliers)
        scratch.cursor[:] = task.first, _NOT_BEGUN
        while children:
            _factor(*core.csr, fronts, scratch, children.pop(), *output, blas, task.end, True)
        stack = _Stack(np.empty(task.stack_size), np.empty(task.end - task.first, np.uint32), np.zeros(2, np.int64))
        while scratch.cursor[_FRONT] < task.end:
            report(f"factoring: {min(1.0, sum(done) / total):.0%}")
            done.append(_factor(*core.csr, fronts, scratch, stack, *output, blas, task.end, False))
        left = stack.counts[_STACKED]
        return stack._replace(values=stack.values[:left].copy()) if 2 * left < task.stack_size else stack

    tasks = tasks_of(fronts, threads)
    with routines("dsyrk", "dgemm") as blas:
        in_dependency_order(run, tasks, [task.children for task in tasks], threads)
    return Factor(fronts.position, inverse(pivots), ends, firsts, fronts.members, multipliers)


@inline
def _update(front: np.ndarray, width: int, first: int, end: int, last_row: int, blas: tuple[int, int]) -> None:
    """Add the fill of the pivots from `first` to `end` to the rows from there to `last_row`.

    Fortran sees the front transposed. The pivots' rows are already divided by the roots of their pivots.
    """
    rows, rest, size, rank = front[first * width + end :], front[end * width + end :], width - end, end - first
    if last_row == width and size > 1:
        fortran(blas[0], (LOWER, PLAIN, size, rank, 1.0, rows, width, 1.0, rest, width))
    elif end < last_row < width:
        shape = PLAIN, TRANSPOSED, size, last_row - end, rank
        fortran(blas[1], (*shape, 1.0, rows, width, rows, width, 1.0, rest, width))


@inline
def _eliminate_strip(
    front: np.ndarray, width: int, first: int, end: int, pivots: np.ndarray, multipliers: np.ndarray
) -> None:
    written = 0
    for row in range(first, end):
        weights = front[row * width + row + 1 : (row + 1) * width]
        for earlier in range(first, row):
            scaled, multiplier = front[earlier * width + row + 1 :], front[earlier * width + row]
            for column in range(len(weights)):
                weights[column] += multiplier * scaled[column]
        pivot = pivots[row] = _sum(weights)
        scale, own = 1 / pivot if pivot > 0 else 0.0, multipliers[written:]
        root = np.sqrt(scale)
        for column in range(len(weights)):
            own[column] = weights[column] * scale
        for column in range(len(weights)):
            weights[column] *= root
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
def _begin_front(
    offsets: np.ndarray, neighbours: np.ndarray, weights: np.ndarray | None, fronts: Fronts, scratch: _Scratch, at: int
) -> None:
    """Clear the front, and put in the edges of its own nodes."""
    members, front = fronts.members[fronts.starts[at] : fronts.starts[at + 1]], scratch.front
    width = len(members)
    for row in range(width):
        scratch.column_of[members[row]], cleared = row, front[row * width + row : (row + 1) * width]
        for column in range(len(cleared)):
            cleared[column] = 0.0
    for row in range(fronts.first[at + 1] - fronts.first[at]):
        node, own = fronts.order[members[row]], front[row * width :]
        for edge in range(offsets[node], offsets[node + ONE]):
            other = fronts.position[neighbours[edge]]
            if other > members[row]:
                own[scratch.column_of[other]] = 1.0 if weights is None else weights[edge]


@inline
def _extend_add(fronts: Fronts, scratch: _Scratch, stack: _Stack, at: int, width: int) -> None:
    """Take the updates of the front's children off the stack, and add them to it."""
    counts = stack.counts
    while counts[_WAITING] and fronts.parent[stack.fronts[counts[_WAITING] - 1]] == at:
        child = stack.fronts[counts[_WAITING] - 1]
        own_count = fronts.first[child + 1] - fronts.first[child]
        boundary = fronts.members[fronts.starts[child] + own_count : fronts.starts[child + 1]]
        for place in range(len(boundary)):
            scratch.columns[place] = scratch.column_of[boundary[place]]
        counts[_WAITING] -= 1
        counts[_STACKED] -= len(boundary) * (len(boundary) - 1) // 2
        update = stack.values[counts[_STACKED] :]
        for row in range(len(boundary)):
            own, columns = scratch.front[scratch.columns[row] * width :], scratch.columns[row + 1 : len(boundary)]
            for place in range(len(columns)):
                own[columns[place]] += update[place]
            update = update[len(columns) :]


@inline
def _push_update(front: np.ndarray, stack: _Stack, at: int, width: int, pivot_count: int) -> None:
    for row in range(pivot_count, width):
        weights, update = front[row * width + row + 1 : (row + 1) * width], stack.values[stack.counts[_STACKED] :]
        for column in range(len(weights)):
            update[column] = weights[column]
        stack.counts[_STACKED] += len(weights)
    stack.fronts[stack.counts[_WAITING]] = at
    stack.counts[_WAITING] += 1


@kernel
def _factor(
    offsets: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray | None,
    fronts: Fronts,
    scratch: _Scratch,
    stack: _Stack,
    pivots: np.ndarray,
    ends: np.ndarray,
    multipliers: np.ndarray,
    blas: tuple[int, int],
    end_front: int,
    only_assemble: bool,
) -> float:
    """Eliminate panel after panel for a while, in the fronts before `end_front`, and return the flops done.

    With `only_assemble`, it adds the updates on the stack to the current front, and stops.
    """
    cursor, flops = scratch.cursor, 0.0
    while cursor[_FRONT] < end_front and flops < _FLOPS_PER_CALL:
        at = cursor[_FRONT]
        base, width = fronts.first[at], fronts.starts[at + 1] - fronts.starts[at]
        pivot_count = fronts.first[at + 1] - base
        if cursor[_PIVOT] == _NOT_BEGUN:
            _begin_front(offsets, neighbours, weights, fronts, scratch, at)
            cursor[_PIVOT] = 0
        _extend_add(fronts, scratch, stack, at, width)
        if only_assemble:
            break
        first = cursor[_PIVOT]
        end = min(first + _PANEL, pivot_count)
        for start in range(first, end, _STRIP):
            stop = min(start + _STRIP, end)
            _eliminate_strip(scratch.front, width, start, stop, pivots[base:], multipliers[ends[base + start] :])
            _update(scratch.front, width, start, stop, end, blas)
        _update(scratch.front, width, first, end, width, blas)
        flops += (float(width - first) ** 3 - float(width - end) ** 3) / 3
        cursor[_PIVOT] = end
        if end == pivot_count:
            _push_update(scratch.front, stack, at, width, pivot_count)
            cursor[_FRONT], cursor[_PIVOT] = at + 1, _NOT_BEGUN
    return flops
