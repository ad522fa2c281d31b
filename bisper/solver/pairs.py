"""The resistances of pairs of nodes. Pairs go in as an array, and come out as arrays.

A complete factor answers along its elimination tree. A pair that this leaves short of its accuracy, and every pair on
another factorization, gets a certified solve. What rounding still spoils gets a factor with a ground of its own.
"""

import math

import numpy as np

from bisper.accuracy import Accuracy
from bisper.bounded import Bounded
from bisper.deadline import WORK_PER_CALL, checkpoint, refuse_days_of_work
from bisper.graph.network import once_for_each
from bisper.kernels.lanes import aligned_zeros
from bisper.kernels.machine import ROUNDOFF
from bisper.solver import costs
from bisper.solver.certificate import Certificate
from bisper.solver.direct.elimination_tree import path_resistances
from bisper.solver.factorization import Factorization
from bisper.solver.planning import grounded_at
from bisper.solver.refinement import RightHandSides, Workspace, in_batches
from bisper.system.progress import advance, report
from bisper.system.threads import in_threads

_FIRST_PAIRS = 16  # they show how many pairs make a kernel call of a good length
_ROUNDING_LIMIT = 1e-7  # relative: with more rounding, the ground is at fault and not the doubles
_GROUND_AT_FAULT = 10  # times the factor's own error: such a bound comes from a ground that is far away


class Pairs:
    """The resistances of some pairs, as far as they have been computed.

    `budget` limits the cost of the work, but for the first few pairs along the tree. Earlier pairs are served first.
    """

    def __init__(
        self, factorization: Factorization, pairs: np.ndarray, threads: int | None, budget: float = math.inf
    ) -> None:
        self._factorization, self._threads, self.budget = factorization, threads, budget
        self._pairs = np.ascontiguousarray(pairs, np.int64)
        ends = factorization.component[self._pairs]
        is_connected = ends[:, 0] == ends[:, 1]
        self._is_open = is_connected & (self._pairs[:, 0] != self._pairs[:, 1])
        self.found = Bounded.certainly(np.where(is_connected, 0.0, np.inf), np.where(self._is_open, np.inf, 0.0))
        self._cost_of_ground = 0.0  # of the latest factor with a ground of its own
        self.work = np.zeros(len(pairs), np.int64)  # the entries that each pair has passed over

    def solve(self, accuracy: Accuracy, workspace: Workspace | None = None) -> "Pairs":
        """Reach the accuracy, or else the least bound that rounding and the budget allow."""
        factorization, places = self._factorization, np.flatnonzero(self._is_open)
        advance(len(self._pairs) - len(places))
        if factorization.is_complete:
            self._along_tree(factorization, places, shows_progress=True)
            places = places[self.found.at(places).misses(accuracy)]
            places = self._with_other_grounds_if_cheaper(places, accuracy)
        if len(places):
            places = self._refined(places, accuracy, workspace)
        while len(places) and self._with_ground_at(places):
            before, places = len(places), places[1:][self.found.at(places[1:]).misses(accuracy)]
            if math.isinf(self.budget):
                to_come = self._cost_of_ground * len(places) / (before - len(places))
                refuse_days_of_work(to_come, "this request", "Narrow the range of the conductances, or split it.")
        return self

    def _along_tree(self, factorization: Factorization, places: np.ndarray, *, shows_progress: bool = False) -> None:
        """With a budget, only the first so many pairs are answered."""
        arrays, spare = (tuple(factorization.factor), tuple(factorization.tree)), _spare_rows(factorization)

        def run(part: np.ndarray) -> np.ndarray:
            checkpoint()
            rows, found = borrow_rows(factorization), np.empty((len(part), 3))
            path_resistances(*arrays, self._pairs[part], found, rows)
            spare.append(rows)
            return found

        def keep(part: np.ndarray, found: np.ndarray) -> None:
            self.found.improve(part, Bounded.certainly(found[:, 0], found[:, 1]))
            self.work[part] += found[:, 2].astype(np.int64)
            self.budget -= costs.PATH_ENTRY * found[:, 2].sum()
            advance(len(part) * shows_progress)

        keep(places[:_FIRST_PAIRS], first := run(places[:_FIRST_PAIRS]))
        if len(places) > _FIRST_PAIRS:
            size = max(1, int(WORK_PER_CALL / 2 / (first[:, 2].mean() + 200)))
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
            self.budget -= self._cost_of_ground
            self._along_tree(grounded, places)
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
                    work.mean() * len(places) * costs.LANE_ENTRY, "this request", "Raise eps, or split it."
                )
            self.found.improve(places[batch], found)
            self.work[places[batch]] += work
            self.budget -= costs.solve_cost(work.mean()) * len(work)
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


def borrow_rows(factorization: Factorization) -> np.ndarray:
    """Return zeroed rows for `path_resistances`. Touching new ones for the first time costs more than a query."""
    try:
        return _spare_rows(factorization).pop()
    except IndexError:
        return aligned_zeros(factorization.network.node_count, 2)


@once_for_each
def _spare_rows(_: Factorization) -> list[np.ndarray]:
    return []


def _cost_of(complete: Factorization) -> float:
    """Return what a complete factor with another ground would cost, which has no sparse stages to begin with."""
    flops = complete.multifrontal.fronts.flops if complete.multifrontal else 0.0
    ordering = costs.ORDERING * complete.network.product_work + 30 * costs.CALL
    return ordering + costs.factor_cost(flops, len(complete.factor.multipliers))
