"""What all methods that sum the series R_L = a_0 + ... + a_L have in common: the length, and the trivial pairs."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from bisper.algorithm import Answer, Length, Query
from bisper.errors import BisperError
from bisper.graph import Graph
from bisper.graph.components import components_of
from bisper.graph.network import network_of
from bisper.parameters import normalise, positive, probability, walk_length
from bisper.series.spectrum import automatic_length, spectral_radius

Task = tuple[int, int, int, int]  # s, t, length, seed

WAY_OUT = "Raise eps, give a shorter length, or use the method `solver` for the untruncated resistance."


@dataclass(frozen=True)
class SeriesParameters:
    """Sampling and pushing get eps / 2. An automatic length gets the other half."""

    eps: float = 1e-2
    p_f: float = 1e-2
    length: Length = "auto"

    def __post_init__(self) -> None:
        normalise(self, eps=positive, p_f=probability, length=walk_length)


def require_unweighted(graph: Graph, method: str) -> None:
    if graph.weights is not None:
        raise BisperError(
            f"{method} is defined for unweighted graphs only. Use `bisper` or `solver`, or ignore the weights."
        )


def require_paper_graph(graph: Graph, length: Length, method: str) -> None:
    """The published methods take no weights, and their length is undefined on a bipartite graph."""
    require_unweighted(graph, method)
    if length == "auto" and components_of(graph).any_bipartite:
        raise BisperError(
            f"{method} has no automatic length on a graph with a bipartite component, where lambda is 1. "
            "Use `bisper` or `solver`, or give a fixed length."
        )


class Truncation:
    """How many terms a pair needs, and what to add to their sum."""

    def __init__(self, graph: Graph, length: Length, eps: float) -> None:
        self._length, self._eps = length, eps
        self._degrees = network_of(graph).degrees
        self.error_bound = eps / 2 if length == "auto" else 0.0
        if length == "auto":
            self._radius = spectral_radius(graph)
            self._components = components_of(graph)

    def trivial_value(self, s: int, t: int) -> float | None:
        if s == t:
            return 0.0
        if self._length == "auto":
            apart = self._components.of_node.item(s) != self._components.of_node.item(t)
        else:
            apart = self._degrees.item(s) == 0 or self._degrees.item(t) == 0
        return math.inf if apart else None

    def length_and_correction(self, s: int, t: int) -> tuple[int, float]:
        if self._length != "auto":
            return self._length, 0.0
        length = automatic_length(self._radius, self._degrees.item(s), self._degrees.item(t), self._eps)
        of_node, side, volume, _ = self._components
        if side.item(s) == side.item(t):
            return length, 0.0
        # Across a bipartite component, the eigenvalue -1 adds (-1)^l 4/volume to a_l. Those terms cancel in R_L for
        # an odd L, whereas that eigenvalue's true share of R is 2/volume.
        return length | 1, 2 / volume.item(of_node.item(s))


class SeriesQueries(ABC):
    """A prepared method that estimates R_L, and R through an automatic L."""

    def __init__(self, graph: Graph, length: Length, eps: float) -> None:
        self.network = network_of(graph)
        self.truncation = Truncation(graph, length, eps)
        self.tolerance = eps / 2

    def query(self, s: int, t: int, seed: int) -> Answer:
        return self.query_all([(int(s), int(t), seed)])[0]

    def query_all(self, queries: Sequence[Query]) -> list[Answer]:
        """The answers of `query`, to the last bit."""
        answers, tasks, corrections = {}, [], {}
        for place, (s, t, seed) in enumerate(queries):
            trivial = self.truncation.trivial_value(s, t)
            if trivial is None:
                length, corrections[place] = self.truncation.length_and_correction(s, t)
                tasks.append((s, t, length, seed))
            else:
                answers[place] = Answer(trivial, 0.0, True)
        for place, answer in zip(corrections, self.estimate_all(tasks), strict=True):
            value, bound = answer.value + corrections[place], answer.error_bound + self.truncation.error_bound
            answers[place] = Answer(value, bound, answer.certain, answer.edges_pushed, answer.walk_steps)
        return [answers[place] for place in range(len(queries))]

    def estimate_all(self, tasks: list[Task]) -> list[Answer]:
        return [self.estimate(*task) for task in tasks]

    def first_term(self, s: int, t: int) -> float:
        """a_0."""
        return 1 / self.network.degrees.item(s) + 1 / self.network.degrees.item(t)

    @abstractmethod
    def estimate(self, s: int, t: int, length: int, seed: int) -> Answer:
        """R_length for two distinct nodes with neighbours, to within `self.tolerance`."""
