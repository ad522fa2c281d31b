"""The resistances across all edges, and from one node to all."""

import math

import numpy as np

from bisper.bounded import Bounded
from bisper.graph import Graph
from bisper.kernels.machine import ROUNDOFF
from bisper.measures.distributions import MEAN_ROUNDINGS, Distribution
from bisper.measures.intervals import variance_bound
from bisper.measures.inverse_model import InverseModel, edges_of
from bisper.measures.moments import Moments
from bisper.request import Request
from bisper.solver.inverse.dense import DenseInverse
from bisper.solver.pairs import Pairs
from bisper.solver.refinement import Workspace

_SOLVE_FRACTION = 0.01  # of a typical sampled bound, which the source's solve may add


class _ResistancesOfPairs:
    finest = ROUNDOFF

    def __init__(self, first: np.ndarray, second: np.ndarray) -> None:
        self._first, self._second = first, second

    def from_dense(self, inverse: DenseInverse) -> Bounded:
        return inverse.resistances(self._first, self._second)

    def cost(self, model: InverseModel, moments: Moments | None, entries: int) -> float:
        return entries * model.pair_cost(moments)

    def solve(
        self, model: InverseModel, places: np.ndarray, found: Bounded, request: Request, budget: float
    ) -> Bounded:
        pairs = np.column_stack([self._first[places], self._second[places]])
        return Pairs(model.factorization, pairs, request.threads, budget).solve(request.accuracy).found


class AllEdges(_ResistancesOfPairs):
    """The entries are in the order of `edges_of`."""

    def __init__(self, graph: Graph) -> None:
        super().__init__(*edges_of(graph)[:2])

    def distribution(self, model: InverseModel) -> None:
        return None

    def estimate(self, model: InverseModel, moments: Moments | None, request: Request, p_f: float) -> Bounded:
        first, second, weights = model.edges
        exact, rounding = model.inverse.across(first, second)
        value, bound = exact, rounding
        if moments:
            part = moments.edges
            value = exact + part.deflated + part.sampled
            bound = rounding + part.rounding + variance_bound(part.sampled, moments.draw, moments.chance * p_f)
        # For certain, R lies between that of either end's star and that of the edge alone.
        inverse_degrees, slack = model.network.inverse_degrees, (model.network.longest_row + 4) * ROUNDOFF
        star = np.maximum(inverse_degrees[first], inverse_degrees[second]) * (1 - slack)
        lower, upper = np.fmax(star, exact - rounding), 1 / weights
        value = np.fmin(np.fmax(value, lower), upper)
        width = np.maximum(value - lower, upper - value) + 4 * ROUNDOFF * upper
        if moments is None:
            return Bounded.certainly(value, np.fmin(bound, width))
        width = np.where(model.is_sampled[first], width, np.fmin(rounding, width))
        certain = ~(width > bound + rounding + 8 * ROUNDOFF * upper)
        return Bounded(value, np.where(certain, width, bound), certain)


class FromSource(_ResistancesOfPairs):
    """The entries are by node number. With y the centred potentials for e_s - rho, R(s, v) = K_v + y_s - 2 y_v."""

    def __init__(self, graph: Graph, source: int) -> None:
        super().__init__(np.full(graph.node_count, source), np.arange(graph.node_count))
        self._source = source

    def distribution(self, model: InverseModel) -> Distribution:
        return model.by_degree

    def estimate(self, model: InverseModel, moments: Moments | None, request: Request, p_f: float) -> Bounded:
        source, distribution = self._source, model.by_degree
        result = Bounded.certainly(np.full(len(model.component), np.inf))
        others = np.flatnonzero(model.component == model.component[source])
        if len(others) > 1:
            diagonal = model.centred_diagonal(distribution, moments, p_f).at(others)
            roots = np.sqrt(diagonal.value + diagonal.bound)
            allowed = request.accuracy.goal(model.network.inverse_degrees.item(source))
            if moments and request.accuracy.is_default:
                allowed = max(allowed, _SOLVE_FRACTION * float(np.median(diagonal.bound)))
            tolerance = np.nan_to_num([(allowed / (8 * roots.max())) ** 2])
            solution = Workspace(model.factorization, 1).solve(
                distribution.currents_from([source]), lambda _: tolerance
            )
            potentials, solve_error = distribution.centred(solution.potentials)[:, 0], solution.error.item()
            noise = 2 * MEAN_ROUNDINGS * ROUNDOFF * np.abs(solution.potentials).max()
            own = potentials.item(source)
            error = solve_error * (solve_error + math.sqrt(abs(own) + noise) + 2 * roots) + 3 * noise
            value = np.fmax(diagonal.value + own - 2 * potentials[others], 0.0)
            bound = diagonal.bound + error + 4 * ROUNDOFF * diagonal.value
            result.put(others, Bounded(value, bound, diagonal.certain))
        result.put(source, Bounded.certainly(0.0))
        return result
