"""Sums of resistances on a connected graph, from the centred diagonal that `distributions` defines."""

import math

import numpy as np

from bisper.bounded import Bounded
from bisper.graph import Graph
from bisper.kernels.machine import ROUNDOFF
from bisper.measures.distributions import MEAN_ROUNDINGS, Distribution
from bisper.measures.intervals import trace_bound
from bisper.measures.inverse_model import InverseModel, labels_per_node
from bisper.measures.moments import Moments
from bisper.request import Request
from bisper.solver.inverse.dense import DenseInverse
from bisper.solver.refinement import Workspace, in_batches
from bisper.system.progress import report

_SUM_ROUNDINGS = 160  # numpy adds pairwise, and one by one only within blocks of 128
_TOTAL_CHANCE = 0.1  # of a closeness's chance of a miss, for the sum that all nodes share


def _weighted_sum(weights: np.ndarray, terms: Bounded) -> Bounded:
    """Sum over the last axis, for terms that are not negative."""
    value, bound = ((array * weights).sum(axis=-1) for array in terms[:2])
    return Bounded(value, bound + _SUM_ROUNDINGS * ROUNDOFF * (value + bound), np.asarray(terms.certain.all(axis=-1)))


def _scaled(total: Bounded, factor: float) -> Bounded:
    value, bound, certain = (np.atleast_1d(array) for array in total)
    return Bounded(factor * value, factor * (bound + _SUM_ROUNDINGS * ROUNDOFF * value), certain)


class _Total:
    finest = 4 * _SUM_ROUNDINGS * ROUNDOFF

    def __init__(self, weights: np.ndarray) -> None:
        self._weights, self._total_weight = weights, float(weights.sum())

    def distribution(self, model: InverseModel) -> Distribution:
        return model.by_label

    def estimate(self, model: InverseModel, moments: Moments | None, request: Request, p_f: float) -> Bounded:
        return self._from_diagonal(
            model.centred_diagonal(self.distribution(model), None, p_f), self._total(model, moments, p_f)
        )

    def cost(self, model: InverseModel, moments: Moments | None, entries: int) -> float:
        return len(self._weights) * model.solve_cost(moments)

    def solve(
        self, model: InverseModel, places: np.ndarray, found: Bounded, request: Request, budget: float
    ) -> Bounded:
        """Every entry needs the whole diagonal."""
        wanted = found.at(places)
        relative = float(np.fmax(wanted.goals(request.accuracy) / wanted.value, self.finest).min()) / 4
        diagonal = _solved_diagonal(model, self.distribution(model), min(relative, 0.01), request)
        return self._from_diagonal(diagonal, _weighted_sum(self._weights, diagonal)).at(places)

    def _total(self, model: InverseModel, moments: Moments | None, p_f: float, downward: bool = False) -> Bounded:
        distribution = self.distribution(model)
        total = _weighted_sum(self._weights, model.centred_diagonal(distribution, None, p_f))
        if moments is None:
            return total
        sampled, deflated, rounding = (float((self._weights * part).sum()) for part in moments.nodes[distribution])
        norm, chance = moments.cross_products[distribution], moments.chance * p_f
        bound = rounding + trace_bound(sampled, norm, self._total_weight, moments.draw, chance, downward)
        return total._replace(value=total.value + deflated + sampled, bound=total.bound + bound)

    def _from_diagonal(self, diagonal: Bounded, total: Bounded) -> Bounded:
        raise NotImplementedError


class Kirchhoff(_Total):
    def __init__(self, graph: Graph) -> None:
        super().__init__(labels_per_node(graph))

    def from_dense(self, inverse: DenseInverse) -> Bounded:
        return _scaled(_weighted_sum(self._weights, _weighted_sum(self._weights, inverse.matrix())), 0.5)

    def _from_diagonal(self, diagonal: Bounded, total: Bounded) -> Bounded:
        return _scaled(total, self._total_weight)


class Kemeny(_Total):
    def __init__(self, degrees: np.ndarray) -> None:
        """They may pass the graph's own, where a walk can stay in place."""
        super().__init__(degrees)
        self._own: Distribution | None = None

    def from_dense(self, inverse: DenseInverse) -> Bounded:
        return _scaled(
            _weighted_sum(self._weights, _weighted_sum(self._weights, inverse.matrix())), 0.5 / self._total_weight
        )

    def distribution(self, model: InverseModel) -> Distribution:
        if np.array_equal(self._weights, model.network.degrees):
            return model.by_degree
        self._own = self._own or Distribution(self._weights, model.component)
        return self._own

    def _from_diagonal(self, diagonal: Bounded, total: Bounded) -> Bounded:
        return _scaled(total, 1.0)


class Closeness(_Total):
    """The entries are by node number."""

    def __init__(self, graph: Graph) -> None:
        super().__init__(labels_per_node(graph))

    def from_dense(self, inverse: DenseInverse) -> Bounded:
        return _reciprocal(_weighted_sum(self._weights, inverse.matrix()))

    def estimate(self, model: InverseModel, moments: Moments | None, request: Request, p_f: float) -> Bounded:
        def sums(downward: bool) -> Bounded:
            diagonal = model.centred_diagonal(
                self.distribution(model), moments, (1 - _TOTAL_CHANCE) * p_f, downward=downward
            )
            return self._sums(diagonal, self._total(model, moments, _TOTAL_CHANCE * p_f, downward))

        return _reciprocal(sums(downward=False), sums(downward=True).bound)

    def _from_diagonal(self, diagonal: Bounded, total: Bounded) -> Bounded:
        return _reciprocal(self._sums(diagonal, total))

    def _sums(self, diagonal: Bounded, total: Bounded) -> Bounded:
        own = _scaled(diagonal, self._total_weight)
        return Bounded(own.value + total.value, own.bound + total.bound, own.certain & total.certain)


def _reciprocal(sums: Bounded, downward: np.ndarray | None = None) -> Bounded:
    """`downward` is how far the truth may lie below the sums, where that is less than their bound."""
    below = sums.bound if downward is None else downward
    with np.errstate(all="ignore"):
        value = 1 / sums.value
        relative = np.where(below < sums.value, below / (sums.value - below), np.inf)
        relative = np.maximum(relative, 1 / (1 + sums.value / sums.bound))
    return Bounded(value, value * (relative * (1 + 4 * ROUNDOFF) + 4 * ROUNDOFF), sums.certain)


def _solved_diagonal(model: InverseModel, distribution: Distribution, relative: float, request: Request) -> Bounded:
    count = len(distribution.weights)

    def solve(workspace: Workspace, batch: slice) -> Bounded:
        nodes = range(batch.start, batch.stop)
        solution = workspace.solve(distribution.currents_from(nodes), lambda energy: relative**2 * energy)
        value = np.fmax(distribution.centred(solution.potentials)[nodes, range(len(nodes))], 0.0)
        noise = 2 * MEAN_ROUNDINGS * ROUNDOFF * np.abs(solution.potentials).max(axis=0)[: len(nodes)]
        return Bounded.certainly(value, solution.error * (solution.error + np.sqrt(value + noise)) + noise)

    diagonal = Bounded.certainly(np.full(count, math.nan))
    for batch, found in in_batches(model.factorization, count, solve, request.threads):
        report(f"solving for each node: {batch.stop / count:.0%}")
        diagonal.put(batch, found)
    return diagonal
