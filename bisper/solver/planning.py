"""The choice among elimination, plain iteration, approximate Cholesky and a complete factor.

A breadth-first search shows how far a current must travel and how wide the separators are. Where that leaves a doubt, a
few iterations on a random right-hand side show their rate.
"""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bisper.graph import Graph
from bisper.graph.components import component_of_node
from bisper.graph.network import network_of
from bisper.kernels.lanes import aligned_zeros
from bisper.solver import costs
from bisper.solver.direct.factor import Core
from bisper.solver.direct.fronts import Fronts, plan_fronts
from bisper.solver.direct.reduction import Stage, factor_of, is_small, low_degree_fraction, reduce
from bisper.solver.factorization import Factorization, Multifrontal, has_even_weights
from bisper.solver.forests import Levels, breadth_first
from bisper.solver.iterative.approximate_cholesky import MOST_ENTRIES
from bisper.solver.iterative.conjugate_gradients import conjugate_gradients
from bisper.solver.iterative.preconditioners import Jacobi, Vectors
from bisper.system.memory import free_memory, require_free_memory
from bisper.system.progress import report
from bisper.system.threads import thread_count

_REDUCTION = 1e-9  # of r' D^-1 r in a typical solve
_ITERATIONS_PER_HOP = 4
_BULK = 0.9  # of the nodes: a thin tail beyond them adds few iterations
_TRIAL_FRACTION = 0.25  # of the iterations that the trial forecasts
_RISKED_FRACTION = 0.3  # of the iterations' cost: the most that an ordering may take which may come to nothing
_MEMORY_FRACTION = 0.5  # of what is free, for a factor
_APPROXIMATE_BYTES_PER_ENTRY = 48
_LEAST_BYTES_PER_NODE = 160  # for the search, the trial, an empty factor and one solve with its certificate
_MOST_ORDERING_WORK, _MOST_FLOPS = 1e9, 1e12  # for a factor with a ground of its own: about a minute


class Need(NamedTuple):
    """What a factorization is planned for."""

    solves: float  # or pairs
    inverse_budget: float = 0.0  # the factor is complete if it and its selected inverse cost no more than this


class Plan(NamedTuple):
    stages: list[Stage]
    core: Core  # what the stages leave
    fronts: Fronts | None = None  # if the core is to be factored too
    jacobi_iterations: int = 0
    may_approximate: bool = False


class Survey:
    """What the shape of a core says about iterating on it."""

    def __init__(self, core: Core, *, may_try: bool = True) -> None:
        self.core, self.may_try = core, may_try

    @cached_property
    def levels(self) -> Levels:
        return breadth_first(self.core)

    @cached_property
    def component(self) -> np.ndarray:
        return self.levels.components()

    def jacobi_iterations(self, enough: float) -> float:
        """Forecast the iterations of one solve. The forecast may stop short once it passes `enough`."""
        hops = np.bincount(self.levels.hops).cumsum()
        least = _ITERATIONS_PER_HOP * int(hops.searchsorted(_BULK * hops[-1]))
        return least if least >= enough or not self.may_try else self._trial(enough)

    def _trial(self, enough: float) -> float:
        jacobi, count = Jacobi(self.core), len(self.core.nodes)
        vectors = Vectors(*(aligned_zeros(count, 1) for _ in Vectors._fields))
        vectors.residual[:, 0] = jacobi.white_noise(np.random.default_rng(0).random(count) - 0.5, self.component)
        norms: list[float] = []
        for done, (norm, _) in enumerate(conjugate_gradients(jacobi, vectors, np.ones(1, np.bool_))):
            report(f"trial iteration {done}")
            norms.append(min([norm.item(), *norms[-1:]]))
            if norms[-1] <= _REDUCTION * norms[0]:
                return done
            if done >= 3:
                rate = math.log(norms[done // 2] / norms[-1]) / (done - done // 2)
                forecast = done + math.log(norms[-1] / (_REDUCTION * norms[0])) / max(rate, 1e-9)
                if forecast > enough or done >= _TRIAL_FRACTION * forecast:
                    return forecast
        return math.inf


def factorize(graph: Graph, need: Need, threads: int | None, previous: Factorization | None = None) -> Factorization:
    """Make the cheapest factorization for a need, or return `previous` if that one would be no stronger."""
    network = network_of(graph)
    way_out = "Use a machine with more memory, or give a length, since the truncated resistance needs no solver."
    require_free_memory(_LEAST_BYTES_PER_NODE * network.node_count, "the solver", way_out)
    # For one solve, a trial would cost as much as it could save. The solve itself shows whether the forecast was wrong.
    is_one_solve = need.solves <= 1 and not need.inverse_budget
    survey = Survey(Core.of_network(network), may_try=not (is_one_solve and has_even_weights(network)))
    stages, core, fronts, *iteration = make_plan(survey, need)
    if previous and not fronts and len(core.nodes) >= len(previous.core.nodes):
        # The elimination is kept, but more solves may justify approximate Cholesky from the start.
        gives_up_jacobi = previous.jacobi_iterations and previous.may_approximate and not iteration[0]
        return replace(previous, jacobi_iterations=0) if gives_up_jacobi else previous
    factor = factor_of(stages, core, fronts, _threads_that_fit(fronts, threads))
    component = survey.component if "levels" in vars(survey) else component_of_node(graph)
    if fronts:
        return Factorization(network, component, factor, Core.empty(), Multifrontal(core, fronts))
    factorization = Factorization(network, component, factor, core, None, *iteration)  # type: ignore[arg-type]
    if len(core.nodes) and "levels" in vars(survey) and has_even_weights(network):
        vars(factorization)["levels"] = survey.levels  # the same search would be made again
    return factorization


def grounded_at(factorization: Factorization, node: int, budget: float, threads: int | None) -> Factorization | None:
    """Make a complete factor whose ground is `node`, or return None if that is not affordable.

    Potentials near the ground are small, so they keep their digits whatever the weights are elsewhere. This is the last
    resort, where potentials from another ground would need more than 53 bits.
    """
    graph = Core.of_network(factorization.network)
    most_work, most_flops = (
        min(_MOST_ORDERING_WORK, budget / costs.ORDERING_STEP),
        min(_MOST_FLOPS, budget / costs.FLOP),
    )
    fronts = plan_fronts(graph, most_work, most_flops, last=node)
    if fronts is None or fronts.bytes > _MEMORY_FRACTION * free_memory():
        return None
    factor = factor_of([], graph, fronts, _threads_that_fit(fronts, threads))
    return Factorization(
        factorization.network, factorization.component, factor, Core.empty(), Multifrontal(graph, fronts)
    )


def _threads_that_fit(fronts: Fronts | None, threads: int | None) -> int:
    """Each thread has a front and a stack of its own."""
    if fronts is None or (wanted := thread_count(threads)) == 1:
        return 1
    return max(1, min(wanted, (free_memory() - fronts.bytes) // (2 * (fronts.bytes - 8 * fronts.entries))))


def make_plan(of_graph: Survey, need: Need) -> Plan:
    solves, for_inverse = max(1, int(need.solves)), need.inverse_budget > 0
    stages, core = (
        reduce(of_graph.core, for_inverse)
        if for_inverse or _elimination_pays(of_graph, solves)
        else ([], of_graph.core)
    )
    if not len(core.nodes):
        return Plan(stages, core)
    survey, forecast = Survey(core) if stages else of_graph, costs.Forecast(core, solves)
    entries = len(core.neighbours)
    fits = entries <= MOST_ENTRIES and _APPROXIMATE_BYTES_PER_ENTRY * entries <= _MEMORY_FRACTION * free_memory()
    iterations = survey.jacobi_iterations(forecast.break_even)
    is_plain = iterations < forecast.break_even or not fits
    to_beat = iterations * forecast.jacobi_iteration if is_plain else forecast.preconditioned
    to_beat += min(2 * to_beat, costs.LATER_CALLS)
    if for_inverse:
        budget = max(to_beat, need.inverse_budget) / costs.WITH_INVERSE
        fronts = _fronts_within(budget, survey, costs.Forecast(core, 1))
    else:
        fronts = _fronts_within(to_beat, survey, forecast)
    # A wrong forecast then costs a solve a few times the better path's time, and no more.
    most_jacobi_iterations = (
        int((3 if survey.may_try else 1) * forecast.break_even) if fits else 20 * len(core.nodes) + 200
    )
    return Plan(stages, core, fronts, most_jacobi_iterations if is_plain else 0, fits)


def _elimination_pays(of_graph: Survey, solves: int) -> bool:
    if is_small(of_graph.core):
        return True
    forecast = costs.Forecast(of_graph.core, solves)
    needed = forecast.elimination / max(low_degree_fraction(of_graph.core) * forecast.jacobi_iteration, 1.0)
    return needed < forecast.break_even and of_graph.jacobi_iterations(needed) >= needed


def _fronts_within(budget: float, survey: Survey, forecast: costs.Forecast) -> Fronts | None:
    if forecast.ordering > _RISKED_FRACTION * budget:
        return None
    separator = survey.levels.widest
    if forecast.ordering + forecast.complete(separator**3 / 3, separator**2 / 2) > budget:
        return None
    fronts = plan_fronts(survey.core, _RISKED_FRACTION * budget / costs.ORDERING_STEP, budget / costs.FLOP)
    if fronts is None or fronts.bytes > _MEMORY_FRACTION * free_memory():
        return None
    return fronts if forecast.complete(fronts.flops, fronts.entries) < budget else None
