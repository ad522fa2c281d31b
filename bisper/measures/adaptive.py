"""How a quantity reaches its accuracy: from a dense inverse, the selected inverse, more samples, or a solve per entry.

Level j of the samples may miss with a chance of p_f / 2^(j + 1), so stopping at any level keeps p_f.
"""

import math
from dataclasses import replace
from typing import Protocol

import numpy as np

from bisper.accuracy import Accuracy
from bisper.bounded import Bounded, advise, describe_rounding, require_accuracy, warn_of_shortfall
from bisper.errors import BisperError, PrecisionError
from bisper.graph import Graph
from bisper.measures.distributions import Distribution
from bisper.measures.inverse_model import InverseModel
from bisper.measures.moments import Moments, samples_at
from bisper.request import Request
from bisper.solver import costs
from bisper.solver.cache import dense_inverse_for
from bisper.solver.inverse.dense import DenseInverse

_DEEPEST_LEVEL = 10
_GAIN_PER_LEVEL = 1.8  # Four times the samples halve a bound, and the smaller p_f takes some of that back.
_SAFE_DIGITS = 1e-6  # relative: what advice expects of a solve


class CostError(BisperError):
    """The accuracy would take too long."""


class Quantity(Protocol):
    finest: float  # the least relative bound that solves could give

    def from_dense(self, inverse: DenseInverse) -> Bounded: ...

    def distribution(self, model: InverseModel) -> Distribution | None:
        """Return the one on which its samples must be centred."""

    def estimate(self, model: InverseModel, moments: Moments | None, request: Request, p_f: float) -> Bounded: ...

    def cost(self, model: InverseModel, moments: Moments | None, entries: int) -> float:
        """Forecast the cost of `solve`."""

    def solve(
        self, model: InverseModel, places: np.ndarray, found: Bounded, request: Request, budget: float
    ) -> Bounded:
        """Return these entries with certain bounds, which are infinite where the budget has run out."""


def evaluate(graph: Graph, quantity: Quantity, request: Request) -> Bounded:
    """Reach the request's accuracy or refuse it. By default, spend a fixed effort, and warn of what that leaves."""
    request = replace(request, accuracy=request.accuracy.relative_by_default())
    accuracy = request.accuracy
    if (inverse := dense_inverse_for(graph)) and not (found := quantity.from_dense(inverse)).misses(accuracy).any():
        return found
    model = InverseModel(graph, request)
    if accuracy.is_default:
        return _with_fixed_effort(model, quantity, request)
    level = 0
    while True:
        moments = model.moments(level, quantity.distribution(model))
        found = quantity.estimate(model, moments, request, request.p_f / 2 ** (level + 1))
        forecast = _Forecast(model, quantity, moments, found, level)
        cost, best = forecast.cheapest(accuracy, quantity.finest)
        if level == 0 and moments and cost > 4 * costs.EXACT_INVERSE:
            # The budget is rounded, so that a call of like cost does not try the same ordering again.
            budget = costs.EXACT_INVERSE * 4 ** int(math.log(min(cost, costs.HOUR) / costs.EXACT_INVERSE, 4))
            if (costlier := InverseModel(graph, request, budget)).is_exact:
                model = costlier
                continue
        if math.isinf(cost) or (level == 0 and cost > costs.HOUR):
            raise forecast.refusal(accuracy, cost)
        if best == level:
            break
        level = best
    if len(places := np.flatnonzero(found.misses(accuracy))):
        found.improve(places, quantity.solve(model, places, found, request, math.inf))
        require_accuracy(found, accuracy)
    return found


def _with_fixed_effort(model: InverseModel, quantity: Quantity, request: Request) -> Bounded:
    """An exact value should have six digits. A sampled one should at least be larger than its bound."""
    moments = model.moments(0, quantity.distribution(model))
    found = quantity.estimate(model, moments, request, request.p_f)

    def falls_short() -> np.ndarray:
        return np.flatnonzero(~(found.bound <= found.value) if moments else found.misses(request.accuracy))

    if len(places := found.worst_first(falls_short())) and quantity.cost(model, moments, 1) <= 2 * costs.REPAIR:
        budget = costs.REPAIR + costs.FACTOR_ENTRY * 4 * len(model.factorization.factor.multipliers)
        found.improve(places, quantity.solve(model, places, found, request, budget))
    if len(places := falls_short()):
        relative = found.bound[places] / found.at(places).least_sizes
        warn_of_shortfall(len(places), len(found.value), relative, "one digit" if moments else "six digits")
    return found


class _Forecast:
    def __init__(
        self, model: InverseModel, quantity: Quantity, moments: Moments | None, found: Bounded, level: int
    ) -> None:
        self._model, self._quantity, self._moments, self._found, self._level = model, quantity, moments, found, level

    def cheapest(self, accuracy: Accuracy, finest: float) -> tuple[float, int]:
        """Return the least cost of going on, and the level to go to before the entries that still miss are solved."""
        found, goals = self._found, self._found.goals(accuracy)
        is_solvable = accuracy.goals(found.value) >= finest * found.value
        options = []
        for level in range(self._level, (_DEEPEST_LEVEL if self._moments else self._level) + 1):
            missed = ~(found.bound <= goals * _GAIN_PER_LEVEL ** (level - self._level))
            cost = samples_at(level) * self._model.solve_cost(self._moments) if level > self._level else 0.0
            if missed.any():
                solves = self._quantity.cost(self._model, self._moments, int(missed.sum()))
                cost += solves if is_solvable[missed].all() else math.inf
            options.append((cost, level))
        return min(options)

    def refusal(self, accuracy: Accuracy, cost: float) -> BisperError:
        advice, looser = getattr(accuracy, accuracy.name), None
        while looser is None and (advice := float(f"{2 * advice:.0e}")) < accuracy.loosest:
            if self.cheapest(accuracy.replaced_by(advice), _SAFE_DIGITS)[0] <= costs.HOUR / 4:
                looser = accuracy.replaced_by(advice)
        way_out = f"{advise(looser)} to accept the error bounds that the default gives."
        if math.isinf(cost):
            size = self._found.value[np.isfinite(self._found.value)].max()
            return PrecisionError(f"{describe_rounding(size, accuracy)}. {way_out}")
        hours = cost / costs.HOUR
        return CostError(f"reaching {accuracy} would take about {hours:.1f} hours on one processor core. {way_out}")
