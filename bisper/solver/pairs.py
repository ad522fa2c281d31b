"""The resistances of pairs of nodes. Pairs go in as an array, and come out as arrays.

A complete factor answers along its elimination tree. On another factorization, local pushes may reach a loose accuracy.
A pair that is still short of it gets a certified solve. What rounding spoils gets a factor with a ground of its own.
"""

import math
from collections.abc import Callable

import numpy as np

from bisper.accuracy import Accuracy
from bisper.bounded import Bounded
from bisper.deadline import WORK_PER_CALL, checkpoint, refuse_days_of_work
from bisper.kernels.machine import ROUNDOFF
from bisper.solver import costs
from bisper.solver.certificate import Certificate
from bisper.solver.factorization import Factorization
from bisper.solver.local import routed_pushes
from bisper.solver.paths import PathPairs, top_for
from bisper.solver.planning import grounded_at
from bisper.solver.refinement import RightHandSides, Workspace, in_batches
from bisper.system.progress import advance, report
from bisper.system.threads import in_threads

# From an array of connected pairs to rows of value, bound, work and certainty, in one compiled loop.
QuickMethod = Callable[[np.ndarray], np.ndarray]

_FIRST_PAIRS = 16  # they show how many pairs make a kernel call of a good length
_BLOCK = 1 << 13  # of nodes
_ROUNDING_LIMIT = 1e-7  # relative: with more rounding, the ground is at fault and not the doubles
_GROUND_AT_FAULT = 10  # times the factor's own error: such a bound comes from a ground that is far away


def quick_methods(factorization: Factorization, accuracy: Accuracy, pair_count: int) -> list[QuickMethod]:
    """Return the methods with a certain bound that are worth trying on so many pairs before a solve, in order."""
    if factorization.is_complete:
        top = top_for(factorization, pair_count)
        return [*([PathPairs(factorization, top)] if top else []), PathPairs(factorization)]
    pushes = routed_pushes(factorization, accuracy, costs.solve_cost(factorization.solve_entries))
    return [pushes] if pushes else []


class Pairs:
    """The resistances of some pairs, as far as they have been computed.

    `budget` limits the cost of the work, but for the first few pairs along the tree. Earlier pairs are served first.
    """

    def __init__(
        self, factorization: Factorization, pairs: np.ndarray, threads: int | None, budget: float = math.inf
    ) -> None:
        self._factorization, self._threads, self._first_budget = factorization, threads, budget
        self._pairs = np.ascontiguousarray(pairs, np.int64)
        ends = factorization.component[self._pairs]
        is_connected = ends[:, 0] == ends[:, 1]
        is_open = is_connected & (self._pairs[:, 0] != self._pairs[:, 1])
        self._open = np.flatnonzero(is_open)
        self.found = Bounded.certainly(np.where(is_connected, 0.0, np.inf), np.where(is_open, np.inf, 0.0))
        self._cost_of_ground = 0.0  # of the latest factor with a ground of its own
        self.work = np.zeros(len(pairs), np.int64)  # the entries that each pair has passed over
        self.cost = 0.0  # of all the work so far

    @property
    def budget(self) -> float:
        """What is left of the budget."""
        return self._first_budget - self.cost

    def solve(
        self, accuracy: Accuracy, workspace: Workspace | None = None, quick: list[QuickMethod] | None = None
    ) -> "Pairs":
        """Reach the accuracy, or else the least bound that rounding and the budget allow.

        The `quick` methods are tried in turn before any solve. By default they are those of `quick_methods`.
        """
        factorization, places = self._factorization, self._open
        advance(len(self._pairs) - len(places))
        if quick is None:
            # A budget may end the work long before a dense top has repaid its cost.
            quick = quick_methods(factorization, accuracy, len(places) if math.isinf(self.budget) else 2)
        if math.isinf(self.budget) and len(places) > _FIRST_PAIRS and factorization.network.node_count > 2 * _BLOCK:
            # Nearby nodes have nearby numbers, so in this order a pair finds much of its data in the processor's cache.
            lower, higher = self._pairs[places].min(axis=1), self._pairs[places].max(axis=1)
            places = places[np.argsort(lower // _BLOCK << 32 | higher)]
        for turn, method in enumerate(quick):
            self._answer(method, places, shows_progress=turn == 0 or not factorization.is_complete)
            places = places[self.found.at(places).misses(accuracy)]
        places = np.sort(places)
        if factorization.is_complete:
            places = self._with_other_grounds_if_cheaper(places, accuracy)
        if len(places):
            places = self._refined(places, accuracy, workspace)
        while len(places) and self._with_ground_at(places):
            before, places = len(places), places[1:][self.found.at(places[1:]).misses(accuracy)]
            if math.isinf(self.budget):
                to_come = self._cost_of_ground * len(places) / (before - len(places))
                refuse_days_of_work(to_come, "this request", "Narrow the range of the weights, or ask for fewer pairs.")
        return self

    def _answer(self, method: QuickMethod, places: np.ndarray, *, shows_progress: bool = False) -> None:
        """With a budget, only the first so many pairs are answered."""
        is_complete = self._factorization.is_complete

        def run(part: np.ndarray) -> np.ndarray:
            checkpoint()
            return method(self._pairs[part])

        def keep(part: np.ndarray, found: np.ndarray) -> None:
            value, bound, work, certain = found.T
            self.found.improve(part, Bounded(value, bound, certain > 0))
            self.work[part] += work.astype(np.int64)
            self.cost += (costs.PATH_ENTRY if is_complete else costs.ROUTED_PUSH) * work.sum()
            advance(shows_progress * (len(part) if is_complete else int(np.isfinite(bound).sum())))

        # One pair of pushes may take as long as a kernel call should, which a path in a tree does not.
        firsts = [places[:_FIRST_PAIRS]] if is_complete else list(places[:_FIRST_PAIRS, None])
        total = 0.0
        for part, found in zip(firsts, map(run, firsts), strict=True):
            keep(part, found)
            total += found[:, 2].sum()
        size = max(1, int(WORK_PER_CALL / 2 / (total / _FIRST_PAIRS + 200)))
        parts = [places[start : start + size] for start in range(_FIRST_PAIRS, len(places), size)]
        for part, found in zip(parts, in_threads(run, parts, self._threads), strict=True):
            keep(part, found)
            if self.budget <= 0:
                break

    def _with_other_grounds_if_cheaper(self, places: np.ndarray, accuracy: Accuracy) -> np.ndarray:
        """Where many pairs lie behind one weak edge, one more factor serves them all. Return the other pairs."""
        factorization = self._factorization
        solve = costs.solve_cost(factorization.solve_entries)
        while len(places):
            found = self.found.at(places)
            far = places[~(found.bound < _GROUND_AT_FAULT * 3 * factorization.tree.relative_error * found.value)]
            if len(far) * solve < 4 * _cost_of(factorization) or not self._with_ground_at(far):
                break
            before, places = len(places), places[self.found.at(places).misses(accuracy)]
            if (before - len(places)) * solve < _cost_of(factorization):
                break
        return places

    def _with_ground_at(self, places: np.ndarray) -> bool:
        """Answer pairs from a factor that is grounded at the first of them. Return whether that was affordable."""
        if self.budget <= 0:
            return False
        report("factoring with another ground")
        grounded = grounded_at(self._factorization, self._pairs[places[0]].max(), self.budget, self._threads)
        if grounded is not None:
            self._cost_of_ground = _cost_of(grounded)
            self.cost += self._cost_of_ground
            self._answer(PathPairs(grounded), places)
        return grounded is not None

    def _refined(self, places: np.ndarray, accuracy: Accuracy, workspace: Workspace | None) -> np.ndarray:
        """Give each pair a certified solve, and return those that are neither accurate nor at the limit of doubles."""
        factorization, unsettled = self._factorization, np.ones(len(places), np.bool_)

        def run(workspace: Workspace, batch: slice) -> tuple[Bounded, np.ndarray, np.ndarray]:
            pairs = self._pairs[places[batch]]
            goal = _ResistanceGoal(pairs, 1 / factorization.network.degrees[pairs].min(axis=1), accuracy)
            return goal.best, *workspace.refine(RightHandSides.between(*pairs.T), goal)

        if self.budget <= 0:
            return places
        if workspace:
            batches = (slice(start, start + workspace.width) for start in range(0, len(places), workspace.width))
            results = ((batch, run(workspace, batch)) for batch in batches)
        else:
            results = in_batches(factorization, len(places), run, self._threads)  # type: ignore[assignment]
        for batch, (found, unsettled[batch], work) in results:
            if batch.start == 0 and math.isinf(self.budget):
                refuse_days_of_work(
                    work.mean() * len(places) * costs.LANE_ENTRY, "this request", "Raise eps, or ask for fewer pairs."
                )
            self.found.improve(places[batch], found)
            self.work[places[batch]] += work
            self.cost += costs.solve_cost(work.mean() + 3 * factorization.network.product_work) * len(work)
            advance(0 if factorization.is_complete else len(work))
            if self.budget <= 0:
                break
        return places[unsettled & self.found.at(places).misses(accuracy)]


class _ResistanceGoal:
    """R lies between 2 b'x - x'Lx and that plus the certificate's gap, so its error is the square of the solve's."""

    def __init__(self, pairs: np.ndarray, least_sizes: np.ndarray, accuracy: Accuracy) -> None:
        self._pairs, self._sizes, self._accuracy = pairs, least_sizes, accuracy
        self.best = Bounded.certainly(np.zeros(len(pairs)), np.full(len(pairs), np.inf))

    def tolerance(self, energy: np.ndarray) -> np.ndarray:
        return self._accuracy.goals(np.fmax(self._sizes, energy))

    def accept(self, potentials: np.ndarray, certificate: Certificate, lanes: np.ndarray) -> np.ndarray:
        columns, kept = np.arange(len(self._pairs)), np.flatnonzero(lanes)
        voltage = potentials[self._pairs[:, 0], columns] - potentials[self._pairs[:, 1], columns]
        rounding = certificate.energy_rounding + 3 * ROUNDOFF * np.abs(voltage)
        found = Bounded.certainly(2 * voltage - certificate.energy, certificate.gap + rounding)
        self.best.improve(kept, found.at(kept))
        self._sizes[kept] = np.fmax(self._sizes, found.value - rounding)[kept]
        wanted = self._accuracy.goals(np.fmax(found.value - found.bound, 0.0))
        aim = self._accuracy.goals(self._sizes)
        # Where rounding alone exceeds the goal, a gap of the same size is the best that can be had.
        at_limit = np.where(rounding <= _ROUNDING_LIMIT * found.value, rounding, 0.0)
        allowed = np.where(rounding < aim, aim - rounding, at_limit)
        # `aim` assumes the larger size, but the pair is done only if its own lower bound allows that.
        return np.where((rounding < aim) & ~(found.bound <= wanted), np.fmin(allowed, certificate.gap / 2), allowed)


def _cost_of(complete: Factorization) -> float:
    """Return what a complete factor with another ground would cost, which has no sparse stages to begin with."""
    flops = complete.multifrontal.fronts.flops if complete.multifrontal else 0.0
    ordering = costs.ORDERING * complete.network.product_work + 30 * costs.CALL
    return ordering + costs.factor_cost(flops, len(complete.factor.multipliers))
