"""How a quantity reaches its accuracy: from a dense matrix, the inverse, more samples, or a solve for each entry.

Level j of the samples may miss with a chance of p_f / 2^(j + 1), so stopping at any level keeps p_f.
"""

import math
from typing import Protocol

import numpy as np

from bisper.accuracy import Accuracy
from bisper.errors import BisperError, PrecisionError
from bisper.graph import Graph
from bisper.whole.bounded import Bounded, Effort
from bisper.whole.masses import Mass
from bisper.whole.preparation import USUAL_WORTH, Whole, prepared
from bisper.whole.small import small_matrix
from bisper.whole.tally import Tally, samples_at

_HOUR = 3.6e12  # in the solver's units: more work is refused
_POLISHING = 1e10  # the most that the default spends on entries that rounding has spoilt
_DEEPEST_LEVEL = 10
_GAIN_PER_LEVEL = 1.8  # 2, less what the smaller chance of a miss costs
_SAFE_DIGITS = 1e-6  # relative: what advice expects of a solve


class CostError(BisperError):
    """The accuracy would take too long."""


class Quantity(Protocol):
    finest: float  # the least relative bound that solves could give

    def from_matrix(self, matrix: Bounded) -> Bounded: ...

    def mass(self, whole: Whole) -> Mass | None:
        """The one whose spreads it needs."""

    def estimate(self, whole: Whole, tally: Tally | None, effort: Effort, p_f: float) -> Bounded: ...

    def cost(self, whole: Whole, tally: Tally | None, entries: int) -> float:
        """Of `solve`."""

    def solve(self, whole: Whole, places: np.ndarray, found: Bounded, effort: Effort) -> Bounded:
        """These entries, with certain bounds."""


def settle(graph: Graph, quantity: Quantity, effort: Effort) -> Bounded:
    if (matrix := small_matrix(graph)) and not (found := quantity.from_matrix(matrix)).misses(effort.accuracy).any():
        return found
    whole = prepared(graph)
    if effort.accuracy.is_default:
        return _with_fixed_effort(whole, quantity, effort)
    level = 0
    while True:
        tally = whole.tally(effort, level, quantity.mass(whole))
        found = quantity.estimate(whole, tally, effort, effort.p_f / 2 ** (level + 1))
        forecast = _Forecast(whole, quantity, tally, found, level)
        cost, best = forecast.cheapest(effort.accuracy, quantity.finest)
        if level == 0 and tally and cost > 4 * USUAL_WORTH:
            # Rounded, so that calls of like cost share the factor.
            costlier = prepared(graph, USUAL_WORTH * 4 ** int(math.log(min(cost, _HOUR) / USUAL_WORTH, 4)))
            if costlier.is_exact:
                whole = costlier
                continue
        if math.isinf(cost) or (level == 0 and cost > _HOUR):
            raise forecast.refusal(effort.accuracy, cost)
        if best == level:
            break
        level = best
    if len(places := np.flatnonzero(found.misses(effort.accuracy))):
        found.improve(places, quantity.solve(whole, places, found, effort))
        require_accuracy(found, effort.accuracy)
    return found


def require_accuracy(found: Bounded, accuracy: Accuracy) -> None:
    """After the solves, only rounding is left."""
    if accuracy.is_default or not (missed := found.misses(accuracy)).any():
        return
    name, worst = _name(accuracy), found.at(missed)
    needed = (worst.bound / (1 if name == "eps" else np.maximum(worst.value - worst.bound, 1e-300))).max()
    advice = f"Raise {name} to {8 * needed:.0e} or more, or leave" if name == "eps" or needed < 0.1 else "Leave"
    raise PrecisionError(
        f"double precision cannot certify a value of about {worst.value.max():.3g} to within {accuracy} on this graph. "
        f"{advice} out eps and rtol to get the bounds that it can."
    )


def _name(accuracy: Accuracy) -> str:
    return "rtol" if accuracy.eps is None else "eps"


def _with_fixed_effort(whole: Whole, quantity: Quantity, effort: Effort) -> Bounded:
    tally = whole.tally(effort, 0, quantity.mass(whole))
    found = quantity.estimate(whole, tally, effort, effort.p_f)
    places = np.flatnonzero(found.misses(effort.accuracy) if tally is None else ~(found.bound <= found.value))
    if len(places):
        places = places[np.argsort(found.value[places] / found.bound[places], kind="stable")]
        while len(places) and quantity.cost(whole, tally, len(places)) > _POLISHING:
            places = places[: len(places) * 3 // 4]
    if len(places):
        found.improve(places, quantity.solve(whole, places, found, effort))
    return found


class _Forecast:
    def __init__(self, whole: Whole, quantity: Quantity, tally: Tally | None, found: Bounded, level: int) -> None:
        self._whole, self._quantity, self._tally, self._found, self._level = whole, quantity, tally, found, level

    def cheapest(self, accuracy: Accuracy, finest: float) -> tuple[float, int]:
        """The least cost of going on, and the level to go to before the entries that still miss are solved."""
        found, goals = self._found, self._found.goals(accuracy)
        is_solvable = accuracy.goals(found.value) >= finest * found.value
        options = []
        for level in range(self._level, (_DEEPEST_LEVEL if self._tally else self._level) + 1):
            missed = ~(found.bound <= goals * _GAIN_PER_LEVEL ** (level - self._level))
            cost = samples_at(level) * self._whole.solve_cost(self._tally) if level > self._level else 0.0
            if missed.any():
                solves = self._quantity.cost(self._whole, self._tally, int(missed.sum()))
                cost += solves if is_solvable[missed].all() else math.inf
            options.append((cost, level))
        return min(options)

    def refusal(self, accuracy: Accuracy, cost: float) -> BisperError:
        name = _name(accuracy)
        advice, way_out = float(f"{getattr(accuracy, name):.0e}"), "Leave"
        while (advice := float(f"{2 * advice:.0e}")) < (1 if name == "rtol" else math.inf):
            if self.cheapest(Accuracy(**{name: advice}), _SAFE_DIGITS)[0] <= _HOUR / 4:
                way_out = f"Raise {name} to {advice:.0e} or more, or leave"
                break
        way_out += " out eps and rtol to get each entry with the bound that a fixed effort gives."
        if math.isinf(cost):
            size = self._found.value[np.isfinite(self._found.value)].max()
            return PrecisionError(
                f"double precision cannot certify a value of about {size:.3g} to within {accuracy}. {way_out}"
            )
        return CostError(f"{accuracy} would take about {cost / _HOUR:.1f} hours of one core on this graph. {way_out}")
