"""The method `solver`."""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from bisper.accuracy import Accuracy
from bisper.algorithm import Answer, Query
from bisper.deadline import checkpoint
from bisper.errors import PrecisionError
from bisper.graph import Graph
from bisper.graph.components import components_of
from bisper.graph.network import network_of, once_per_graph
from bisper.kernels.lanes import LANES
from bisper.parameters import normalise, positive, whole_number
from bisper.solver.direct import EliminationTree, grounded_resistance
from bisper.solver.factor import Core
from bisper.solver.forests import SpanningForest, hubs, least_resistance
from bisper.solver.iterative import Goals, LaplacianSolve
from bisper.solver.plan import Survey, make_plan
from bisper.solver.potentials import Demands, Potentials, refined_potentials
from bisper.solver.preconditioners import Jacobi, Preconditioner, Sampled
from bisper.solver.refinement import Refinement, meets
from bisper.system.memory import free_memory, require_free_memory
from bisper.system.threads import batches_of

Pair = tuple[int, int]
Part = TypeVar("Part")

_EVEN_WEIGHTS = 16  # with a smaller ratio of weights, the fewest hops are a good enough route
_MOST_SAMPLED_ITERATIONS = 1000
_LANE_BYTES = 64  # for each node: the vectors of a solve and of its certificate
_PLAN_BYTES = 96  # for each node: the search, the trial iterations and an empty factor


@dataclass(frozen=True)
class Solver:
    eps: float = 1e-6
    expected_pairs: int = 100  # more pairs justify a costlier preparation

    def __post_init__(self) -> None:
        normalise(self, eps=positive, expected_pairs=whole_number)

    @classmethod
    def for_pairs(cls, count: int) -> "Solver":
        """Rounded, so that calls of like size share a preparation."""
        return cls(expected_pairs=4 ** round(math.log(max(1, count), 4)))

    def prepare(self, graph: Graph) -> "SolverQueries":
        return SolverQueries(graph, self)


class SolverQueries:
    """Unlike other prepared methods, this one serves several threads at once."""

    def __init__(self, graph: Graph, parameters: Solver, worth_of_inverse: float = 0.0) -> None:
        """With `worth_of_inverse`, the factor is complete if it and its selected inverse cost no more than that."""
        self._network, self._accuracy = network_of(graph), Accuracy(parameters.eps)
        count = self._network.node_count
        require_free_memory((_PLAN_BYTES + _LANE_BYTES) * count, "the solver", "Use a larger machine, or a length.")
        self._component = components_of(graph).of_node
        self._whole = Survey(Core.whole(self._network), self._component)
        self.plan = make_plan(self._whole, self._component, parameters.expected_pairs, worth_of_inverse)
        self.is_direct = len(self.plan.core.nodes) == 0
        self._tree = EliminationTree(self.plan.factor) if self.is_direct else None
        self._parts: dict[str, Any] = {}
        self._idle: dict[int, list[Any]] = {0: [], 1: [], LANES: []}  # workspaces by width; 0 is the tree's
        self._lock = threading.Lock()
        if not self.is_direct:
            self._once(self._forest)
            next(self._routes())
        lanes_that_fit = max(1, free_memory() // (2 * _LANE_BYTES * count))
        self.width = LANES if lanes_that_fit >= LANES else 1
        self.most_threads = lanes_that_fit // self.width

    def query(self, s: int, t: int, seed: int) -> Answer:
        return self.query_all([(int(s), int(t), seed)])[0]

    def query_all(self, queries: Sequence[Query], accuracy: Accuracy | None = None) -> list[Answer]:
        """Pairs share passes over the graph, yet each gets the answer that it would get alone."""
        pairs, accuracy = [(s, t) for s, t, _ in queries], accuracy or self._accuracy
        answers = self.closest(pairs, accuracy)
        missed = [place for place, answer in enumerate(answers) if not meets(answer, accuracy)]
        if missed and not accuracy.is_default:
            raise self._out_of_reach([pairs[place] for place in missed], [answers[place] for place in missed], accuracy)
        return answers

    def closest(self, pairs: Sequence[Pair], accuracy: Accuracy) -> list[Answer]:
        """Where rounding does not allow the accuracy, an answer has the least bound that was found."""
        answers = self._at_once(pairs)
        left = [place for place, answer in enumerate(answers) if not meets(answer, accuracy)]
        for batch in batches_of(left, self.width):
            refined = self._certified(np.array([pairs[place] for place in batch]), accuracy)
            for place, answer in zip(batch, refined, strict=True):
                answers[place] = _better(answers[place], answer)
        return answers

    def potentials(self, demands: Demands, goals: Goals) -> Potentials:
        """For one lane or for all."""
        with self._solve(demands.currents.shape[1]) as solve:
            return refined_potentials(self._network, self._once(self._forest), solve, self._routes(), demands, goals)

    def _at_once(self, pairs: Sequence[Pair]) -> list[Answer]:
        answers = []
        for s, t in pairs:
            if s == t or self._component.item(s) != self._component.item(t):
                answers.append(Answer(0.0 if s == t else math.inf, 0.0, True))
            elif self._tree is None:
                answers.append(Answer(0.0, math.inf, True))
            else:
                checkpoint()
                with self._workspace(0, self._tree.workspace) as workspace:
                    answers.append(self._tree.resistance(s, t, workspace))
        return answers

    def _certified(self, pairs: np.ndarray, accuracy: Accuracy) -> list[Answer]:
        width = 1 if len(pairs) == 1 else LANES
        batch = Refinement(self._network, self._once(self._forest), pairs, accuracy)
        with self._solve(width) as solve:
            for preconditioner, most_iterations in self._routes():
                batch.run(solve, preconditioner, most_iterations)
                if not batch.unsettled.any():
                    break
        answers = [
            answer._replace(edges_pushed=work) for answer, work in zip(batch.best, batch.work.tolist(), strict=True)
        ]
        for lane in np.flatnonzero(batch.unsettled).tolist():
            if grounded := grounded_resistance(self._whole.core, *pairs[lane].tolist()):
                answers[lane] = _better(answers[lane], grounded)
        return answers

    def _routes(self) -> Iterator[tuple[Preconditioner | None, int]]:
        """The preconditioners to try in turn, each with the most iterations that it gets."""
        if self.is_direct:
            yield None, 1
        if self.plan.jacobi_iterations:
            yield self._once(self._jacobi), self.plan.jacobi_iterations
        if self.plan.may_sample:
            yield self._once(self._sampled), _MOST_SAMPLED_ITERATIONS

    def _out_of_reach(self, pairs: list[Pair], answers: list[Answer], accuracy: Accuracy) -> PrecisionError:
        """The advice is tried before it is given."""
        name = "rtol" if accuracy.eps is None else "eps"

        def needed(answer: Answer) -> float:
            return answer.error_bound / (max(answer.value - answer.error_bound, 1e-300) if name == "rtol" else 1)

        worst = max(answers, key=needed)
        cause = f"double precision cannot certify a resistance of about {worst.value:.3g} to within {accuracy}"
        advice = 0.0
        while (advice := float(f"{4 * max(advice, *map(needed, answers)):.0e}")) < (1 if name == "rtol" else math.inf):
            answers = self.closest(pairs, looser := Accuracy(**{name: advice}))
            if all(meets(answer, looser) for answer in answers):
                return PrecisionError(f"{cause} on this graph. Raise {name} to {advice:.0e} or more.")
        return PrecisionError(f"{cause} on this graph. Leave out eps and rtol to get the least bound that it can.")

    def _forest(self) -> SpanningForest:
        if self._network.heaviest <= _EVEN_WEIGHTS * self._network.lightest:
            return self._whole.levels.forest
        return least_resistance(self._whole.core, hubs(self._component, self._network.degrees))

    def _grounds(self) -> np.ndarray:
        _, firsts, of_node = np.unique(self._component[self.plan.core.nodes], return_index=True, return_inverse=True)
        return firsts.astype(np.uint32)[of_node]

    def _solve(self, width: int) -> AbstractContextManager[LaplacianSolve]:
        return self._workspace(width, lambda: LaplacianSolve(self.plan.factor, self._once(self._grounds), width))

    def _jacobi(self) -> Jacobi:
        return Jacobi(self.plan.core)

    def _sampled(self) -> Sampled:
        return Sampled(self.plan.core)

    def _once(self, make: Callable[[], Part]) -> Part:
        """A part that all threads share, made by the first that needs it."""
        if make.__name__ not in self._parts:
            with self._lock:
                if make.__name__ not in self._parts:
                    self._parts[make.__name__] = make()
        return self._parts[make.__name__]

    @contextmanager
    def _workspace(self, width: int, make: Callable[[], Part]) -> Iterator[Part]:
        try:
            workspace = self._idle[width].pop()
        except IndexError:
            workspace = make()
        yield workspace
        self._idle[width].append(workspace)


def _better(first: Answer, second: Answer) -> Answer:
    best = second if second.error_bound < first.error_bound else first
    return best._replace(edges_pushed=first.edges_pushed + second.edges_pushed)


@once_per_graph
def _latest(_: Graph) -> dict[Solver, SolverQueries]:
    return {}


def kept_solver(graph: Graph, parameters: Solver) -> SolverQueries:
    """A graph keeps its latest preparation, for the next call."""
    latest = _latest(graph)
    if (solver := latest.get(parameters)) is None:
        latest.clear()
        solver = latest[parameters] = parameters.prepare(graph)
    return solver
