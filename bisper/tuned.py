"""BiSPER, tuned: the paper's estimator and its (eps, p_f) guarantee, by the cheapest route.

A query pushes e_s - e_t and samples what is left, with r_max set from the work that a trial push took. Where whole
products would be cheaper, it sums a Chebyshev series, whose bound is certain. Costs are counted, never clocked, so
an estimate depends on its seed alone.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bisper.algorithm import Answer
from bisper.confidence import ConfidenceSequence
from bisper.deadline import WORK_PER_CALL, checkpoint, refuse_days_of_work
from bisper.errors import BisperError, PrecisionError
from bisper.graph import Graph
from bisper.kernels.lanes import LANES
from bisper.kernels.randomness import stream_of
from bisper.moments import Recurrence, expansion, series_rounding
from bisper.parallel import batches_of
from bisper.parameters import normalise, one_of, optional, positive
from bisper.residues import Push, Residues
from bisper.truncation import WAY_OUT, SeriesParameters, SeriesQueries, Task

# Costs, in units of about a nanosecond.
_PRODUCT_EDGE, _PRODUCT_NODE = 0.35, 3.0
_PUSH_EDGE, _PUSH_VISIT, _PUSH_CALL = 1.2, 4.0, 8000.0
_WALK_STEP = 3.0

_TYPICAL_SQUARE = 2 / 25**2  # a pair of walks' squares, relative to the square of their bound
_LARGEST_BATCH = 1 << 16
_LONGEST_WALK = 1 << 20  # a batch of longer walks could not be interrupted in time
_ROUNDING_SHARE = 0.25  # of the tolerance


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
    """A Chebyshev series that is yet to be summed."""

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
        entries = len(graph.neighbours)
        self._product_cost = _PRODUCT_EDGE * entries + _PRODUCT_NODE * graph.node_count
        self._mean_weight = float(self.network.degrees.sum()) / max(1, entries)

    def estimate(self, s: int, t: int, length: int, seed: int) -> Answer:
        return self.estimate_all([(s, t, length, seed)])[0]

    def estimate_all(self, tasks: list[Task]) -> list[Answer]:
        """Pairs that are left to the Chebyshev series share its products."""
        outcomes = [self._sample_or_plan(*task) for task in tasks]
        answers = {place: outcome for place, outcome in enumerate(outcomes) if isinstance(outcome, Answer)}
        plans = [(place, outcome) for place, outcome in enumerate(outcomes) if isinstance(outcome, _Series)]
        for batch in batches_of(plans, LANES):
            pairs = np.array([tasks[place][:2] for place, _ in batch])
            values = self._recurrence(len(batch)).chebyshev_sums(pairs, [series.coefficients for _, series in batch])
            for (place, series), value in zip(batch, values, strict=True):
                bound = series.error_bound + self._rounding(value, tasks[place][2])
                answers[place] = Answer(value, bound, True, series.edges)
        return [answers[place] for place in range(len(tasks))]

    def _sample_or_plan(self, s: int, t: int, length: int, seed: int) -> Answer | _Series:
        first_term, parameters = self.first_term(s, t), self._parameters
        self._rounding(first_term, length)
        chebyshev = expansion(length)
        degree = chebyshev.degree_for((1 - _ROUNDING_SHARE) * self.tolerance / first_term)
        products, edges = ((length if degree is None else degree) + 1) // 2, 0
        forced = parameters.branch == "push" or parameters.r_max is not None
        if forced and length > _LONGEST_WALK:
            raise BisperError(f"walks of {length:,} steps are too long to sample. Leave out branch and r_max.")
        if parameters.branch != "products" and length <= _LONGEST_WALK:
            push, edges = self._push(s, t, length, math.inf if forced else products * self._product_cost)
            if push is not None:
                size = max(first_term, abs(push.exact_part) + push.walk_bound)
                return self._walk(push, length, seed, edges, self._rounding(size, length))
        refuse_days_of_work(products * self.network.product_work, "bisper", WAY_OUT)
        edges += products * len(self.network.neighbours)
        if degree is None:
            # Powers take more products than Chebyshev polynomials, but round less.
            value = self._recurrence(1).power_sums(np.array([[s, t]]), np.array([length])).item()
            return Answer(value, self._rounding(max(value, first_term), length), True, edges)
        bound = first_term * (chebyshev.dropped.item(degree) + chebyshev.rounding)
        return _Series(chebyshev.coefficients[: degree + 1], bound, edges)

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
        """Push with ever smaller r_max until pushes and walks cost about the same; None if that passes the limit.

        The push's cost goes as 1 / r_max and the walks' as r_max, so one push predicts the best r_max and its cost.
        """
        if cost_limit < 4 * _PUSH_CALL:
            return None, 0
        r_max, edges = self._parameters.r_max or self._trial_r_max(length), 0
        self._residues.start(s, t, length)
        while True:
            push = self._residues.push(r_max, cost_limit / _PUSH_EDGE)
            edges += push.edges
            if not push.finished:
                return None, edges
            push_cost = _PUSH_CALL + _PUSH_EDGE * push.edges + _PUSH_VISIT * push.visits
            walk_cost = _WALK_STEP * 2 * length * self._first_count(push.walk_bound)
            balanced_cost = 2 * math.sqrt(push_cost * walk_cost)
            if min(walk_cost, balanced_cost) > cost_limit:
                return None, edges
            if self._parameters.r_max or walk_cost < min(1.3 * balanced_cost, cost_limit) or walk_cost == 0:
                return push, edges
            r_max /= min(32.0, math.sqrt(walk_cost / push_cost))

    def _trial_r_max(self, length: int) -> float:
        """About ten times the best r_max of a typical social graph, so that the trial costs little."""
        return 0.8 * math.sqrt(self.tolerance / self._mean_weight) / (length + 1)

    def _first_count(self, bound: float) -> float:
        return self._confidence.count_needed(bound, _TYPICAL_SQUARE * bound**2, self.tolerance) if bound else 0.0

    def _walk(self, push: Push, length: int, seed: int, edges: int, rounding: float) -> Answer:
        bound = push.walk_bound
        if bound == 0:
            return Answer(push.exact_part, rounding, True, edges)
        stream, tolerance = stream_of(seed), self.tolerance - rounding
        wanted = first_count = math.ceil(self._first_count(bound))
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
