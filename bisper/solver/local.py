"""The resistances of pairs from local pushes alone, where the accuracy is loose enough for that.

A pair's current passes exactly through the eliminated nodes, and is then pushed on the core. R is the energy of those
two steps plus r'L^+ r, for the residual r that is left. Here that is bounded for certain, by routing r along the
spanning forest. `bisper.sketched` estimates it instead, which takes far fewer pushes.

Rounding. The computed residual is off by unknown currents of a 1-norm rho. A push that changes a potential by delta
then adds an energy that is off by at most 2 |delta| rho. The currents' own energy norm is at most rho times the square
root of the graph's largest resistance. Elimination rounds the two directions of an edge apart, which adds to rho too.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from bisper.accuracy import Accuracy
from bisper.deadline import WORK_PER_CALL
from bisper.kernels.jit import PlainTuple, inline, kernel, stage
from bisper.kernels.machine import ONE, ROUNDOFF, is_minus_zero
from bisper.kernels.pushes import empty_layer, take
from bisper.solver import costs
from bisper.solver.factorization import Factorization
from bisper.solver.iterative import pushes as pushing
from bisper.solver.iterative.pushes import (
    ENERGY,
    MOVED,
    NORM,
    POTENTIAL,
    ROUNDINGS,
    TOUCHED,
    WORK,
    Limits,
    Pushes,
    empty_pushes,
    goal_at,
    inject,
    push_until,
    restart,
)
from bisper.system.pools import Pool

_FIRST_RATIO = 100.0  # the routed energy over r' D^-1 r, at the least; it is measured after the first routing
_LEAST_NORM_TIMES_WORK = 0.1  # in units of a resistor: no run of pushes does better


class Rounding(NamedTuple):
    relative_error: float  # of the elimination
    largest_distance: float  # at least the square root of any finite resistance


def rounding_of(factorization: Factorization) -> Rounding:
    has_columns = len(factorization.factor.inverse_pivots) > 0
    return Rounding(factorization.tree.relative_error if has_columns else 0.0, 2 * factorization.largest_distance)


def limits_of(accuracy: Accuracy, most_work: float) -> PlainTuple:
    return *accuracy.terms, float(min(most_work, 4 * WORK_PER_CALL))


class PushedPairs:
    """Answers an array of pairs with rows of value, bound, work and certainty. A pair that fails has no finite bound.

    `answer` is a kernel with the arguments of `_routed_pairs`, whose `extra` and `scratch` are its own affair.
    """

    def __init__(
        self,
        factorization: Factorization,
        answer: Callable[..., None],
        fixed: PlainTuple,
        scratch: Callable[[], PlainTuple] = tuple,
    ) -> None:
        self._answer, self._fixed = answer, (tuple(factorization.factor), factorization.core_rows, *fixed)
        on_core, eliminated = len(factorization.core.nodes), len(factorization.factor.inverse_pivots)
        self._workspaces = Pool(lambda: (empty_pushes(on_core), np.zeros(eliminated), scratch()))

    def __call__(self, pairs: np.ndarray) -> np.ndarray:
        found, workspace = np.empty((len(pairs), 4)), self._workspaces.take()
        self._answer(*self._fixed, *workspace, pairs, found)
        self._workspaces.give_back(workspace)
        return found


def routed_pushes(factorization: Factorization, accuracy: Accuracy, solve_cost: float) -> PushedPairs | None:
    """Return None where pushes have no chance to cost less than a solve."""
    if len(factorization.core.neighbours) < pushing.LEAST_ENTRIES:
        return None
    most_work, network = solve_cost / costs.ROUTED_PUSH, factorization.network
    loosest = accuracy.goal(4 * factorization.largest_distance**2)
    if loosest * most_work * network.heaviest < _FIRST_RATIO * _LEAST_NORM_TIMES_WORK:
        return None
    forest = factorization.forest
    routes = factorization.core.nodes, forest.parent, forest.resistance
    fixed = limits_of(accuracy, most_work), tuple(rounding_of(factorization)), routes
    return PushedPairs(factorization, _routed_pairs, fixed, lambda: empty_layer(network.node_count))


@stage
def begin_pair(factor: PlainTuple, pushes: Pushes, currents: np.ndarray, source: Any, sink: Any) -> None:
    """Pass a unit current through the eliminated nodes to the core. `currents` is zeros by column, and is left so."""
    position, inverse_pivots, ends, firsts, targets, multipliers = factor
    # The ends are sorted, so that their order changes no bit of the answer.
    eliminated, first, second = len(inverse_pivots), int(np.int64(position[source])), int(np.int64(position[sink]))
    s, t = min(first, second), max(first, second)
    restart(pushes)
    for end, current in ((s, 1.0), (t, -1.0)):
        if end < eliminated:
            currents[end] = current
        else:
            inject(pushes, end - eliminated, current)
    while min(s, t) < eliminated:
        column, parent = min(s, t), len(position)
        current, currents[column] = currents[column], 0.0
        for entry in range(ends[column], ends[column + 1]):
            target = int(np.int64(targets[entry - ends[column] + firsts[column]]))
            parent = min(parent, target)
            if target < eliminated:
                currents[target] += current * multipliers[entry]
            else:
                inject(pushes, target - eliminated, current * multipliers[entry])
        size = np.int64(ends[column + 1] - ends[column])
        pushes.sums[ENERGY] += current * current * inverse_pivots[column]
        # The sizes of all currents add up to at most 2 at every step.
        pushes.sums[ROUNDINGS] += 4 * (size + 4)
        pushes.counts[WORK] += size + 1
        s, t = parent if s == column else s, parent if t == column else t


@inline
def stray_current(pushes: Pushes, rounding: Rounding) -> float:
    """Return rho."""
    return ROUNDOFF * pushes.sums[ROUNDINGS] + 2 * rounding.relative_error * pushes.sums[MOVED]


@inline
def with_rounding(pushes: Pushes, rounding: Rounding, bound: float, most_rest: float) -> float:
    """Add rounding to the bound of a value whose r'L^+ r is at most `most_rest`."""
    most, stray = pushes.sums[ENERGY] + most_rest, stray_current(pushes, rounding)
    norm = stray * rounding.largest_distance
    relative = 3 * rounding.relative_error + ROUNDOFF * (8 * pushes.counts[WORK] + 64)
    return bound + 2 * stray * pushes.sums[POTENTIAL] + 2 * norm * (2 * math.sqrt(most) + 2 * norm) + relative * most


@inline
def _routed_energy(pushes: Pushes, routes: PlainTuple, scratch: PlainTuple) -> float:
    """Return the energy of the flow that takes the residual to the root, and count that flow's rounding."""
    (nodes, parent, resistance), (flows, stack) = routes, scratch
    top = len(stack)
    for place in range(pushes.counts[TOUCHED]):
        first = node = nodes[pushes.touched[place]]
        # Each new piece of a path goes in front of the earlier ones, so that children come before their parents.
        length = 0
        while is_minus_zero(flows[node]):
            flows[node], stack[length], node, length = 0.0, node, parent[node], length + 1
        for step in range(length - 1, -1, -1):
            top -= 1
            stack[top] = stack[step]
        flows[first] += pushes.residual[pushes.touched[place]] + 0.0
    energy = sizes = 0.0
    for place in range(np.uint64(top), np.uint64(len(stack))):
        node = stack[place]
        flow = take(flows, node)
        if parent[node] != node:
            flows[parent[node]] += flow + 0.0
            energy, sizes = energy + flow * flow * resistance[node], sizes + abs(flows[parent[node]])
    pushes.sums[ROUNDINGS] += sizes
    pushes.counts[WORK] += len(stack) - top
    return energy


@kernel
def _routed_pairs(
    factor: PlainTuple,
    rows: PlainTuple,
    limit_numbers: PlainTuple,
    rounding_numbers: PlainTuple,
    extra: PlainTuple,
    arrays: PlainTuple,
    currents: np.ndarray,
    scratch: PlainTuple,
    pairs: np.ndarray,
    found: np.ndarray,
) -> None:
    pushes, limits, rounding = Pushes(*arrays), Limits(*limit_numbers), Rounding(*rounding_numbers)
    for place in range(len(pairs)):
        begin_pair(factor, pushes, currents, pairs[place, 0], pairs[place, ONE])
        ratio, least = _FIRST_RATIO, np.inf
        while push_until(rows, pushes, currents[:0], ratio, limits):
            rest = _routed_energy(pushes, extra, scratch)
            bound = with_rounding(pushes, rounding, rest, rest)
            if bound <= goal_at(limits, pushes.sums[ENERGY] - bound):
                least = bound
                break
            if not bound < 2 * rest or pushes.sums[NORM] == 0:
                break
            ratio = max(1.5 * ratio, 1.3 * bound / pushes.sums[NORM])
        found[place, 0], found[place, 1] = pushes.sums[ENERGY], least
        found[place, 2], found[place, 3] = pushes.counts[WORK], 1.0
