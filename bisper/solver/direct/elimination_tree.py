"""Sparse solves along the elimination tree of a complete factor, with their rounding bounded in advance.

A current at one node reaches only the columns on that node's path to the root, which is the ground. So R(s, t) is the
sum of y_j^2 / D_j over two paths, where y is the forward solve of e_s - e_t.

The computed columns of one level of the tree are exact for weights that are perturbed by a relative theta. By
Rayleigh's monotonicity that moves any resistance by a relative theta at most, so the levels' thetas add up to a bound
for the factor. A solve with currents of one sign adds positive numbers only, and obeys the same bound. In a solve with
both signs, rounding adds an unknown current at each column. Its energy norm is at most its size times the square root
of that node's resistance to the ground.
"""

from typing import Any, NamedTuple

import numpy as np

from bisper.kernels.jit import kernel
from bisper.kernels.lanes import store, zeros
from bisper.kernels.machine import ROUNDOFF
from bisper.solver.direct.factor import Factor, entries_of
from bisper.solver.direct.substitution import backward_step, forward_step


class EliminationTree(NamedTuple):
    """Arrays are by position."""

    parent: np.ndarray  # the number of nodes at a root, and in the core
    distance: np.ndarray  # at least the square root of the resistance to the ground, if the factor is complete
    sensitivity: np.ndarray  # the energy norm of a column's rounding, for each ampere that flows into it
    relative_error: float  # the sum of the levels' thetas


def elimination_tree(factor: Factor) -> EliminationTree:
    parent, distance, sensitivity, roundings = _analyse(factor)
    return EliminationTree(parent, distance, sensitivity, roundings * ROUNDOFF)


@kernel
def _analyse(factor: Factor) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
    count, eliminated = len(factor.position), len(factor.inverse_pivots)
    parent, level = np.full(count, count, np.uint32), np.zeros(count, np.uint32)
    # For each node, the columns that update it and the longest of them. For each level, the most roundings in a weight.
    updates, longest, roundings = np.zeros(count, np.int32), np.zeros(count, np.int32), np.zeros(count, np.int64)
    for column in range(eliminated):
        entries, shift = entries_of(factor, np.uint64(column))
        size, least = np.int32(factor.ends[column + 1] - factor.ends[column]), parent[column]
        for entry in entries:
            target = factor.targets[entry + shift]
            least = min(least, target)
            updates[target] += 1
            longest[target] = max(longest[target], size)
        if size > 0:
            parent[column] = least
            level[least] = max(level[least], level[column] + 1)
            roundings[level[column]] = max(roundings[level[column]], updates[column] + max(size, longest[column]) + 6)
    in_core = 0
    for column in range(eliminated, count):
        in_core = max(in_core, updates[column] + longest[column] + 6)
    # The resistance to the ground is 1 / D_j + c'G c for the multipliers c, and c'G c is at most the mean of G_ii.
    distance, sensitivity = np.zeros(count), np.zeros(count)
    for column in range(eliminated - 1, -1, -1):
        entries, shift = entries_of(factor, np.uint64(column))
        resistance = factor.inverse_pivots[column]
        for entry in entries:
            resistance += factor.multipliers[entry] * distance[factor.targets[entry + shift]]
        distance[column] = resistance
    total = in_core
    for column in range(count):
        distance[column] = np.sqrt(1.01 * distance[column])
        sensitivity[column] = (updates[column] + longest[column] + 6) * ROUNDOFF * distance[column]
        total += roundings[column]
    return parent, distance, sensitivity, total


@kernel
def union_of_paths(parent: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Return a mask of the positions on the paths from `starts` to the roots."""
    on_path = np.zeros(len(parent), np.bool_)
    for start in starts:
        column = np.int64(start)
        while column < len(parent) and not on_path[column]:
            on_path[column], column = True, np.int64(parent[column])
    return on_path


@kernel
def solve_on_paths(
    factor: Factor, parent: np.ndarray, sources: np.ndarray, columns: np.ndarray, rows: np.ndarray, width: Any
) -> None:
    """Send a unit current from each source to the ground, and leave the potentials of `columns` in `rows`.

    Both are ascending positions. `columns` include the sources, and with each column its parent.
    """
    for column in columns:
        store(rows, column, zeros(width))
    reached = sources.astype(np.int64)  # how far each source's path has been followed
    for lane, source in enumerate(sources):
        rows[source, lane] = 1.0
    lowest = np.int64(sources[0])
    while lowest < len(parent):
        forward_step(factor, np.uint64(lowest), np.uint64(lowest), rows, width)
        for lane in range(len(reached)):
            if reached[lane] == lowest:
                reached[lane] = parent[lowest]
        lowest = reached.min()
    for later in columns[::-1]:
        backward_step(factor, np.uint64(later), np.uint64(later), rows, width)
