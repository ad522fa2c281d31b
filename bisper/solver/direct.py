"""R from a complete factor: the sum of y_j^2 / D_j over the forward solve y, on two paths of the elimination tree.

Rounding is bounded in advance. The computed stars of one level of the tree are the exact ones with each weight
changed by a relative theta. By Rayleigh's monotonicity that moves any resistance by a relative theta at most, so the
levels' thetas add up to a bound. The solves from s and from t add positive numbers only, and obey the same bound.
"""

import math

import numpy as np

from bisper.algorithm import Answer
from bisper.kernels.jit import kernel
from bisper.kernels.lanes import aligned_zeros, load, store, zeros
from bisper.kernels.machine import ONE, ROUNDOFF
from bisper.solver.factor import Core, Factor, entries_of
from bisper.solver.fronts import plan_fronts
from bisper.solver.reduction import factor_of
from bisper.system.memory import free_memory

_MOST_ORDERING_WORK, _MOST_FLOPS = 1e9, 1e12  # for one pair's own factor: about a minute


@kernel
def analyse(factor: Factor) -> tuple[np.ndarray, int]:
    """Each column's parent in the elimination tree, and the sum over levels of the most roundings in any weight."""
    count = len(factor.position)
    parent, level = np.full(count, count, np.uint32), np.zeros(count, np.uint32)
    updates, widest, roundings = np.zeros(count, np.int64), np.zeros(count, np.int64), np.zeros(count, np.int64)
    for column in range(len(factor.inverse_pivots)):
        entries, shift = entries_of(factor, np.uint64(column))
        size, least = np.int64(factor.ends[column + 1] - factor.ends[column]), parent[column]
        for entry in entries:
            target = factor.targets[entry + shift]
            least = min(least, target)
            updates[target] += 1
            widest[target] = max(widest[target], size)
        if size > 0:
            parent[column] = least
            level[parent[column]] = max(level[parent[column]], level[column] + 1)
            roundings[level[column]] = max(roundings[level[column]], updates[column] + max(size, widest[column]) + 6)
    in_core = 0
    for column in range(len(factor.inverse_pivots), count):
        in_core = max(in_core, updates[column] + widest[column] + 6)
    return parent, roundings.sum() + in_core


@kernel
def _forward_solve(
    factor: Factor, parent: np.ndarray, both: np.ndarray, s: int, t: int
) -> tuple[float, float, np.int64]:
    """The sums of (y_s - y_t)^2 / D and of (y_s + y_t)^2 / D, and the entries read. `both` is left at zero."""
    both[s, 0] = both[t, 1] = 1.0
    value, scale, read = 0.0, 0.0, np.int64(0)
    while min(s, t) < len(parent):
        column = np.uint64(min(s, t))
        from_s, from_t, held = both[column, 0], both[column, 1], load(both, column, (0, 0))
        value += (from_s - from_t) ** 2 * factor.inverse_pivots[column]
        scale += (from_s + from_t) ** 2 * factor.inverse_pivots[column]
        store(both, column, zeros((0, 0)))
        entries, shift = entries_of(factor, column)
        for entry in entries:
            target = factor.targets[entry + shift]
            store(both, target, load(both, target, (0, 0)) + held * factor.shares[entry])
        read += np.int64(factor.ends[column + ONE] - factor.ends[column])
        s, t = parent[s] if s <= t else s, parent[t] if t <= s else t
    return value, scale, read


class EliminationTree:
    def __init__(self, factor: Factor) -> None:
        self._factor = factor
        self._parent, roundings = analyse(factor)
        self._relative_error = roundings * ROUNDOFF

    def workspace(self) -> np.ndarray:
        return aligned_zeros(len(self._parent), 2)

    def resistance(self, s: int, t: int, workspace: np.ndarray) -> Answer:
        position = self._factor.position
        value, scale, entries = _forward_solve(
            self._factor, self._parent, workspace, position.item(s), position.item(t)
        )
        solve_error = self._relative_error * math.sqrt(scale)
        bound = 3 * self._relative_error * value + solve_error * (2 * math.sqrt(value) + solve_error)
        return Answer(value, bound, True, entries)


def grounded_resistance(core: Core, s: int, t: int) -> Answer | None:
    """From a factor of the pair's own, where one is affordable. With t as its ground nothing is ever subtracted, so
    the bound is relative whatever the weights are. It is the last resort, where potentials need more than 53 bits.
    """
    fronts = plan_fronts(core, _MOST_ORDERING_WORK, _MOST_FLOPS, last=t)
    if fronts is None or 2 * fronts.bytes > free_memory():
        return None
    tree = EliminationTree(factor_of([], core, fronts))
    return tree.resistance(s, t, tree.workspace())
