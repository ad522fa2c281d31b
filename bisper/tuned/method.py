"""BiSPER, tuned: the paper's estimator and its (eps, p_f) guarantee, by the cheapest route.

A query pushes e_s - e_t and samples what is left, with r_max set from the work that a trial push took. Where whole
products would be cheaper, it takes Lanczos steps, whose bound is certain.
"""

import math
from dataclasses import dataclass

from bisper.algorithm import Answer
from bisper.deadline import WORK_PER_CALL, checkpoint, refuse_days_of_work
from bisper.errors import BisperError
from bisper.graph import Graph
from bisper.kernels.randomness import stream_of
from bisper.parameters import normalise, one_of, optional, positive
from bisper.series.queries import SeriesQueries, Task
from bisper.series.rounding import push_steps, series_rounding, wide_rounding
from bisper.series.truncation import WAY_OUT, SeriesParameters, Truncation
from bisper.tuned.confidence import ConfidenceSequence
from bisper.tuned.costs import Costs
from bisper.tuned.products import ROUNDING_SHARE, Plan, Products
from bisper.tuned.residues import Push, Residues

_SMALLEST_BATCH = 32
_LARGEST_BATCH = 1 << 16
_LONGEST_WALK = 1 << 20  # a batch of longer walks could not be interrupted in time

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

    def require_applicable(self, graph: Graph) -> None:
        """Any length will do, if one can be found."""
        Truncation(graph, self.length, self.eps)

    def prepare(self, graph: Graph) -> "TunedQueries":
        return TunedQueries(graph, self)


class TunedQueries(SeriesQueries):
    def __init__(self, graph: Graph, parameters: BiSPER) -> None:
        super().__init__(graph, parameters.length, parameters.eps)
        self._parameters = parameters
        self._forced = parameters.branch == "push" or parameters.r_max is not None
        self._confidence = ConfidenceSequence(parameters.p_f)
        self._residues = Residues(self.network)
        self._products = Products(self.network)
        self._costs = Costs(self.network)
        self._mean_weight = float(self.network.degrees.sum()) / max(1, len(graph.neighbours))

    def rounding(self, size: float, length: int) -> float:
        return wide_rounding(size, length, self.network.node_count)

    def check_work(self, task: Task) -> None:
        self._require_short_walks(task)
        self._products.check_work(self._products.wide_plan(task, self.first_term(task.s, task.t)))

    def estimate(self, task: Task) -> Answer:
        return self.estimate_all([task])[0]

    def estimate_all(self, tasks: list[Task]) -> list[Answer]:
        """Pairs that are left to products share them."""
        outcomes = [self._sample_or_plan(task) for task in tasks]
        summed = iter(self._products.run([outcome for outcome in outcomes if isinstance(outcome, Plan)]))
        return [outcome if isinstance(outcome, Answer) else next(summed) for outcome in outcomes]

    def _require_short_walks(self, task: Task) -> None:
        if self._forced and task.length > _LONGEST_WALK:
            raise BisperError(f"walks of {task.length:,} steps are too long to sample. Leave out branch and r_max.")

    def _sample_or_plan(self, task: Task) -> Answer | Plan:
        self._require_short_walks(task)
        first_term, room = self.first_term(task.s, task.t), ROUNDING_SHARE * task.tolerance
        plan = self._products.plan(task, first_term)
        if (
            self._parameters.branch == "products"
            or task.length > _LONGEST_WALK
            or series_rounding(first_term, task.length) > room
        ):
            return plan
        push, edges = self._push(task, math.inf if self._forced else _SAMPLING_SHARE * plan.cost * self._costs.product)
        if push is not None and (rounding := self._push_rounding(push, first_term, task.length)) <= room:
            return self._walk(task, push, edges, rounding)
        return plan._replace(edges=edges) if edges else plan

    def _push_rounding(self, push: Push, first_term: float, length: int) -> float:
        """A weighted step draws from a row's running sums, which round as a push into that node does."""
        longest = self.network.longest_row
        steps = length + push.layers * push_steps(min(longest, push.nodes))
        if push.walk_bound > 0 and not self.network.is_uniform:
            steps += length * push_steps(longest)
        return series_rounding(max(first_term, abs(push.exact_part) + push.walk_bound), steps)

    def _push(self, task: Task, cost_limit: float) -> tuple[Push | None, int]:
        """Push with ever smaller r_max until pushes and walks cost about the same; None if that passes the limit."""
        costs = self._costs
        if cost_limit < _FEWEST_PUSH_CALLS * costs.push_call:
            return None, 0
        self._residues.start(task.s, task.t, task.length)
        r_max, edges, allowed = self._parameters.r_max or self._trial_r_max(task), 0, _TRIAL_SHARE * cost_limit
        while True:
            push = self._residues.push(r_max, allowed / costs.push_edge)
            edges += push.edges
            if not push.finished:
                return None, edges
            walk_cost, factor, finer_cost = self._forecast(task, push)
            if walk_cost <= cost_limit and (self._parameters.r_max or walk_cost <= _FINER_PUSH_GAIN * finer_cost):
                return push, edges
            if finer_cost > cost_limit:
                return None, edges
            r_max, allowed = r_max / min(_LARGEST_REFINEMENT, _PUSH_BIAS * max(1.0, factor)), cost_limit

    def _forecast(self, task: Task, push: Push) -> tuple[float, float, float]:
        """The cost of walking now; the best factor to divide r_max by instead; and the cost of that push and its walks.

        A push costs in proportion to the factor. The walks for the range fall with it, and those for the variance
        with its square.
        """
        sample_cost = 2 * task.length * self._costs.walk_step  # a walk from s and one from t
        push_cost, count = self._costs.push(push.edges, push.visits, push.nodes), self._first_count(task, push)
        if count <= _SMALLEST_BATCH:
            return count * sample_cost, 1.0, math.inf
        for_range = self._confidence.count_needed(push.walk_bound, 0.0, task.tolerance) * sample_cost
        for_variance, factor = count * sample_cost - for_range, 1.0
        # The cost is least where push_cost factor^2 = for_range + 2 for_variance / factor.
        for _ in range(_FORECAST_ROUNDS):
            factor = math.sqrt((for_range + 2 * for_variance / factor) / push_cost)
        finer_walks = max(_SMALLEST_BATCH * sample_cost, for_range / factor + for_variance / factor**2)
        return count * sample_cost, factor, push_cost * factor + finer_walks

    def _trial_r_max(self, task: Task) -> float:
        """About fifteen times the best r_max of a typical social graph, so that the trial costs little."""
        return 2 * math.sqrt(task.tolerance / (self._mean_weight * self._costs.walk_step)) / (task.length + 1)

    def _first_count(self, task: Task, push: Push) -> float:
        if push.walk_bound == 0:
            return 0
        return max(_SMALLEST_BATCH, self._confidence.count_needed(push.walk_bound, push.likely_square, task.tolerance))

    def _walk(self, task: Task, push: Push, edges: int, rounding: float) -> Answer:
        bound, length = push.walk_bound, task.length
        if bound == 0:
            return Answer(push.exact_part, rounding, True, edges)
        stream, tolerance = stream_of(task.seed), task.tolerance - rounding
        wanted = first_count = math.ceil(self._first_count(task, push))
        count, total, squares, products = 0, 0.0, 0.0, 0.0
        while True:
            refuse_days_of_work(2 * length * wanted, "bisper", WAY_OUT)
            batch = min(wanted - count, _LARGEST_BATCH, max(64, WORK_PER_CALL // length))
            part = self._residues.walk(batch, stream)
            count, total, squares, products = count + batch, total + part[0], squares + part[1], products + part[2]
            shift = 0.0
            if count > first_count and squares > 0 and math.isfinite(products):
                # Large samples prolong the sampling, which dilutes them. This undoes that bias to first order.
                elasticity = self._confidence.count_elasticity(bound, squares / count, tolerance)
                shift = elasticity * (products / squares - total / count) / count
            error_bound = self._confidence.deviation(bound, squares) / count + abs(shift)
            if count >= first_count and error_bound + rounding <= task.tolerance:
                value = push.exact_part + total / count + shift
                return Answer(value, error_bound + rounding, False, edges, 2 * length * count)
            checkpoint()
            needed = self._confidence.count_needed(bound, squares / count, tolerance)
            wanted = math.ceil(max(first_count, 1.1 * needed, 1.05 * count))
