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
from bisper.kernels.lanes import load, store, zeros
from bisper.kernels.machine import ONE, ROUNDOFF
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
def path_resistances(
    factor: tuple[Any, ...], tree: tuple[Any, ...], pairs: np.ndarray, found: np.ndarray, rows: np.ndarray
) -> None:
    """Put each pair's resistance, its bound and the entries read into a row of `found`.

    The two nodes of a pair differ, and lie in one component. `rows` has two columns of zeros, and is left so: the first
    holds the current at each position, and the second the sum of the sizes of all currents that came there. The factor
    and the tree are plain tuples, which numba recognises microseconds sooner than named ones.
    """
    position, inverse_pivots, ends, firsts, targets, multipliers = factor
    parent, _, sensitivity, relative_error = tree
    for place in range(len(pairs)):
        s, t = position[pairs[place, 0]], position[pairs[place, 1]]
        rows[s, 0], rows[t, 0], rows[s, 1], rows[t, 1] = 1.0, -1.0, 1.0, 1.0
        value, error, read = 0.0, 0.0, 0
        while min(s, t) < len(parent):
            column = np.uint64(min(s, t))
            current = rows[column, 0]
            value += current * current * inverse_pivots[column]
            error += rows[column, 1] * sensitivity[column]
            rows[column, 1] = abs(current)
            passed, shift = load(rows, column, (0, 0)), firsts[column] - ends[column]
            store(rows, column, zeros((0, 0)))
            for entry in range(ends[column], ends[column + ONE]):
                target = targets[entry + shift]
                store(rows, target, load(rows, target, (0, 0)) + passed * multipliers[entry])
            read += int(np.int64(ends[column + ONE] - ends[column]))
            s, t = parent[s] if s <= t else s, parent[t] if t <= s else t
        solve_error = error * (2 * np.sqrt(value) + error)
        found[place, 0], found[place, 2] = value, read
        found[place, 1] = solve_error + 3 * relative_error * (value + solve_error)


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
