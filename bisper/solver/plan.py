"""Which path a graph takes: plain iteration, elimination, the sampled factor or the complete factor.

A breadth-first search shows how far a current must spread and how wide the separators are. Where that leaves a
doubt, a few iterations on random demands show their rate.
"""

import math
from typing import NamedTuple

import numpy as np

from bisper.kernels.lanes import aligned_zeros
from bisper.solver import costs
from bisper.solver.factor import Core, Factor
from bisper.solver.forests import Levels, breadth_first, hubs
from bisper.solver.fronts import Fronts, plan_fronts
from bisper.solver.iterative import conjugate_gradients
from bisper.solver.preconditioners import Jacobi, Vectors
from bisper.solver.reduction import factor_of, free_share, is_small, reduce
from bisper.solver.sampled import MOST_ENTRIES
from bisper.system.memory import free_memory
from bisper.system.progress import report

_REDUCTION = 1e-9  # of r' D^-1 r in a typical solve
_ITERATIONS_PER_HOP = 4
_BULK = 0.9  # of the nodes: a thin tail beyond them adds few iterations
_PROBED_SHARE = 0.25  # of the iterations that it forecasts
_WORTH_OF_A_FACTOR = 2e8  # a fifth of a second: a complete factor also makes later calls nearly free
_RISKED_SHARE = 0.3  # of the iterations' cost: the most that an ordering may take which may come to nothing
_MEMORY_SHARE = 0.5  # of what is free, for a factor
_SAMPLED_BYTES_PER_ENTRY = 48


class Plan(NamedTuple):
    factor: Factor
    core: Core  # empty if the factor is complete
    jacobi_iterations: int  # to try before the sampled factor; may be 0
    may_sample: bool
    dense: tuple[Core, Fronts] | None = None  # what the fronts eliminated, kept for selected inversion


class Survey:
    """What a core's shape says, found when it is first asked for."""

    def __init__(self, core: Core, component: np.ndarray) -> None:
        self.core, self._component = core, component[core.nodes]
        self._levels: Levels | None = None

    @property
    def levels(self) -> Levels:
        if self._levels is None:
            self._levels = breadth_first(self.core, hubs(self._component, self.core.degrees))
        return self._levels

    def jacobi_iterations(self, enough: float) -> float:
        """A forecast for one solve, which may stop short once it passes `enough`."""
        hops = np.bincount(self.levels.hops).cumsum()
        least = _ITERATIONS_PER_HOP * int(hops.searchsorted(_BULK * hops[-1]))
        return least if least >= enough else self._probe(enough)

    def _probe(self, enough: float) -> float:
        jacobi, count = Jacobi(self.core), len(self.core.nodes)
        vectors = Vectors(*(aligned_zeros(count, 1) for _ in Vectors._fields))
        vectors.residual[:, 0] = jacobi.even_demands(np.random.default_rng(0).random(count) - 0.5, self._component)
        norms: list[float] = []
        for done, (norm, _) in enumerate(conjugate_gradients(jacobi, vectors, np.ones(1, np.bool_))):
            report(f"trial iteration {done}")
            norms.append(min([norm.item(), *norms[-1:]]))
            if norms[-1] <= _REDUCTION * norms[0]:
                return done
            if done >= 3:
                rate = math.log(norms[done // 2] / norms[-1]) / (done - done // 2)
                forecast = done + math.log(norms[-1] / (_REDUCTION * norms[0])) / max(rate, 1e-9)
                if forecast > enough or done >= _PROBED_SHARE * forecast:
                    return forecast
        return math.inf


def make_plan(whole: Survey, component: np.ndarray, pairs: int, worth_of_inverse: float = 0.0) -> Plan:
    deep = worth_of_inverse > 0
    stages, core = reduce(whole.core, deep) if deep or _elimination_pays(whole, pairs) else ([], whole.core)
    if not len(core.nodes):
        return Plan(factor_of(stages, core), core, 0, False)
    survey, forecast = Survey(core, component) if stages else whole, costs.Forecast(core, pairs)
    entries = len(core.neighbours)
    may_sample = entries <= MOST_ENTRIES and _SAMPLED_BYTES_PER_ENTRY * entries <= _MEMORY_SHARE * free_memory()
    iterations = survey.jacobi_iterations(forecast.break_even)
    is_plain = iterations < forecast.break_even or not may_sample
    to_beat = iterations * forecast.jacobi_iteration if is_plain else forecast.sampled
    to_beat += min(2 * to_beat, _WORTH_OF_A_FACTOR)
    if worth_of_inverse:
        fronts = _fronts_that_pay(survey, costs.Forecast(core, 1), max(to_beat, worth_of_inverse) / costs.WITH_INVERSE)
    else:
        fronts = _fronts_that_pay(survey, forecast, to_beat)
    if fronts:
        return Plan(
            factor_of(stages, core, fronts), Core.empty(), 0, False, (core, fronts) if worth_of_inverse else None
        )
    # A wrong forecast then costs a pair a few times the better path's time, and no more.
    patience = int(3 * forecast.break_even) if may_sample else 20 * len(core.nodes) + 200
    return Plan(factor_of(stages, core), core, patience if is_plain else 0, may_sample)


def _elimination_pays(whole: Survey, pairs: int) -> bool:
    if is_small(whole.core):
        return True
    forecast = costs.Forecast(whole.core, pairs)
    needed = forecast.elimination / max(free_share(whole.core) * forecast.jacobi_iteration, 1.0)
    return needed < forecast.break_even and whole.jacobi_iterations(needed) >= needed


def _fronts_that_pay(survey: Survey, forecast: costs.Forecast, to_beat: float) -> Fronts | None:
    if forecast.ordering > _RISKED_SHARE * to_beat:
        return None
    separator = survey.levels.widest
    if forecast.ordering + forecast.complete(separator**3 / 3, separator**2 / 2) > to_beat:
        return None
    fronts = plan_fronts(survey.core, _RISKED_SHARE * to_beat / costs.ORDERING_STEP, to_beat / costs.FLOP)
    if fronts is None or fronts.bytes > _MEMORY_SHARE * free_memory():
        return None
    return fronts if forecast.complete(fronts.flops, fronts.entries) < to_beat else None
