"""Takahashi's recurrence on dense fronts, from the root down, with the products from BLAS.

A front holds the inverse G between its members. Its boundary's part comes from its parent. Only the diagonal and the
entries on the core's edges are kept, so the inverse never takes the memory of a second factor.
"""

from typing import NamedTuple

import numpy as np

from bisper.kernels.blas import PLAIN, TRANSPOSED, fortran, routines
from bisper.kernels.jit import inline, kernel
from bisper.solver.direct.factor import Factor, Pattern
from bisper.solver.direct.fronts import Fronts
from bisper.system.memory import require_free_memory
from bisper.system.progress import report

_PANEL = 32
_FLOPS_PER_CALL = 4e9
# The entries of `cursor`.
_FRONT, _PIVOTS_DONE, _STACKED = range(3)


class _Workspace(NamedTuple):
    front: np.ndarray
    stack: np.ndarray  # G on the boundaries of the fronts that wait, as packed rows
    multipliers: np.ndarray  # of a panel, for the members beyond it
    sums: np.ndarray  # G between a panel's pivots, as far as it comes through those members
    column_of: np.ndarray  # by position in the core, within the front
    children: np.ndarray
    first_child: np.ndarray
    cursor: np.ndarray


def invert_fronts(factor: Factor, fronts: Fronts, pattern: Pattern) -> None:
    """Fill the core's part of the pattern."""
    widest, count = int(fronts.widths.max()), len(fronts.parent)
    require_free_memory(
        8 * (widest**2 + fronts.stack_size), "inverting the Laplacian's factor", "Use a machine with more memory."
    )
    children = np.argsort(fronts.parent[:-1], kind="stable")
    first_child = np.searchsorted(fronts.parent[children], np.arange(count + 1))
    space = _Workspace(
        front=np.empty(widest**2),
        stack=np.empty(fronts.stack_size),
        multipliers=np.empty(_PANEL * widest),
        sums=np.empty(_PANEL**2),
        column_of=np.zeros(len(fronts.order), np.int64),
        children=children,
        first_child=first_child,
        cursor=np.array([count - 1, 0, 0]),
    )
    done, total = 0.0, max(1.0, fronts.flops)
    with routines("dgemm") as (product,):
        while space.cursor[_FRONT] >= 0:
            report(f"inverting: {min(1.0, done / total):.0%}")
            done += _invert(factor, fronts, pattern, space, product)


@inline
def _take_boundary(space: _Workspace, width: int, pivot_count: int) -> None:
    front, size = space.front, width - pivot_count
    space.cursor[_STACKED] -= size * (size + 1) // 2
    packed = space.stack[space.cursor[_STACKED] :]
    for row in range(pivot_count, width):
        own = front[row * width + row : (row + 1) * width]
        for place in range(len(own)):
            own[place] = front[(row + place) * width + row] = packed[place]
        packed = packed[len(own) :]


@inline
def _invert_panel(factor: Factor, space: _Workspace, base: int, width: int, first: int, end: int, product: int) -> None:
    """The rows from `first` to `end`. `base` is the factor's column for row 0. Fortran sees all arrays transposed."""
    front, size, beyond = space.front, end - first, width - end
    for row in range(first, end):
        multipliers, copy = (
            factor.multipliers[np.int64(factor.ends[base + row]) + end - row - 1 :],
            space.multipliers[(row - first) * beyond :],
        )
        for column in range(beyond):
            copy[column] = multipliers[column]
    rows = front[first * width + end :]
    if beyond:
        rest = front[end * width + end :]
        fortran(
            product, (PLAIN, PLAIN, beyond, size, beyond, 1.0, rest, width, space.multipliers, beyond, 0.0, rows, width)
        )
        for row in range(end - 2, first - 1, -1):
            own, multipliers = (
                front[row * width + end : (row + 1) * width],
                factor.multipliers[factor.ends[base + row] :],
            )
            for later in range(row + 1, end):
                beneath, multiplier = front[later * width + end :], multipliers[later - row - 1]
                for column in range(len(own)):
                    own[column] += multiplier * beneath[column]
        shape = TRANSPOSED, PLAIN, size, size, beyond
        fortran(product, (*shape, 1.0, rows, width, space.multipliers, beyond, 0.0, space.sums, size))
        for column in range(end, width):
            for row in range(first, end):
                front[column * width + row] = front[row * width + column]
    for row in range(end - 1, first - 1, -1):
        multipliers = factor.multipliers[factor.ends[base + row] :]
        for other in range(end - 1, row - 1, -1):
            total = space.sums[(row - first) * size + other - first] if beyond else 0.0
            for later in range(row + 1, end):
                total += multipliers[later - row - 1] * front[other * width + later]
            front[row * width + other] = front[other * width + row] = total
        front[row * width + row] += factor.inverse_pivots[base + row]


@inline
def _hand_down(fronts: Fronts, pattern: Pattern, space: _Workspace, at: int, eliminated: int) -> None:
    """Keep what the pattern asks for, and put each child's boundary on the stack."""
    members, column_of = fronts.members[fronts.starts[at] : fronts.starts[at + 1]], space.column_of
    width = len(members)
    for row in range(width):
        column_of[members[row]] = row
    for row in range(fronts.first[at + 1] - fronts.first[at]):
        own, position = space.front[row * width :], eliminated + fronts.first[at] + row
        pattern.diagonal[position] = own[row]
        for entry in range(pattern.starts[position], pattern.starts[position + 1]):
            pattern.values[entry] = own[column_of[pattern.targets[entry] - eliminated]]
    for child in space.children[space.first_child[at] : space.first_child[at + 1]]:
        own_count = fronts.first[child + 1] - fronts.first[child]
        boundary = fronts.members[fronts.starts[child] + own_count : fronts.starts[child + 1]]
        for row in range(len(boundary)):
            own, later = space.front[column_of[boundary[row]] * width :], boundary[row:]
            packed = space.stack[space.cursor[_STACKED] :]
            for place in range(len(later)):
                packed[place] = own[np.uint64(column_of[later[place]])]
            space.cursor[_STACKED] += len(later)


@kernel
def _invert(factor: Factor, fronts: Fronts, pattern: Pattern, space: _Workspace, product: int) -> float:
    """Invert panel after panel for a while. Returns the flops that factoring them took."""
    cursor, eliminated, flops = space.cursor, len(factor.position) - len(fronts.order), 0.0
    while cursor[_FRONT] >= 0 and flops < _FLOPS_PER_CALL:
        at = cursor[_FRONT]
        width, pivot_count = fronts.starts[at + 1] - fronts.starts[at], fronts.first[at + 1] - fronts.first[at]
        if cursor[_PIVOTS_DONE] == 0:
            _take_boundary(space, width, pivot_count)
        end = pivot_count - cursor[_PIVOTS_DONE]
        first = max(0, end - _PANEL)
        if first < end:
            _invert_panel(factor, space, eliminated + fronts.first[at], width, first, end, product)
        flops += (float(width - first) ** 3 - float(width - end) ** 3) / 3
        cursor[_PIVOTS_DONE] += end - first
        if first == 0:
            _hand_down(fronts, pattern, space, at, eliminated)
            cursor[_FRONT], cursor[_PIVOTS_DONE] = at - 1, 0
    return flops
