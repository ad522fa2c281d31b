"""The course of a query in every method that sums the series: its eps, its length, its bound, or its refusal."""

import math
import weakref
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from bisper.accuracy import Accuracy
from bisper.algorithm import Answer, IndexCost, Length, Query
from bisper.errors import PrecisionError
from bisper.graph import Graph
from bisper.graph.network import network_of
from bisper.series.rounding import ROUNDING, rounded_up, series_rounding
from bisper.series.spectrum import radius_seconds
from bisper.series.truncation import Truncation

_ADVICE_MARGIN = 4  # half of eps is the tolerance, and half of that is left to errors other than rounding


class Task(NamedTuple):
    """A request for R_length between two distinct nodes that both have neighbours."""

    s: int
    t: int
    length: int
    seed: int
    tolerance: float  # eps / 2


class SeriesQueries(ABC):
    """A prepared method that estimates R_L, and R through an automatic L."""

    promises_eps = True  # otherwise eps sets the length alone, and no bound is refused

    def __init__(self, graph: Graph, length: Length, eps: float, *, one_lambda: bool = False) -> None:
        self.network = network_of(graph)
        self.truncation = Truncation(graph, length, eps, one_lambda=one_lambda)
        self._graph = weakref.ref(graph)  # a graph keeps its preparations

    @property
    def index_cost(self) -> IndexCost | None:
        """Return the cost of finding lambda, which is the only index that these methods have."""
        graph = self._graph()
        return IndexCost(radius_seconds(graph), 0) if graph is not None and self.truncation.has_one_lambda else None

    def query(self, s: int, t: int, seed: int) -> Answer:
        return self.query_all([(int(s), int(t), seed)])[0]

    def query_all(self, queries: Sequence[Query], accuracy: Accuracy | None = None) -> list[Answer]:
        """Return the same answers as `query`, to the last bit. An accuracy replaces the prepared eps, pair by pair."""
        answers, tasks, corrections = {}, [], {}
        for place, (s, t, seed) in enumerate(queries):
            trivial = self.truncation.trivial_value(s, t)
            if trivial is None:
                eps = self.truncation.eps if accuracy is None else self._eps_for(s, t, accuracy)
                length, corrections[place] = self.truncation.length_and_correction(s, t, eps)
                tasks.append(Task(s, t, length, seed, eps / 2))
            else:
                answers[place] = Answer(trivial, 0.0, True)
        strict = self.promises_eps and not (accuracy is not None and accuracy.is_default)
        if strict and any(self.least_bound(task.s, task.t, task.length) > task.tolerance for task in tasks):
            raise self.refusal(queries)
        for place, task, answer in zip(corrections, tasks, self.estimate_all(tasks), strict=True):
            if strict and answer.error_bound > task.tolerance:
                raise self.refusal(queries)
            answers[place] = self._completed(task, answer, corrections[place])
        return [answers[place] for place in range(len(queries))]

    def refusal(self, queries: Sequence[Query]) -> PrecisionError:
        """Return the error for too fine an eps. It advises one at which all of these queries are answered.

        Where that eps would take days, this raises the error that says so.
        """
        truncation = self.truncation
        pairs = [(s, t) for s, t, _ in queries if truncation.trivial_value(s, t) is None]
        advice = rounded_up(max(self._safe_eps(s, t) for s, t in pairs))
        eps = float(advice)
        for s, t in pairs:
            self.check_work(Task(s, t, truncation.length_and_correction(s, t, eps)[0], 0, eps / 2))
        return PrecisionError(
            f"rounding errors in the series are too large for this accuracy. Raise eps to {advice} or more, "
            "or use the method `solver` for the untruncated resistance."
        )

    def _eps_for(self, s: int, t: int, accuracy: Accuracy) -> float:
        goal = accuracy.goal(self.truncation.least_value(s, t))
        if not accuracy.is_default:
            return max(goal, math.ulp(0.0))
        # Terms beyond the reach of rounding would only add to it.
        length, _ = self.truncation.length_and_correction(s, t, max(goal, ROUNDING * self.first_term(s, t)))
        return max(goal, 2 * self.least_bound(s, t, length))

    def least_bound(self, s: int, t: int, length: int) -> float:
        return self.rounding(self.first_term(s, t), length)

    def _safe_eps(self, s: int, t: int) -> float:
        """Return an eps that rounding allows even for the longest useful length and the largest sum of that length."""
        length, _ = self.truncation.length_and_correction(s, t, ROUNDING * self.first_term(s, t))
        return _ADVICE_MARGIN * self.rounding(self.truncation.largest_sum(s, t, length), length)

    def _completed(self, task: Task, answer: Answer, correction: float) -> Answer:
        if self.truncation.length != "auto":
            return answer
        proved = self.truncation.mixing(task.s).proved
        value, bound = answer.value + correction, answer.error_bound + task.tolerance
        return Answer(value, bound, answer.certain and proved, answer.edges_pushed, answer.walk_steps, not proved)

    def first_term(self, s: int, t: int) -> float:
        """Return a_0 = 1 / d(s) + 1 / d(t)."""
        return 1 / self.network.degrees.item(s) + 1 / self.network.degrees.item(t)

    def rounding(self, size: float, length: int) -> float:
        """Return the least rounding allowance that the method can reach for a sum of this size."""
        return series_rounding(size, length)

    def estimate_all(self, tasks: list[Task]) -> list[Answer]:
        return [self.estimate(task) for task in tasks]

    @abstractmethod
    def check_work(self, task: Task) -> None:
        """Refuse a task that could take days."""

    @abstractmethod
    def estimate(self, task: Task) -> Answer:
        """Estimate R_length. The bound passes the tolerance only where `rounding` takes more than half of it."""
