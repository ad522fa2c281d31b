"""The resistances across all edges, and from one node to all."""

import math

import numpy as np

from bisper.algorithm import Answer
from bisper.graph import Graph
from bisper.kernels.lanes import LANES
from bisper.kernels.machine import ROUNDOFF
from bisper.solver.queries import SolverQueries
from bisper.system.progress import report
from bisper.system.threads import batches_of, in_threads, thread_count
from bisper.whole.bounded import Bounded, Effort
from bisper.whole.intervals import variance_bound
from bisper.whole.masses import MEAN_ROUNDINGS, Mass
from bisper.whole.preparation import Whole, edges_of
from bisper.whole.tally import Tally

_SOLVE_SHARE = 0.01  # of a typical sampled bound, which the source's solve may add


def solve_pairs(solver: SolverQueries, first: np.ndarray, second: np.ndarray, effort: Effort) -> Bounded:
    pairs = list(zip(first.tolist(), second.tolist(), strict=True))
    batches = batches_of(pairs, LANES * (32 if solver.is_direct else 1))
    threads = min(thread_count(effort.threads), solver.most_threads)
    answers: list[Answer] = []
    for batch in in_threads(lambda batch: solver.closest(batch, effort.accuracy), batches, threads):
        answers += batch
        report(f"solving pairs: {len(answers) / len(pairs):.0%}")
    value, bound = (np.array([answer[field] for answer in answers], np.float64) for field in range(2))
    return Bounded(value, bound, np.ones(len(pairs), np.bool_))


class _Pairs:
    finest = ROUNDOFF

    def __init__(self, first: np.ndarray, second: np.ndarray) -> None:
        self._first, self._second = first, second

    def from_matrix(self, matrix: Bounded) -> Bounded:
        return matrix.at((self._first, self._second))

    def cost(self, whole: Whole, tally: Tally | None, entries: int) -> float:
        return entries * whole.pair_cost(tally)

    def solve(self, whole: Whole, places: np.ndarray, found: Bounded, effort: Effort) -> Bounded:
        return solve_pairs(whole.solver, self._first[places], self._second[places], effort)


class AllEdges(_Pairs):
    """In the order of `edges_of`."""

    def __init__(self, graph: Graph) -> None:
        super().__init__(*edges_of(graph)[:2])

    def mass(self, whole: Whole) -> None:
        return None

    def estimate(self, whole: Whole, tally: Tally | None, effort: Effort, p_f: float) -> Bounded:
        first, second, weights = whole.edges
        exact, rounding = whole.inverse.across(first, second)
        value, bound = exact, rounding
        if tally:
            value, bound = exact + tally.edges, rounding + variance_bound(tally.edges, tally.draw, p_f)
        # For certain, R lies between that of either end's star and that of the edge alone.
        inverse_degrees, slack = whole.network.inverse_degrees, (whole.network.longest_row + 4) * ROUNDOFF
        star = np.maximum(inverse_degrees[first], inverse_degrees[second]) * (1 - slack)
        lower, upper = np.fmax(star, exact - rounding), 1 / weights
        value = np.fmin(np.fmax(value, lower), upper)
        width = np.maximum(value - lower, upper - value) + 4 * ROUNDOFF * upper
        if tally is None:
            return Bounded(value, np.fmin(bound, width), np.ones(len(value), np.bool_))
        width = np.where(whole.is_sampled[first], width, np.fmin(rounding, width))
        certain = ~(width > bound + rounding + 8 * ROUNDOFF * upper)
        return Bounded(value, np.where(certain, width, bound), certain)


class FromSource(_Pairs):
    """By node number. With y the potentials for e_s - rho, less their mean, R(s, v) = K_v + y_s - 2 y_v."""

    def __init__(self, graph: Graph, source: int) -> None:
        super().__init__(np.full(graph.node_count, source), np.arange(graph.node_count))
        self._source = source

    def mass(self, whole: Whole) -> Mass:
        return whole.by_degree

    def estimate(self, whole: Whole, tally: Tally | None, effort: Effort, p_f: float) -> Bounded:
        source, mass = self._source, whole.by_degree
        result = Bounded.exactly(np.full(len(whole.component), np.inf))
        others = np.flatnonzero(whole.component == whole.component[source])
        if len(others) > 1:
            spreads = whole.spreads(mass, tally, p_f).at(others)
            roots, least = np.sqrt(spreads.value + spreads.bound), whole.network.inverse_degrees
            allowed = effort.accuracy.goal(least.item(source))
            if tally and effort.accuracy.is_default:
                allowed = max(allowed, _SOLVE_SHARE * float(np.median(spreads.bound)))
            goal = np.nan_to_num([(allowed / (8 * roots.max())) ** 2])
            solved = whole.solver.potentials(mass.demands([source], 1), lambda _: goal)
            potentials, distance = mass.centred(solved.values)[:, 0], solved.distance.item()
            noise = 2 * MEAN_ROUNDINGS * ROUNDOFF * np.abs(solved.values).max()
            own = potentials.item(source)
            error = distance * (distance + math.sqrt(abs(own) + noise) + 2 * roots) + 3 * noise
            value = np.fmax(spreads.value + own - 2 * potentials[others], 0.0)
            result.put(others, Bounded(value, spreads.bound + error + 4 * ROUNDOFF * spreads.value, spreads.certain))
        result.put(source, Bounded.exactly(0.0))
        return result
