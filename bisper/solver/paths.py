"""The resistances of pairs on a complete factor, from forward solves along their paths in the elimination tree.

Most of that work lies in the top of the tree, which nearly all paths share. For many pairs, the top's block of the
grounded inverse G is therefore computed once, densely. A forward solve then stops where it reaches the top, and the
currents y that it leaves there add y'Gy.

G comes from Takahashi's recurrence, which adds positive numbers only. So its entries differ from the exact inverse of
the computed factor by at most twice the tree's relative error, and y'Gy is off by at most that times (the sum of
|y_i| sqrt(G_ii))^2. Far from the ground this is more than a whole forward solve loses. A pair that misses its accuracy
for that reason is solved again without the block.
"""

from typing import NamedTuple

import numpy as np

from bisper.deadline import checkpoint
from bisper.graph.network import once_for_each
from bisper.kernels.jit import PlainTuple, inline, kernel, reassociating
from bisper.kernels.lanes import aligned_zeros, load, store, zeros
from bisper.kernels.machine import ONE, ROUNDOFF, ZERO
from bisper.solver import costs
from bisper.solver.direct.factor import Factor, entries_of
from bisper.solver.factorization import Factorization
from bisper.system.memory import free_memory
from bisper.system.pools import Pool

FEWEST_PAIRS_FOR_TOP = 512
_TOP_SIZES = (128, 256, 512, 1024, 1536, 2048, 3072, 4096)
_ROWS_PER_CALL = 256


class Top(NamedTuple):
    """The columns with the largest subtrees, numbered by slot from the last position to the first."""

    slots: np.ndarray  # by position; 0 outside the top, and empty if there is no top
    inverse: np.ndarray  # G by slot, with zeros in row and column 0
    distance: np.ndarray  # at least sqrt(G_ii)
    sensitivity: np.ndarray  # the sum of the tree's sensitivities from a slot to its root


_NO_TOP = Top(np.empty(0, np.uint16), np.empty((0, 0)), np.empty(0), np.empty(0))


class PathPairs:
    """Answers an array of connected pairs with rows of value, bound, work and certainty."""

    def __init__(self, factorization: Factorization, top: Top = _NO_TOP) -> None:
        self._fixed = tuple(factorization.factor), tuple(factorization.tree), tuple(top)
        self._rows = _rows_of(factorization)

    def __call__(self, pairs: np.ndarray) -> np.ndarray:
        found, rows = np.empty((len(pairs), 4)), self._rows.take()
        _path_resistances(*self._fixed, rows, pairs, found)
        self._rows.give_back(rows)
        return found


@once_for_each
def _rows_of(factorization: Factorization) -> Pool[np.ndarray]:
    count = factorization.network.node_count
    return Pool(lambda: aligned_zeros(count, 2))


def top_for(factorization: Factorization, pair_count: int) -> Top | None:
    """Return the top that makes so many pairs cheapest, or None if they do not repay any."""
    factor, parent = factorization.factor, factorization.tree.parent
    count = len(parent)
    if pair_count < FEWEST_PAIRS_FOR_TOP or pair_count * len(factor.multipliers) / count < count / 100:
        return None
    below = _subtree_sizes(parent)
    candidates = np.argpartition(-below, min(count, _TOP_SIZES[-1]) - 1)[: _TOP_SIZES[-1]]
    candidates = candidates[np.argsort(-below[candidates], kind="stable")]
    # A parent's subtree is larger than its child's, so each prefix of the candidates contains all their ancestors.
    lengths = (factor.ends[candidates + 1] - factor.ends[candidates]).astype(np.float64)
    chances = below[candidates] / count
    parents_below = below[np.minimum(parent[candidates], count - 1)]

    def gain(size: int) -> float:
        is_last = (parents_below > below[candidates[size - 1]]) & (np.arange(len(candidates)) >= size)
        saved = costs.PATH_ENTRY * (chances * (lengths + costs.PATH_COLUMN))[:size].sum()
        added = 2 * costs.TOP_ENTRY * (chances * lengths**2)[is_last].sum()
        return pair_count * (saved - added) - costs.top_cost(size, lengths[:size].sum())

    fitting = {min(size, count) for size in _TOP_SIZES if 32 * size**2 <= free_memory()}
    best = max(sorted(fitting), key=gain, default=0)
    return _top_of(factorization, candidates[:best]) if best and gain(best) > 0 else None


def _top_of(factorization: Factorization, members: np.ndarray) -> Top:
    columns, size, tree = np.sort(members)[::-1].copy(), len(members) + 1, factorization.tree
    top = Top(np.zeros(len(tree.parent) + 1, np.uint16), np.zeros((size, size)), np.zeros(size), np.zeros(size))
    top.slots[columns] = np.arange(1, size)
    for first in range(1, size, _ROWS_PER_CALL):
        checkpoint()
        _invert(factorization.factor, tree.parent, tree.sensitivity, columns, top, first, first + _ROWS_PER_CALL)
    return top


@kernel
def _subtree_sizes(parent: np.ndarray) -> np.ndarray:
    sizes = np.ones(len(parent) + 1, np.int64)
    for column in range(len(parent)):
        sizes[parent[column]] += sizes[column]
    return sizes[:-1]


@reassociating
def _add_multiple(target: np.ndarray, source: np.ndarray, factor: float) -> None:
    for place in range(len(target)):
        target[place] += factor * source[place]


@kernel
def _invert(
    factor: Factor, parent: np.ndarray, sensitivity: np.ndarray, columns: np.ndarray, top: Top, first: int, end: int
) -> None:
    slots, inverse, distance, path_sensitivity = top
    for slot in range(first, min(end, len(inverse))):
        column = np.uint64(columns[slot - 1])
        (entries, shift), row, own = entries_of(factor, column), inverse[slot, :slot], factor.inverse_pivots[column]
        for entry in entries:
            _add_multiple(row, inverse[slots[factor.targets[entry + shift]]], factor.multipliers[entry])
        for entry in entries:
            own += factor.multipliers[entry] * inverse[slot, slots[factor.targets[entry + shift]]]
        for earlier in range(slot):
            inverse[earlier, slot] = row[earlier]
        inverse[slot, slot], distance[slot] = own, np.sqrt(1.01 * own)
        path_sensitivity[slot] = sensitivity[column] + path_sensitivity[slots[parent[column]]]


@inline
def _collect(
    rows: np.ndarray, top: Top, position: int, reached: np.ndarray, currents: np.ndarray, count: np.uint64
) -> tuple[np.uint64, float]:
    """Move a position of the top from `rows` to the lists. Return their length, and the position's share of error."""
    slot, size = top.slots[position], rows[position, 1]
    reached[count], currents[count] = slot, rows[position, 0]
    store(rows, position, zeros((0, 0)))
    return count + np.uint64(size > 0 and slot > 0), size * top.sensitivity[slot]


@reassociating
def _quadratic_form(top: Top, reached: np.ndarray, currents: np.ndarray, count: np.uint64) -> tuple[float, float]:
    """Return y'Gy, and a bound on |y|'G|y|."""
    inverse, total, norm = top.inverse, 0.0, 0.0
    for place in range(count):
        slot = reached[place]
        potential = 0.5 * currents[place] * inverse[slot, slot]
        for other in range(place):
            potential += inverse[slot, reached[other]] * currents[other]
        total, norm = total + potential * currents[place], norm + abs(currents[place]) * top.distance[slot]
    return 2 * total, norm * norm


@kernel
def _path_resistances(
    factor: PlainTuple, tree: PlainTuple, top_arrays: PlainTuple, rows: np.ndarray, pairs: np.ndarray, found: np.ndarray
) -> None:
    """The two nodes of a pair differ, and lie in one component.

    `rows` has two columns of zeros, and is left so. The first holds the current at each position, and the second the
    sum of the sizes of all currents that came there.
    """
    position, inverse_pivots, ends, firsts, targets, multipliers = factor
    (parent, _, sensitivity, relative_error), top = tree, Top(*top_arrays)
    slots, has_top, done = top.slots, len(top.slots) > 0, np.uint32(len(parent))
    reached, currents, lasts = (
        np.empty(len(top.inverse) + 1, np.uint16),
        np.empty(len(top.inverse) + 1),
        np.empty(2, np.uint64),
    )
    for place in range(len(pairs)):
        source, sink = s, t = position[pairs[place, 0]], position[pairs[place, 1]]
        rows[s, 0], rows[t, 0], rows[s, 1], rows[t, 1] = 1.0, -1.0, 1.0, 1.0
        if has_top:
            s, t = done if slots[s] else s, done if slots[t] else t
        value, error, read, last_count = 0.0, 0.0, 0, 0
        while min(s, t) < done:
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
            following = parent[column]
            if has_top and slots[following]:
                lasts[last_count], last_count, following = column, last_count + 1, done
            s, t = following if s <= t else s, following if t <= s else t
        cancelled = 0.0
        if has_top:
            # The targets of a path's last column are all the nodes of the top that its current has reached.
            count = ZERO
            for last in lasts[:last_count]:
                for entry in range(firsts[last], firsts[last] + ends[last + ONE] - ends[last]):
                    count, own = _collect(rows, top, targets[entry], reached, currents, count)
                    error += own
            for end in (min(source, sink), max(source, sink)):
                count, own = _collect(rows, top, end, reached, currents, count)
                error += own
            form, magnitude = _quadratic_form(top, reached, currents, count)
            cancelled = (2 * relative_error + ROUNDOFF * (2 * np.int64(count) + 4)) * magnitude
            value, read = max(value + form, 0.0), read + int(np.int64(count * count)) // 2
        solve_error = error * (2 * np.sqrt(value + cancelled) + error) + cancelled
        found[place, 0], found[place, 2], found[place, 3] = value, read, 1.0
        found[place, 1] = solve_error + 3 * relative_error * (value + solve_error)
