"""BiSPER, tuned: the paper's estimator and its (eps, p_f) guarantee, by the cheapest route.

A query pushes e_s - e_t and samples what is left, with r_max set from the work that a trial push took. Where whole
products would be cheaper, it takes Lanczos steps, whose bound is certain.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bisper.algorithm import Answer
from bisper.deadline import WORK_PER_CALL, checkpoint, refuse_days_of_work
from bisper.errors import BisperError, PrecisionError
from bisper.graph import Graph
from bisper.kernels.lanes import LANES
from bisper.kernels.randomness import stream_of
from bisper.parameters import normalise, one_of, optional, positive
from bisper.series.moments import Recurrence, expansion, series_rounding
from bisper.series.truncation import WAY_OUT, SeriesParameters, SeriesQueries, Task
from bisper.system.threads import batches_of
from bisper.tuned.confidence import ConfidenceSequence
from bisper.tuned.costs import Costs
from bisper.tuned.residues import Push, Residues

_SMALLEST_BATCH = 32
_LARGEST_BATCH = 1 << 16
_LONGEST_WALK = 1 << 20  # a batch of longer walks could not be interrupted in time
_ROUNDING_SHARE = 0.25  # of the tolerance

_SAMPLING_SHARE = 0.25  # of the products' cost. Sampling must win clearly, since they are more accurate, and certain.
_FEWEST_PUSH_CALLS = 8  # a limit that pays for fewer is not worth a trial
_TRIAL_SHARE = 1 / 16  # of the limit. A trial that takes more shows that the real push would pass it.
_FINER_PUSH_GAIN = 1.2  # the least forecast gain for which the push is done again
_PUSH_BIAS = 1.6  # erring towards the push costs little time at this eps, and lowers the error that is reached
_LARGEST_REFINEMENT = 50.0  # of r_max at once, since the forecast holds only nearby
_FORECAST_ROUNDS = 4  # of the fixed-point iteration for the best factor


@dataclass(frozen=True)
class BiSPER(SeriesParameters):
    r_max: float | None = None  # None: from measured work. A number forces a push with it.
    branch: str = "auto"  # or force "push" (and walk), or "products"

    def __post_init__(self) -> None:
        super().__post_init__()
        normalise(self, r_max=optional(positive), branch=one_of("auto", "push", "products"))
        if self.r_max is not None and self.branch == "products":
            raise BisperError("r_max has no meaning with branch=products. Leave one of them out.")

    def prepare(self, graph: Graph) -> "TunedQueries":
        return TunedQueries(graph, self)


class _Series(NamedTuple):
    """A quadrature that is yet to be run."""

    steps: int
    coefficients: np.ndarray
    error_bound: float
    edges: int


class TunedQueries(SeriesQueries):
    def __init__(self, graph: Graph, parameters: BiSPER) -> None:
        super().__init__(graph, parameters.length, parameters.eps)
        self._parameters = parameters
        self._confidence = ConfidenceSequence(parameters.p_f)
        self._residues = Residues(self.network)
        self._recurrences: dict[int, Recurrence] = {}
        self._costs = Costs(self.network)
        self._mean_weight = float(self.network.degrees.sum()) / max(1, len(graph.neighbours))

    def estimate(self, s: int, t: int, length: int, seed: int) -> Answer:
        return self.estimate_all([(s, t, length, seed)])[0]

    def estimate_all(self, tasks: list[Task]) -> list[Answer]:
        """Pairs that are left to quadrature share its products."""
        outcomes = [self._sample_or_plan(*task) for task in tasks]
        answers = {place: outcome for place, outcome in enumerate(outcomes) if isinstance(outcome, Answer)}
        plans = [(place, outcome) for place, outcome in enumerate(outcomes) if isinstance(outcome, _Series)]
        for batch in batches_of(plans, LANES):
            pairs = np.array([tasks[place][:2] for place, _ in batch])
            steps, coefficients = [series.steps for _, series in batch], [series.coefficients for _, series in batch]
            values = self._recurrence(len(batch)).gauss_sums(pairs, steps, coefficients)
            for (place, series), value in zip(batch, values, strict=True):
                bound = series.error_bound + self._rounding(value, tasks[place][2])
                answers[place] = Answer(value, bound, True, series.edges)
        return [answers[place] for place in range(len(tasks))]

    def _sample_or_plan(self, s: int, t: int, length: int, seed: int) -> Answer | _Series:
        first_term, parameters = self.first_term(s, t), self._parameters
        self._rounding(first_term, length)
        chebyshev = expansion(length)
        steps = chebyshev.steps_for((1 - _ROUNDING_SHARE) * self.tolerance / first_term)
        products, edges = steps or (length + 1) // 2, 0
        forced = parameters.branch == "push" or parameters.r_max is not None
        if forced and length > _LONGEST_WALK:
            raise BisperError(f"walks of {length:,} steps are too long to sample. Leave out branch and r_max.")
        if parameters.branch != "products" and length <= _LONGEST_WALK:
            cost_limit = math.inf if forced else _SAMPLING_SHARE * products * self._costs.product
            push, edges = self._push(s, t, length, cost_limit)
            if push is not None:
                size = max(first_term, abs(push.exact_part) + push.walk_bound)
                return self._walk(push, length, seed, edges, self._rounding(size, length))
        refuse_days_of_work(products * (self.network.product_work + products), "bisper", WAY_OUT)
        edges += products * len(self.network.neighbours)
        if steps is None:
            # Powers take more products than quadrature, but round less.
            value = self._recurrence(1).power_sums(np.array([[s, t]]), np.array([length])).item()
            return Answer(value, self._rounding(max(value, first_term), length), True, edges)
        return _Series(steps, chebyshev.coefficients, first_term * chebyshev.error_after(steps), edges)

    def _rounding(self, size: float, length: int) -> float:
        """The allowance for a sum of this size. Raises if it is more than the share of eps that is kept for it."""
        rounding = series_rounding(size, length)
        if rounding > _ROUNDING_SHARE * self.tolerance:
            least = 2 * rounding / _ROUNDING_SHARE
            raise PrecisionError(f"rounding over {length:,} steps allows no eps below {least:.1e} here. {WAY_OUT}")
        return rounding

    def _recurrence(self, pairs: int) -> Recurrence:
        width = 1 if pairs == 1 else LANES
        if width not in self._recurrences:
            self._recurrences[width] = Recurrence(self.network, width)
        return self._recurrences[width]

    def _push(self, s: int, t: int, length: int, cost_limit: float) -> tuple[Push | None, int]:
        """Push with ever smaller r_max until pushes and walks cost about the same; None if that passes the limit."""
        costs = self._costs
        if cost_limit < _FEWEST_PUSH_CALLS * costs.push_call:
            return None, 0
        self._residues.start(s, t, length)
        r_max, edges, allowed = self._parameters.r_max or self._trial_r_max(length), 0, _TRIAL_SHARE * cost_limit
        while True:
            push = self._residues.push(r_max, allowed / costs.push_edge)
            edges += push.edges
            if not push.finished:
                return None, edges
            walk_cost, factor, finer_cost = self._forecast(push, length)
            if walk_cost <= cost_limit and (self._parameters.r_max or walk_cost <= _FINER_PUSH_GAIN * finer_cost):
                return push, edges
            if finer_cost > cost_limit:
                return None, edges
            r_max, allowed = r_max / min(_LARGEST_REFINEMENT, _PUSH_BIAS * max(1.0, factor)), cost_limit

    def _forecast(self, push: Push, length: int) -> tuple[float, float, float]:
        """The cost of walking now; the best factor to divide r_max by instead; and the cost of that push and its walks.

        A push costs in proportion to the factor. The walks for the range fall with it, and those for the variance
        with its square.
        """
        sample_cost = 2 * length * self._costs.walk_step  # a walk from s and one from t
        push_cost, count = self._costs.push(push.edges, push.visits, push.nodes), self._first_count(push)
        if count <= _SMALLEST_BATCH:
            return count * sample_cost, 1.0, math.inf
        for_range = self._confidence.count_needed(push.walk_bound, 0.0, self.tolerance) * sample_cost
        for_variance, factor = count * sample_cost - for_range, 1.0
        # The cost is least where push_cost factor^2 = for_range + 2 for_variance / factor.
        for _ in range(_FORECAST_ROUNDS):
            factor = math.sqrt((for_range + 2 * for_variance / factor) / push_cost)
        finer_walks = max(_SMALLEST_BATCH * sample_cost, for_range / factor + for_variance / factor**2)
        return count * sample_cost, factor, push_cost * factor + finer_walks

    def _trial_r_max(self, length: int) -> float:
        """About fifteen times the best r_max of a typical social graph, so that the trial costs little."""
        return 2 * math.sqrt(self.tolerance / (self._mean_weight * self._costs.walk_step)) / (length + 1)

    def _first_count(self, push: Push) -> float:
        if push.walk_bound == 0:
            return 0
        return max(_SMALLEST_BATCH, self._confidence.count_needed(push.walk_bound, push.likely_square, self.tolerance))

    def _walk(self, push: Push, length: int, seed: int, edges: int, rounding: float) -> Answer:
        bound = push.walk_bound
        if bound == 0:
            return Answer(push.exact_part, rounding, True, edges)
        stream, tolerance = stream_of(seed), self.tolerance - rounding
        wanted = first_count = math.ceil(self._first_count(push))
        count, total, squares, products = 0, 0.0, 0.0, 0.0
        while True:
            refuse_days_of_work(2 * length * wanted, "bisper", WAY_OUT)
            batch = min(wanted - count, _LARGEST_BATCH, max(64, WORK_PER_CALL // length))
            part = self._residues.walk(batch, stream)
            count, total, squares, products = count + batch, total + part[0], squares + part[1], products + part[2]
            shift = 0.0
            if count > first_count and squares > 0:
                # Large samples prolong the sampling, which dilutes them. This undoes that bias to first order.
                elasticity = self._confidence.count_elasticity(bound, squares / count, tolerance)
                shift = elasticity * (products / squares - total / count) / count
            error_bound = self._confidence.deviation(bound, squares) / count + abs(shift)
            if count >= first_count and error_bound <= tolerance:
                value = push.exact_part + total / count + shift
                return Answer(value, error_bound + rounding, False, edges, 2 * length * count)
            checkpoint()
            needed = self._confidence.count_needed(bound, squares / count, tolerance)
            wanted = math.ceil(max(first_count, 1.1 * needed, 1.05 * count))
