"""The tuned BiSPER with random walks: it balances the patch against the walks, then walks until the bound is met."""

import math
from functools import cached_property

from bisper.algorithm import Answer
from bisper.deadline import WORK_PER_CALL, checkpoint, refuse_days_of_work
from bisper.graph.network import Network
from bisper.kernels.randomness import stream_of
from bisper.series.queries import Task
from bisper.series.truncation import WAY_OUT
from bisper.tuned.confidence import ConfidenceSequence
from bisper.tuned.costs import Costs
from bisper.tuned.products import ROUNDING_SHARE
from bisper.tuned.residues import Push, Residues
from bisper.tuned.walk_kernels import BANDS

_SMALLEST_BATCH = 32
_LARGEST_BATCH = 1 << 13  # whose walkers stay in the processor's cache
_TYPICAL_PATCH = 45.0  # the cost of a patch, times its r_max in units of the mean weight
_TYPICAL_MASS_AND_HEIGHT = 8.0  # their product, over r_max
_PATCH_BIAS = 1.4  # erring towards the patch costs little time at this eps, and lowers the error that is reached
_LEAST_WALKS_SHARE, _MOST_WALKS_SHARE = 0.35, 4.0  # of the patch's cost. Beyond the most, the patch grows again.
_NEGLIGIBLE_SHARE = 1 / 32  # a remainder that is certainly below this fraction of the tolerance gets no walks


def _in_bands(count: float) -> int:
    return BANDS * math.ceil(count / BANDS)


class RandomWalks:
    def __init__(self, network: Network, p_f: float, r_max: float | None) -> None:
        self._network, self._costs, self._r_max = network, Costs(network), r_max
        self._confidence = ConfidenceSequence(p_f)
        self._walks_per_range = self._confidence.count_needed(1.0, 0.0, 1.0)
        self._mean_weight = float(network.degrees.sum()) / max(1, len(network.neighbours))

    @cached_property
    def _residues(self) -> Residues:
        return Residues(self._network)

    def typical_cost(self, task: Task) -> float:
        """Forecast the cost of a query on a large graph whose walks soon leave any patch."""
        walks = _TYPICAL_MASS_AND_HEIGHT * self._walks_cost(task)
        return self._costs.walk_overhead + 2 * math.sqrt(walks * _TYPICAL_PATCH / self._mean_weight)

    def _walks_cost(self, task: Task) -> float:
        """Return the cost of the walks for residues of mass 1 and height 1."""
        return self._walks_per_range * _PATCH_BIAS * (task.length + 1) / task.tolerance * self._costs.walk(task.length)

    def attempt(self, task: Task, products_cost: float, forced: bool) -> Answer | int:
        """Return the answer. If products are cheaper or rounding rules out walks, return the edges visited so far.

        When forced, the rival counts only once the residues can be lowered no further.
        """
        residues, walk_cost = self._residues, self._costs.walk(task.length)
        most_cost, walks_cost, edges = math.inf if forced else products_cost, self._walks_cost(task), 0
        residues.start(task.s, task.t, task.length)
        while True:
            growth = residues.grow(self._r_max, walks_cost, _SMALLEST_BATCH * walk_cost, most_cost)
            if growth.is_too_costly:
                return edges + growth.edges
            push = residues.push()
            edges += push.edges
            if push.rest_bound <= max(push.rounding, 0 if forced else _NEGLIGIBLE_SHARE * task.tolerance):
                bound = push.rest_bound + push.rounding
                return Answer(push.exact_part, bound, True, edges + growth.edges) if bound <= task.tolerance else edges
            count = self._count_needed(task, push)
            is_final = growth.is_full or not push.converged or self._r_max is not None
            if is_final or count * walk_cost <= _MOST_WALKS_SHARE * (growth.cost + self._costs.walk_overhead):
                break
            walks_cost *= 2
        if math.isinf(count) or (count * walk_cost > products_cost and not (forced and push.converged)):
            return edges + growth.edges
        count = max(count, _SMALLEST_BATCH, 0 if self._r_max else _LEAST_WALKS_SHARE * growth.cost / walk_cost)
        return self._walk(task, push, _in_bands(count), edges + growth.edges)

    def _count_needed(self, task: Task, push: Push) -> float:
        if push.rounding > ROUNDING_SHARE * task.tolerance:
            return math.inf
        return self._confidence.count_needed(push.walk_bound, push.likely_square, task.tolerance - push.rounding)

    def _walk(self, task: Task, push: Push, first_count: int, edges: int) -> Answer:
        bound, length, rounding = push.walk_bound, task.length, push.rounding
        stream, tolerance, wanted = stream_of(task.seed), task.tolerance - rounding, first_count
        count, steps, total, squares, covariance = 0, 0, 0.0, 0.0, 0.0
        while True:
            refuse_days_of_work(length * wanted, "bisper", WAY_OUT)
            batch = min(wanted - count, _LARGEST_BATCH, _in_bands(WORK_PER_CALL / (length + 1)))
            part = self._residues.walk(batch, stream)
            count, steps = count + batch, steps + part.steps
            total, squares, covariance = total + part.total, squares + part.squares, covariance + part.covariance
            shift = 0.0
            if count > first_count and squares > 0 and math.isfinite(covariance):
                # Large samples prolong the sampling, which dilutes them. This undoes that bias to first order.
                elasticity = self._confidence.count_elasticity(bound, squares / count, tolerance)
                shift = elasticity * covariance / squares / count
            error_bound = self._confidence.deviation(bound, squares) / count + abs(shift) + rounding
            if count >= first_count and error_bound <= task.tolerance:
                return Answer(push.exact_part + total / count + shift, error_bound, False, edges, steps)
            checkpoint()
            needed = self._confidence.count_needed(bound, squares / count, tolerance)
            wanted = _in_bands(max(first_count, 1.1 * needed, 1.05 * count) if count >= first_count else first_count)
