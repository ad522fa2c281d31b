"""What all whole-graph functions share: a factor, its selected inverse, and samples of what that leaves out."""

from functools import cached_property

import numpy as np

from bisper.accuracy import Accuracy
from bisper.graph import Graph
from bisper.graph.components import component_of_node
from bisper.graph.network import network_of, once_per_graph
from bisper.solver import costs
from bisper.solver.factor import Core
from bisper.solver.queries import Solver, SolverQueries, kept_solver
from bisper.solver.samples import Sampler
from bisper.solver.selected import SelectedInverse
from bisper.system.threads import thread_count
from bisper.whole.bounded import Bounded, Effort
from bisper.whole.intervals import variance_bound
from bisper.whole.masses import Mass
from bisper.whole.tally import Tally, take_tally

USUAL_WORTH = 3e9  # of exact answers: three seconds, or else what sampling would cost
_EXPECTED_SOLVES = 256
_CALL_COST = 2e4
_TRIAL_PAIRS = 8


@once_per_graph
def edges_of(graph: Graph) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return Core.whole(network_of(graph)).edges()


def labels_per_node(graph: Graph) -> np.ndarray:
    return np.bincount(graph.node_of_rank).astype(np.float64)


class Whole:
    """It does not refer to its graph, so it goes when the graph does."""

    def __init__(self, graph: Graph, worth: float) -> None:
        self.network, self.component, self.edges = network_of(graph), component_of_node(graph), edges_of(graph)
        self.solver = SolverQueries(graph, Solver(expected_pairs=_EXPECTED_SOLVES), worth)
        self.inverse = SelectedInverse(self.solver.plan)
        self.is_exact = self.solver.is_direct
        self._counts = labels_per_node(graph)
        self._exact_spreads: dict[Mass, tuple[np.ndarray, np.ndarray]] = {}
        self._latest: tuple[int, Tally] | None = None

    @cached_property
    def by_label(self) -> Mass:
        return Mass(self._counts, self.component)

    @cached_property
    def by_degree(self) -> Mass:
        return Mass(self.network.degrees, self.component)

    @cached_property
    def is_sampled(self) -> np.ndarray:
        """For each node: whether elimination left a core in its component."""
        return (
            np.bincount(self.component[self.solver.plan.core.nodes], minlength=len(self.component))[self.component] > 0
        )

    def threads(self, effort: Effort) -> int:
        return min(thread_count(effort.threads), self.solver.most_threads)

    def tally(self, effort: Effort, level: int, mass: Mass | None = None) -> Tally | None:
        """None if there is nothing to sample. The first level of the latest seed is kept."""
        if self.is_exact:
            return None
        masses = [self.by_label, self.by_degree]
        is_usual = level == 0 and mass in (None, *masses)
        if is_usual and (latest := self._latest) and latest[0] == effort.seed:
            return latest[1]
        sampler, wanted = Sampler(self.solver, self.inverse), masses if is_usual or mass is None else [mass]
        tally = take_tally(sampler, self.edges[:2], wanted, effort.seed, level, self.threads(effort))
        if is_usual:
            self._latest = effort.seed, tally
        return tally

    def exact_spreads(self, mass: Mass) -> tuple[np.ndarray, np.ndarray]:
        if mass not in (self.by_label, self.by_degree):
            return mass.exact_spreads(self.inverse)
        if mass not in self._exact_spreads:
            self._exact_spreads[mass] = mass.exact_spreads(self.inverse)
        return self._exact_spreads[mass]

    def spreads(self, mass: Mass, tally: Tally | None, p_f: float, downward: bool = False) -> Bounded:
        value, rounding = self.exact_spreads(mass)
        if tally is None:
            return Bounded(value, rounding, ~self.is_sampled)
        sampled = tally.spreads[mass]
        bound = np.where(self.is_sampled, variance_bound(sampled, tally.draw, p_f, downward), 0.0)
        return Bounded(value + sampled, rounding + bound, ~self.is_sampled)

    def solve_cost(self, tally: Tally | None) -> float:
        """Of one solve for all potentials, in the solver's units."""
        passes = 2 * len(self.solver.plan.factor.shares) + 4 * self.network.product_work
        return _CALL_COST + costs.LANE_ENTRY * (passes + (tally.work if tally else 0))

    def pair_cost(self, tally: Tally | None) -> float:
        return self.solve_cost(tally) if tally else self._direct_pair_cost

    @cached_property
    def _direct_pair_cost(self) -> float:
        places = np.linspace(0, len(self.edges[0]) - 1, _TRIAL_PAIRS).astype(np.int64)
        pairs = [(self.edges[0].item(place), self.edges[1].item(place)) for place in places]
        return _CALL_COST + sum(answer.edges_pushed for answer in self.solver.closest(pairs, Accuracy(rtol=0.1))) / len(
            pairs
        )


@once_per_graph
def _kept(_: Graph) -> dict[float, Whole]:
    return {}


def prepared(graph: Graph, worth: float = USUAL_WORTH) -> Whole:
    """A graph keeps its usual preparation, and the latest costlier one if that is exact."""
    kept = _kept(graph)
    if worth in kept:
        return kept[worth]
    for other in kept.keys() - {USUAL_WORTH}:
        kept.pop(other, None)
    whole = Whole(graph, worth)
    if worth == USUAL_WORTH or whole.is_exact:
        kept[worth] = whole
    return whole


def solver_for(graph: Graph, solves: int) -> SolverQueries:
    """A few solves do not justify the shared preparation, but they use it if it is there."""
    whole = _kept(graph).get(USUAL_WORTH)
    return whole.solver if whole else kept_solver(graph, Solver.for_pairs(solves))
