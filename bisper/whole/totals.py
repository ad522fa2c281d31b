"""Sums of resistances on a connected graph, from the spreads that `masses` defines."""

import math
from collections.abc import Sequence

import numpy as np

from bisper.graph import Graph
from bisper.kernels.machine import ROUNDOFF
from bisper.system.progress import report
from bisper.system.threads import batches_of, in_threads
from bisper.whole.bounded import Bounded, Effort
from bisper.whole.intervals import trace_bound
from bisper.whole.masses import MEAN_ROUNDINGS, Mass
from bisper.whole.preparation import Whole, labels_per_node
from bisper.whole.tally import Tally

_SUM_ROUNDINGS = 160  # numpy adds pairwise, and one by one only within blocks of 128
_TOTAL_SHARE = 0.1  # of a closeness's chance of a miss, for the sum that all nodes share


def _weighted_sum(weights: np.ndarray, terms: Bounded) -> Bounded:
    """Over the last axis, of terms that are not negative."""
    value, bound = ((array * weights).sum(axis=-1) for array in terms[:2])
    return Bounded(value, bound + _SUM_ROUNDINGS * ROUNDOFF * (value + bound), np.asarray(terms.certain.all(axis=-1)))


def _scaled(total: Bounded, factor: float) -> Bounded:
    value, bound, certain = (np.atleast_1d(array) for array in total)
    return Bounded(factor * value, factor * (bound + _SUM_ROUNDINGS * ROUNDOFF * value), certain)


class _Total:
    finest = 4 * _SUM_ROUNDINGS * ROUNDOFF

    def __init__(self, weights: np.ndarray) -> None:
        self._weights, self._whole_mass = weights, float(weights.sum())

    def mass(self, whole: Whole) -> Mass:
        return whole.by_label

    def estimate(self, whole: Whole, tally: Tally | None, effort: Effort, p_f: float) -> Bounded:
        return self._from_spreads(whole.spreads(self.mass(whole), None, p_f), self._total(whole, tally, p_f))

    def cost(self, whole: Whole, tally: Tally | None, entries: int) -> float:
        return len(self._weights) * whole.solve_cost(tally)

    def solve(self, whole: Whole, places: np.ndarray, found: Bounded, effort: Effort) -> Bounded:
        """Every entry needs every node's spread."""
        wanted = found.at(places)
        relative = float(np.fmax(wanted.goals(effort.accuracy) / wanted.value, self.finest).min()) / 4
        spreads = _solved_spreads(whole, self.mass(whole), min(relative, 0.01), effort)
        return self._from_spreads(spreads, _weighted_sum(self._weights, spreads)).at(places)

    def _total(self, whole: Whole, tally: Tally | None, p_f: float, downward: bool = False) -> Bounded:
        mass = self.mass(whole)
        total = _weighted_sum(self._weights, whole.spreads(mass, None, p_f))
        if tally is None:
            return total
        sampled = float((self._weights * tally.spreads[mass]).sum())
        bound = trace_bound(sampled, tally.cross_products[mass], self._whole_mass, tally.draw, p_f, downward)
        return total._replace(value=total.value + sampled, bound=total.bound + bound)

    def _from_spreads(self, spreads: Bounded, total: Bounded) -> Bounded:
        raise NotImplementedError


class Kirchhoff(_Total):
    def __init__(self, graph: Graph) -> None:
        super().__init__(labels_per_node(graph))

    def from_matrix(self, matrix: Bounded) -> Bounded:
        return _scaled(_weighted_sum(self._weights, _weighted_sum(self._weights, matrix)), 0.5)

    def _from_spreads(self, spreads: Bounded, total: Bounded) -> Bounded:
        return _scaled(total, self._whole_mass)


class Kemeny(_Total):
    def __init__(self, degrees: np.ndarray) -> None:
        """They may pass the graph's own, where a walk can stay in place."""
        super().__init__(degrees)
        self._own: Mass | None = None

    def from_matrix(self, matrix: Bounded) -> Bounded:
        return _scaled(_weighted_sum(self._weights, _weighted_sum(self._weights, matrix)), 0.5 / self._whole_mass)

    def mass(self, whole: Whole) -> Mass:
        if np.array_equal(self._weights, whole.network.degrees):
            return whole.by_degree
        self._own = self._own or Mass(self._weights, whole.component)
        return self._own

    def _from_spreads(self, spreads: Bounded, total: Bounded) -> Bounded:
        return _scaled(total, 1.0)


class Closeness(_Total):
    """By node number."""

    def __init__(self, graph: Graph) -> None:
        super().__init__(labels_per_node(graph))

    def from_matrix(self, matrix: Bounded) -> Bounded:
        return _reciprocal(_weighted_sum(self._weights, matrix))

    def estimate(self, whole: Whole, tally: Tally | None, effort: Effort, p_f: float) -> Bounded:
        def sums(downward: bool) -> Bounded:
            spreads = whole.spreads(self.mass(whole), tally, (1 - _TOTAL_SHARE) * p_f, downward)
            return self._sums(spreads, self._total(whole, tally, _TOTAL_SHARE * p_f, downward))

        return _reciprocal(sums(downward=False), sums(downward=True).bound)

    def _from_spreads(self, spreads: Bounded, total: Bounded) -> Bounded:
        return _reciprocal(self._sums(spreads, total))

    def _sums(self, spreads: Bounded, total: Bounded) -> Bounded:
        own = _scaled(spreads, self._whole_mass)
        return Bounded(own.value + total.value, own.bound + total.bound, own.certain & total.certain)


def _reciprocal(sums: Bounded, downward: np.ndarray | None = None) -> Bounded:
    """`downward` is how far the truth may lie below the sums, where that is less than their bound."""
    below = sums.bound if downward is None else downward
    with np.errstate(all="ignore"):
        value = 1 / sums.value
        relative = np.where(below < sums.value, below / (sums.value - below), np.inf)
        relative = np.maximum(relative, 1 / (1 + sums.value / sums.bound))
    return Bounded(value, value * (relative * (1 + 4 * ROUNDOFF) + 4 * ROUNDOFF), sums.certain)


def _solved_spreads(whole: Whole, mass: Mass, relative: float, effort: Effort) -> Bounded:
    count, width = len(mass.weights), whole.solver.width

    def solve(nodes: Sequence[int]) -> Bounded:
        solved = whole.solver.potentials(mass.demands(nodes, width), lambda energy: relative**2 * energy)
        value = np.fmax(mass.centred(solved.values)[nodes, range(len(nodes))], 0.0)
        distance = solved.distance[: len(nodes)]
        noise = 2 * MEAN_ROUNDINGS * ROUNDOFF * np.abs(solved.values).max(axis=0)[: len(nodes)]
        return Bounded(value, distance * (distance + np.sqrt(value + noise)) + noise, np.ones(len(nodes), np.bool_))

    spreads, batches = Bounded.exactly(np.full(count, math.nan)), batches_of(range(count), width)
    for nodes, found in zip(batches, in_threads(solve, batches, whole.threads(effort)), strict=True):
        report(f"solving for each node: {nodes[-1] / count:.0%}")
        spreads.put(nodes, found)
    return spreads
