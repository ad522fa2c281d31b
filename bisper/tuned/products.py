"""The tuned BiSPER without random walks: it takes the cheapest route whose rounding error fits the tolerance.

Gauss quadrature takes the fewest products. Power iteration takes more, and has a smaller rounding error. Quadrature
in double-double arithmetic has hardly any.

Their step counts are known in advance, and their work grows with L even on a tiny graph. Where that work would be too
much, the terms that are provably negligible are left out, and the double-double quadrature stops as soon as it has
converged. If it does not converge within the steps that the same limit allows, the query is refused.
"""

from decimal import Decimal
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from bisper.algorithm import Answer
from bisper.deadline import refuse_days_of_work
from bisper.errors import BisperError
from bisper.graph.components import Components, find_components
from bisper.graph.network import Network
from bisper.kernels.lanes import LANES
from bisper.series.ball import Ball
from bisper.series.chebyshev import expansion
from bisper.series.double_double_quadrature import DOUBLE_DOUBLE_COST, converged_gauss_sum, double_double_gauss_sum
from bisper.series.moments import Recurrence
from bisper.series.quadrature import Goal, Integral, goal_of, integrate
from bisper.series.queries import Task
from bisper.series.rounding import double_double_rounding, series_rounding
from bisper.series.tail import NEGLIGIBLE_TAIL, sufficient_length
from bisper.series.truncation import WAY_OUT
from bisper.system.threads import batches_of

ROUNDING_SHARE = 0.25  # this fraction of the tolerance is kept for the rounding that grows with the sum
_DOUBLE_DOUBLE_SHARE = 1 / 16  # of the tolerance. The steps grow only as the root of its logarithm.
_LIKELY_STEPS = 0.45  # the fraction of the a priori steps that quadrature takes where walks compete, rounded down
_BALL_COPY, _BALL_STEP = 8.0, 0.6  # for each entry of the last ball, as in `costs.py`
_FEW_NODES = 16  # on so few nodes the Krylov space soon ends, which keeps the tridiagonal matrix small
_MOST_LENGTH_WORK = 1e10  # in edge visits, or some ten seconds: the limit on the work that a length alone causes
_LONGEST_SERIES = 3 * 10**11  # the Chebyshev coefficients of a longer one would take hundreds of megabytes
_STEPS_ON_ANY_GRAPH = 256  # however large the graph, a query that waits for convergence may take this many steps
_POWER_STEP_WORK = 64  # in edge visits, for the exact summation of a step's two terms


class Plan(NamedTuple):
    task: Task
    first_term: float
    route: Literal["quadrature", "powers", "double_double", "until_converged"]
    steps: int  # at most
    error_bound: float  # without the rounding that grows with the sum, and for quadrature without its own error
    goal: Goal | None = None  # for quadrature
    edges: int = 0  # spent on earlier attempts

    @property
    def cost(self) -> int:
        """Return the most work that the plan takes, counted in matrix-vector products."""
        return self.steps * (1 if self.route in ("quadrature", "powers") else DOUBLE_DOUBLE_COST)

    @property
    def likely_cost(self) -> float:
        return self.cost * (_LIKELY_STEPS if self.route == "quadrature" else 1)


class Products:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._recurrences: dict[int, Recurrence] = {}

    def plan(self, task: Task, first_term: float) -> Plan:
        if task.length > _LONGEST_SERIES or series_rounding(first_term, task.length) > ROUNDING_SHARE * task.tolerance:
            return self.double_double_plan(task, first_term)
        return self._within_limit(self._cheapest_plan(task, first_term))

    def double_double_plan(self, task: Task, first_term: float) -> Plan:
        if task.length > _LONGEST_SERIES:
            return self._plan_until_converged(task, first_term)
        return self._within_limit(_a_priori_double_double_plan(task, first_term))

    def summed_length(self, s: int, t: int, length: int) -> int:
        """Return the most terms that any plan sums for this length."""
        return length if length <= _LONGEST_SERIES else self._sufficient_length(s, t, length)

    def _cheapest_plan(self, task: Task, first_term: float) -> Plan:
        series, allowed = expansion(task.length), (1 - ROUNDING_SHARE) * task.tolerance / first_term
        if allowed >= 2 * series.rounding:
            goal = goal_of(series, allowed - series.rounding)
            return Plan(task, first_term, "quadrature", goal.most_steps, first_term * series.rounding, goal)
        powers, precise = (
            Plan(task, first_term, "powers", (task.length + 1) // 2, 0.0),
            _a_priori_double_double_plan(task, first_term),
        )
        if self._network.node_count <= _FEW_NODES:
            return powers if powers.cost <= precise.cost else precise
        return min(powers, precise, key=self._work)

    def _within_limit(self, plan: Plan) -> Plan:
        """Replace a plan whose length causes too much work: L / 2 products, or a tridiagonal one for each term."""
        if plan.route == "powers":
            work = plan.steps * (self._network.product_work + _POWER_STEP_WORK)
        else:
            work = plan.cost * len(expansion(plan.task.length).coefficients)
        return plan if work <= _MOST_LENGTH_WORK else self._plan_until_converged(plan.task, plan.first_term)

    def _plan_until_converged(self, task: Task, first_term: float) -> Plan:
        length = self._sufficient_length(task.s, task.t, task.length)
        if length > _LONGEST_SERIES:
            raise _too_long(length)
        budget = int(_MOST_LENGTH_WORK / DOUBLE_DOUBLE_COST)
        on_graph = max(_STEPS_ON_ANY_GRAPH, budget // self._network.product_work)
        steps = min(budget // len(expansion(length).coefficients), on_graph)
        return Plan(task._replace(length=length), first_term, "until_converged", steps, NEGLIGIBLE_TAIL * first_term)

    def _sufficient_length(self, s: int, t: int, length: int) -> int:
        return sufficient_length(self._components, self._network.lightest, s, t, length)

    @cached_property
    def _components(self) -> Components:
        return find_components(self._network)

    def check_work(self, plan: Plan) -> None:
        refuse_days_of_work(self._work(plan), "bisper", WAY_OUT)

    def _work(self, plan: Plan) -> int:
        """Count the edge visits.
        Quadrature also multiplies by its tridiagonal matrix, which has a row for each step.
        """
        return plan.cost * (self._network.product_work + (0 if plan.route == "powers" else plan.steps))

    def in_ball(self, plan: Plan, most_cost: float) -> Answer | None:
        """Run the quadrature on the ball that its steps reach. Return None if that would cost more than `most_cost`."""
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
        if plan.route == "double_double":
            (value, steps), bound = double_double_gauss_sum(network, s, t, length, plan.steps), 0.0
        else:
            tolerance = _DOUBLE_DOUBLE_SHARE * plan.task.tolerance / plan.first_term
            if (integral := converged_gauss_sum(network, s, t, length, plan.steps, tolerance)) is None:
                raise _too_long(length)
            value, bound, steps = integral.value, plan.first_term * integral.bound, integral.steps
        bound += plan.error_bound + double_double_rounding(max(value, plan.first_term), length, network.node_count)
        return Answer(value, bound, True, plan.edges + steps * len(network.neighbours))

    def _in_doubles(self, plan: Plan, value: float, further_bound: float, own_edges: int) -> Answer:
        """Return the answer, or repeat the query in double-double if the sum's rounding passes the tolerance."""
        bound, edges = plan.error_bound + further_bound, plan.edges + own_edges
        if bound <= plan.task.tolerance:
            return Answer(value, bound, True, edges)
        return self.run([self.double_double_plan(plan.task, plan.first_term)._replace(edges=edges)])[0]

    def _recurrence(self, pairs: int) -> Recurrence:
        width = 1 if pairs == 1 else LANES
        if width not in self._recurrences:
            self._recurrences[width] = Recurrence(self._network, width)
        return self._recurrences[width]


def _a_priori_double_double_plan(task: Task, first_term: float) -> Plan:
    series = expansion(task.length)
    steps = series.steps_for(_DOUBLE_DOUBLE_SHARE * task.tolerance / first_term)
    return Plan(task, first_term, "double_double", steps, first_term * series.error_after(steps))


def _too_long(length: int) -> BisperError:
    return BisperError(
        f"bisper would have to sum about {Decimal(length):.1e} terms, which would take too long because random walks "
        "mix slowly on this graph. Use the method `solver` for the untruncated resistance, "
        "or give a length of at most 10**7."
    )
