"""Solve, certify on the original graph, and solve again for the residual of the pairs that fall short."""

import numpy as np

from bisper.accuracy import Accuracy
from bisper.algorithm import Answer
from bisper.graph.network import Network
from bisper.solver.certificate import Bounds, certify
from bisper.solver.forests import SpanningForest
from bisper.solver.iterative import LaplacianSolve
from bisper.solver.preconditioners import Preconditioner

REFINEMENTS = 8
MARGIN = 0.1  # by which a refinement aims below the goal
_ROUNDING_LIMIT = 1e-7  # relative: above it the potentials are at fault, and not the doubles


def meets(answer: Answer, accuracy: Accuracy) -> bool:
    return answer.error_bound <= accuracy.goal(max(0.0, answer.value - answer.error_bound))


class Refinement:
    """One batch of pairs, a lane each."""

    def __init__(self, network: Network, forest: SpanningForest, pairs: np.ndarray, accuracy: Accuracy) -> None:
        self._network, self._forest, self._pairs, self._accuracy = network, forest, pairs, accuracy
        self.best = [Answer(0.0, np.inf, True)] * len(pairs)
        self.unsettled = np.ones(len(pairs), np.bool_)  # neither at the goal nor at the limit of rounding
        self.work = np.zeros(len(pairs), np.int64)

    def run(self, solve: LaplacianSolve, preconditioner: Preconditioner | None, most: int) -> None:
        """From zero potentials. A lane that takes `most` iterations in all is given up."""
        count, width = len(self._pairs), solve.demands.shape[1]
        running, lanes = self.unsettled.copy(), np.flatnonzero(self.unsettled)
        solve.potentials.fill(0.0)
        solve.demands.fill(0.0)
        solve.demands[self._pairs[lanes, 0], lanes], solve.demands[self._pairs[lanes, 1], lanes] = 1.0, -1.0
        sizes = 1 / self._network.degrees[self._pairs].min(axis=1)
        shares, left = np.full(count, preconditioner.first_share if preconditioner else 1.0), np.full(width, most)

        def goals(energy: np.ndarray) -> np.ndarray:
            return np.append(shares * self._accuracy.goals(np.maximum(sizes, energy[:count])), np.zeros(width - count))

        for _ in range(REFINEMENTS):
            iterations, norms = solve.add_solution(preconditioner, goals, left)
            left -= iterations
            bounds = certify(self._network, self._forest, self._pairs, solve.potentials, solve.demands)
            passes = 2 * solve.factor_entries + len(self._network.neighbours)
            self.work += iterations[:count] * (preconditioner.entries if preconditioner else 0) + running * passes
            self._keep_best(bounds, running)
            running &= self.unsettled & (left[:count] > 0) & np.isfinite(bounds.gap)
            if not running.any():
                return
            solve.demands[:, np.flatnonzero(~running)] = 0.0
            sizes = np.fmax(sizes, bounds.value - bounds.rounding)
            wanted = self._accuracy.goals(sizes)
            room = np.where(bounds.rounding < wanted, wanted - bounds.rounding, bounds.rounding)
            with np.errstate(all="ignore"):
                shares = np.where(running, MARGIN * norms[:count] / bounds.gap * room / wanted, 1.0)

    def _keep_best(self, bounds: Bounds, running: np.ndarray) -> None:
        for lane in np.flatnonzero(running).tolist():
            value, gap, rounding = (array.item(lane) for array in bounds)
            answer = Answer(value, gap + rounding, True)
            if answer.error_bound < self.best[lane].error_bound:
                self.best[lane] = answer
            is_at_limit = gap <= rounding <= _ROUNDING_LIMIT * value and rounding > self._accuracy.goal(value)
            self.unsettled[lane] = not (meets(self.best[lane], self._accuracy) or is_at_limit)
