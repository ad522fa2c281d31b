"""The tuned BiSPER without sampling: the cheapest of three routes whose rounding fits the tolerance.

Quadrature takes the fewest products. Powers take more and round less. Wide quadrature hardly rounds at all.
"""

from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from bisper.algorithm import Answer
from bisper.deadline import refuse_days_of_work
from bisper.graph.network import Network
from bisper.kernels.lanes import LANES
from bisper.series.ball import Ball
from bisper.series.chebyshev import expansion
from bisper.series.moments import Recurrence
from bisper.series.quadrature import Goal, Integral, goal_of, integrate
from bisper.series.queries import Task
from bisper.series.rounding import series_rounding, wide_rounding
from bisper.series.truncation import WAY_OUT
from bisper.series.wide_quadrature import WIDE_PRICE, wide_gauss_sum
from bisper.system.threads import batches_of

ROUNDING_SHARE = 0.25  # of the tolerance, kept for the rounding that grows with the sum
_WIDE_QUADRATURE_SHARE = 1 / 16  # of the tolerance. The steps grow only as the root of its logarithm.
_LIKELY_STEPS = 0.45  # of the most, on a graph where sampling competes; a little less, since their bound is certain
_BALL_COPY, _BALL_STEP = 8.0, 0.6  # for each entry of the last ball, as in `costs.py`
_FEW_NODES = 16  # on which the Krylov space ends, and keeps the quadrature's matrix small


class Plan(NamedTuple):
    task: Task
    first_term: float
    route: Literal["quadrature", "powers", "wide"]
    steps: int  # at most
    error_bound: float  # without the rounding that grows with the sum, and for quadrature without its own error
    goal: Goal | None = None  # for quadrature
    edges: int = 0  # spent on earlier attempts

    @property
    def cost(self) -> int:
        """In products."""
        return self.steps * (WIDE_PRICE if self.route == "wide" else 1)

    @property
    def likely_cost(self) -> float:
        return self.cost * (_LIKELY_STEPS if self.route == "quadrature" else 1)


class Products:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._recurrences: dict[int, Recurrence] = {}

    def plan(self, task: Task, first_term: float) -> Plan:
        if series_rounding(first_term, task.length) > ROUNDING_SHARE * task.tolerance:
            return self.wide_plan(task, first_term)
        _refuse_endless_length(task.length)
        series, allowed = expansion(task.length), (1 - ROUNDING_SHARE) * task.tolerance / first_term
        if allowed >= 2 * series.rounding:
            goal = goal_of(series, allowed - series.rounding)
            return Plan(task, first_term, "quadrature", goal.most_steps, first_term * series.rounding, goal)
        powers, wide = Plan(task, first_term, "powers", (task.length + 1) // 2, 0.0), self.wide_plan(task, first_term)
        if self._network.node_count <= _FEW_NODES:
            return powers if powers.cost <= wide.cost else wide
        return min(powers, wide, key=self._work)

    def wide_plan(self, task: Task, first_term: float) -> Plan:
        _refuse_endless_length(task.length)
        series = expansion(task.length)
        steps = series.steps_for(_WIDE_QUADRATURE_SHARE * task.tolerance / first_term)
        return Plan(task, first_term, "wide", steps, first_term * series.error_after(steps))

    def check_work(self, plan: Plan) -> None:
        refuse_days_of_work(self._work(plan), "bisper", WAY_OUT)

    def _work(self, plan: Plan) -> int:
        """Quadrature also multiplies by its own matrix, which has a row for each step."""
        return plan.cost * (self._network.product_work + (0 if plan.route == "powers" else plan.steps))

    def in_ball(self, plan: Plan, most_cost: float) -> Answer | None:
        """The quadrature, if its steps reach so little of the graph that they cost no more."""
        if plan.goal is None:
            return None
        start = self._ball.start(
            plan.task.s, plan.task.t, plan.steps, most_cost / (_BALL_COPY + _BALL_STEP * plan.steps)
        )
        if start is None:
            return None
        (integral,) = integrate(start, [plan.goal])
        return self._integrated(plan, integral, self._ball.entries_visited(integral.steps))

    @cached_property
    def _ball(self) -> Ball:
        return Ball(self._network)

    def run(self, plans: list[Plan]) -> list[Answer]:
        for plan in plans:
            self.check_work(plan)
        goals, answers = {place: plan.goal for place, plan in enumerate(plans) if plan.goal}, {}
        for batch in batches_of(list(goals), LANES):
            start = self._recurrence(len(batch)).lanczos_start(np.array([plans[place].task[:2] for place in batch]))
            for place, integral in zip(batch, integrate(start, [goals[place] for place in batch]), strict=True):
                answers[place] = self._integrated(
                    plans[place], integral, integral.steps * len(self._network.neighbours)
                )
        return [answers.get(place) or self._alone(plan) for place, plan in enumerate(plans)]

    def _integrated(self, plan: Plan, integral: Integral, edges: int) -> Answer:
        value = plan.first_term * integral.value
        return self._in_doubles(
            plan, value, plan.first_term * integral.bound + series_rounding(abs(value), plan.task.length), edges
        )

    def _alone(self, plan: Plan) -> Answer:
        network, (s, t, length, _, _) = self._network, plan.task
        if plan.route == "powers":
            value = self._recurrence(1).power_sums(np.array([[s, t]]), np.array([length])).item()
            return self._in_doubles(
                plan, value, series_rounding(max(value, plan.first_term), length), plan.steps * len(network.neighbours)
            )
        value, steps = wide_gauss_sum(network, s, t, length, plan.steps)
        bound = plan.error_bound + wide_rounding(max(value, plan.first_term), length, network.node_count)
        return Answer(value, bound, True, plan.edges + steps * len(network.neighbours))

    def _in_doubles(self, plan: Plan, value: float, further_bound: float, own_edges: int) -> Answer:
        """The answer, unless the sum has turned out too large for its rounding."""
        bound, edges = plan.error_bound + further_bound, plan.edges + own_edges
        if bound <= plan.task.tolerance:
            return Answer(value, bound, True, edges)
        return self.run([self.wide_plan(plan.task, plan.first_term)._replace(edges=edges)])[0]

    def _recurrence(self, pairs: int) -> Recurrence:
        width = 1 if pairs == 1 else LANES
        if width not in self._recurrences:
            self._recurrences[width] = Recurrence(self._network, width)
        return self._recurrences[width]


def _refuse_endless_length(length: int) -> None:
    """Before the coefficients fill memory. Such a length takes over sqrt(10 L) steps, on a matrix as large."""
    refuse_days_of_work(10 * length, "bisper", WAY_OUT)
