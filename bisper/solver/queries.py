"""The method `solver`."""

import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bisper.algorithm import Answer, Query
from bisper.errors import PrecisionError
from bisper.graph import Graph
from bisper.graph.components import components_of
from bisper.graph.network import network_of
from bisper.kernels.lanes import LANES, aligned_zeros
from bisper.parameters import normalise, positive, whole
from bisper.solver.certificate import Bounds, SpanningForest, certify, spanning_forests
from bisper.solver.direct import EliminationTree
from bisper.solver.iterative import LaplacianSolve
from bisper.solver.reduction import reduce
from bisper.system.threads import batches_of

_ITERATIONS_PER_HOP = 12  # a guess at conjugate gradients' iterations, from the graph's depth
_FIRST_GOAL = 1e-3  # for r' D^-1 r, relative to eps: the routing energy is some hundred times larger
_REFINEMENTS = 8


@dataclass(frozen=True)
class Solver:
    eps: float = 1e-6
    expected_pairs: int = 100  # more pairs justify a costlier preparation

    def __post_init__(self) -> None:
        normalise(self, eps=positive, expected_pairs=whole)

    def prepare(self, graph: Graph) -> "SolverQueries":
        return SolverQueries(graph, self)


class SolverQueries:
    """Unlike other prepared methods, this one serves several threads at once."""

    def __init__(self, graph: Graph, parameters: Solver) -> None:
        self._network, self._eps = network_of(graph), parameters.eps
        components = components_of(graph)
        self._component = components.of_node
        iterations = parameters.expected_pairs * _ITERATIONS_PER_HOP * components.depth
        self._factor, self._core = reduce(self._network, iterations)
        self.is_direct = len(self._core.nodes) == 0
        self._tree = EliminationTree(self._factor) if self.is_direct else None
        self._workspaces = threading.local()

    def query(self, s: int, t: int, seed: int) -> Answer:
        return self.query_all([(int(s), int(t), seed)])[0]

    def query_all(self, queries: Sequence[Query]) -> list[Answer]:
        return self.solve([(s, t) for s, t, _ in queries], self._eps)

    def solve(self, pairs: Sequence[tuple[int, int]], eps: float) -> list[Answer]:
        """Pairs share passes over the graph, yet each gets the answer that it would get alone."""
        answers = {place: answer for place, (s, t) in enumerate(pairs) if (answer := self._at_once(s, t, eps))}
        for batch in batches_of([place for place in range(len(pairs)) if place not in answers], LANES):
            answers.update(zip(batch, self._certified(np.array([pairs[place] for place in batch]), eps), strict=True))
        return [answers[place] for place in range(len(pairs))]

    def _at_once(self, s: int, t: int, eps: float) -> Answer | None:
        if s == t:
            return Answer(0.0, 0.0, True)
        if self._component.item(s) != self._component.item(t):
            return Answer(math.inf, 0.0, True)
        if self._tree is None:
            return None
        if not hasattr(self._workspaces, "tree"):
            self._workspaces.tree = self._tree.workspace()
        answer = self._tree.resistance(s, t, self._workspaces.tree)
        return answer if answer.error_bound <= eps else None

    @cached_property
    def _forests(self) -> list[SpanningForest]:
        return spanning_forests(self._network)

    def _solve_for(self, width: int) -> LaplacianSolve:
        solves = vars(self._workspaces)
        if f"solve{width}" not in solves:
            solves[f"solve{width}"] = LaplacianSolve(self._factor, self._core, self._component, width)
        return solves[f"solve{width}"]

    def _certified(self, pairs: np.ndarray, eps: float) -> list[Answer]:
        """Solve, certify on the original graph, and solve again for the residual of those that fall short."""
        count, width = len(pairs), 1 if len(pairs) == 1 else LANES
        solve, components = self._solve_for(width), self._component[pairs[:, 0]].tolist()
        potentials, residuals = (aligned_zeros(self._network.node_count, width) for _ in range(2))
        residuals[pairs[:, 0], range(count)], residuals[pairs[:, 1], range(count)] = 1.0, -1.0
        goals, edges = np.full(width, _FIRST_GOAL * eps), np.zeros(count, np.int64)
        unsettled = np.ones(count, np.bool_)
        for _ in range(_REFINEMENTS):
            iterations = solve.add_solution(residuals, components, goals, potentials)[:count]
            bounds = certify(self._network, self._forests, pairs, potentials, residuals)
            passes = 2 * len(self._factor.targets) + len(self._network.neighbours)
            edges += iterations * len(self._core.neighbours) + unsettled * passes
            errors = bounds.gap + bounds.rounding
            unsettled = ~(errors <= eps)
            if not unsettled.any():
                rows = zip(bounds.value.tolist(), errors.tolist(), edges.tolist(), strict=True)
                return [Answer(value, error, True, work) for value, error, work in rows]
            if (bounds.rounding > eps).any():
                break
            residuals[:, np.flatnonzero(~unsettled)] = 0.0
            goals[:count] *= np.minimum(0.1, 0.1 * (eps - bounds.rounding) / np.maximum(bounds.gap, eps))
        raise _out_of_reach(bounds, eps)


def _out_of_reach(bounds: Bounds, eps: float) -> PrecisionError:
    reachable = bounds.rounding if (bounds.rounding > eps).any() else bounds.gap + bounds.rounding
    lane = int(reachable.argmax())
    return PrecisionError(
        f"double precision cannot certify a resistance of about {bounds.value[lane]:.3g} to within "
        f"eps = {eps:g} on this graph. Raise eps to {3 * reachable[lane]:.0e} or more."
    )
