"""The contract between a method and whatever runs it."""

import math
from typing import Literal, NamedTuple, Protocol

from bisper.graph import Graph

__all__ = ["Algorithm", "Answer", "IndexCost", "Length", "Prepared"]

Length = int | Literal["auto"]
Query = tuple[int, int, int]  # s, t, seed


class Answer(NamedTuple):
    """One estimate, with the work that it took."""

    value: float
    error_bound: float = math.nan  # NaN where the method gives none
    certain: bool = False  # otherwise the bound holds with probability 1 - p_f, or assumes lambda, or both
    edges_pushed: int = 0
    walk_steps: int = 0
    assumes_lambda: bool = False  # that the eigensolver missed no larger eigenvalue


class IndexCost(NamedTuple):
    """What an index took to build, also when it was read from the cache. Offer it as `Prepared.index_cost`."""

    seconds: float
    bytes: int


class Prepared(Protocol):
    """A method's index and workspace for one graph, used by one thread at a time."""

    def query(self, s: int, t: int, seed: int) -> Answer:
        """Estimate the resistance between two nodes. The answer depends on the arguments alone; 0 <= seed < 2**63."""
        ...


class Algorithm(Protocol):
    """A frozen dataclass of parameters, which raises BisperError for a bad one.

    One with an integer field `length` estimates the truncated R_length. Every other estimates R.
    One may offer `require_applicable(graph)`, which raises BisperError for a graph that it is not meant for.
    """

    def prepare(self, graph: Graph) -> Prepared: ...
