"""BiSPER, tuned: the paper's estimator and its (eps, p_f) guarantee, by the cheapest route.

A query takes Lanczos steps, whose bound is certain, if they stay in a small ball or the whole graph is cheap.
Else it follows the walk exactly on a patch around s and t, and samples what leaves the patch.
"""

from dataclasses import dataclass

from bisper.algorithm import Answer
from bisper.errors import BisperError
from bisper.graph import Graph
from bisper.parameters import normalise, one_of, optional, positive
from bisper.series.queries import SeriesQueries, Task
from bisper.series.rounding import double_double_rounding, series_rounding
from bisper.series.truncation import SeriesParameters, Truncation
from bisper.tuned.costs import Costs
from bisper.tuned.products import ROUNDING_SHARE, Plan, Products
from bisper.tuned.random_walks import RandomWalks

_LONGEST_WALK = 1 << 20  # a batch of longer walks could not be interrupted in time
_MOST_WEIGHT_RATIO = 1e18  # the ratio up to which all residues fit the range of float32
# Walks are not tried if they typically cost this many times the products. Near a tie, a patch that is given up wastes
# more than the others gain, and products reach the smaller error.
_MOST_WALKS_COST_RATIO = 1.1


@dataclass(frozen=True)
class BiSPER(SeriesParameters):
    r_max: float | None = None  # None: from measured work. A number forces a push with it.
    branch: str = "auto"  # or force "push" (and walk), or "products"

    def __post_init__(self) -> None:
        super().__post_init__()
        normalise(self, r_max=optional(positive), branch=one_of("auto", "push", "products"))
        if self.r_max is not None and self.branch == "products":
            raise BisperError(
                "r_max sets the threshold for pushes, but branch=products makes none. Leave one of them out."
            )

    def require_applicable(self, graph: Graph) -> None:
        """Accept any graph and length, unless an automatic length cannot be found."""
        Truncation(graph, self.length, self.eps)

    def prepare(self, graph: Graph) -> "TunedQueries":
        return TunedQueries(graph, self)


class TunedQueries(SeriesQueries):
    def __init__(self, graph: Graph, parameters: BiSPER) -> None:
        super().__init__(graph, parameters.length, parameters.eps)
        self._parameters = parameters
        self._forced = parameters.branch == "push" or parameters.r_max is not None
        self._random_walks = RandomWalks(self.network, parameters.p_f, parameters.r_max)
        self._products = Products(self.network)
        self._costs = Costs(self.network)

    def rounding(self, size: float, length: int) -> float:
        return double_double_rounding(size, length, self.network.node_count)

    def least_bound(self, s: int, t: int, length: int) -> float:
        return super().least_bound(s, t, self._products.summed_length(s, t, length))

    def check_work(self, task: Task) -> None:
        self._require_short_walks(task)
        self._products.check_work(self._products.double_double_plan(task, self.first_term(task.s, task.t)))

    def estimate(self, task: Task) -> Answer:
        return self.estimate_all([task])[0]

    def estimate_all(self, tasks: list[Task]) -> list[Answer]:
        """Answer the tasks. Those that need products with the whole graph share them in batches."""
        outcomes = [self._answer_or_plan(task) for task in tasks]
        plans = [outcome for outcome in outcomes if isinstance(outcome, Plan)]
        summed = iter(self._products.run(plans) if plans else ())
        return [outcome if isinstance(outcome, Answer) else next(summed) for outcome in outcomes]

    def _require_short_walks(self, task: Task) -> None:
        if self._forced and task.length > _LONGEST_WALK:
            raise BisperError(
                f"random walks of {task.length:,} steps are too long to sample. "
                "Leave out branch and r_max, so that the method can sum the series without walks."
            )

    def _answer_or_plan(self, task: Task) -> Answer | Plan:
        self._require_short_walks(task)
        first_term, network = self.first_term(task.s, task.t), self.network
        plan = self._products.plan(task, first_term)
        products_cost = plan.likely_cost * self._costs.product
        may_walk = (
            self._parameters.branch != "products"
            and task.length <= _LONGEST_WALK
            and series_rounding(first_term, task.length) <= ROUNDING_SHARE * task.tolerance
            and network.heaviest <= _MOST_WEIGHT_RATIO * network.lightest
        )
        if not (may_walk and self._forced):
            walks_cost = self._random_walks.typical_cost(task) if may_walk else products_cost
            if answer := self._products.in_ball(plan, min(products_cost, walks_cost)):
                return answer
            if (
                not may_walk
                or products_cost < self._costs.walk_overhead
                or _MOST_WALKS_COST_RATIO * products_cost < walks_cost
            ):
                return plan
        outcome = self._random_walks.attempt(task, products_cost, self._forced)
        return outcome if isinstance(outcome, Answer) else plan._replace(edges=outcome)
