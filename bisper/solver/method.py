"""The solver as a method of the benchmark harness, which asks for one pair at a time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bisper.accuracy import Accuracy
from bisper.algorithm import Answer, Query
from bisper.bounded import require_accuracy
from bisper.deadline import checkpoint
from bisper.graph import Graph
from bisper.parameters import normalise, positive, whole_number
from bisper.solver.factorization import Factorization
from bisper.solver.pairs import Pairs, QuickMethod, quick_methods
from bisper.solver.planning import Need, factorize
from bisper.solver.refinement import Workspace


@dataclass(frozen=True)
class Solver:
    """The untruncated resistance, with a certain error bound.

    Parameters
    ----------
    eps : float
        The largest absolute error.
    expected_pairs : int
        The number of pairs to plan for. More pairs justify a costlier preparation.
    """

    eps: float = 1e-6
    expected_pairs: int = 100

    def __post_init__(self) -> None:
        normalise(self, eps=positive, expected_pairs=whole_number)

    @classmethod
    def for_pairs(cls, count: int) -> "Solver":
        """Return a solver that plans for about `count` pairs.

        Parameters
        ----------
        count : int
            The number of pairs, which is rounded to a power of four.

        Returns
        -------
        Solver
            It has the default `eps`.
        """
        return cls(expected_pairs=4 ** round(math.log(max(1, count), 4)))

    def prepare(self, graph: Graph) -> "SolverQueries":
        """Factor the graph on one thread. The graph's own cache is not used, so a benchmark times the real work.

        Parameters
        ----------
        graph : Graph
            The graph to factor.

        Returns
        -------
        SolverQueries
            It has `query(s, t, seed)`.
        """
        factorization, accuracy = factorize(graph, Need(self.expected_pairs), threads=1), Accuracy(self.eps)
        return SolverQueries(factorization, accuracy, quick_methods(factorization, accuracy, self.expected_pairs))


class SolverQueries:
    """A factorization with a workspace, for one thread at a time. The `quick` methods are tried before any solve."""

    def __init__(self, factorization: Factorization, accuracy: Accuracy, quick: list[QuickMethod]) -> None:
        self.factorization, self._accuracy, self._quick = factorization, accuracy, quick
        self._workspace, self._pair = Workspace(factorization, 1), np.empty((1, 2), np.int64)
        if not factorization.is_complete:
            factorization.prepare_solves()

    def query(self, s: int, t: int, seed: int) -> Answer:
        component = self.factorization.component
        if not self._quick or s == t or component.item(s) != component.item(t):
            return self.query_all([(s, t, seed)])[0]
        # A quick method takes microseconds, so the usual case avoids all arrays of results.
        checkpoint()
        self._pair[0] = s, t
        ((value, bound, work, certain),) = self._quick[0](self._pair).tolist()
        if bound <= self._accuracy.goal(value - bound):
            return Answer(value, bound, certain > 0, int(work))
        if self.factorization.is_complete:
            return self.query_all([(s, t, seed)])[0]
        (answer,) = self._answers(self._pair, self._accuracy, self._quick[1:])
        return answer._replace(edges_pushed=answer.edges_pushed + int(work))

    def query_all(self, queries: Sequence[Query], accuracy: Accuracy | None = None) -> list[Answer]:
        """Pairs share passes over the graph, yet each gets the answer that it would get alone."""
        pairs = np.array([query[:2] for query in queries]).reshape(-1, 2)
        return self._answers(pairs, accuracy or self._accuracy, None if accuracy else self._quick)

    def _answers(self, pairs: np.ndarray, accuracy: Accuracy, quick: list[QuickMethod] | None) -> list[Answer]:
        with np.errstate(all="ignore"):
            workspace = self._workspace if len(pairs) == 1 else None
            solved = Pairs(self.factorization, pairs, 1).solve(accuracy, workspace, quick)
            require_accuracy(
                solved.found, accuracy, lambda at, looser: Pairs(self.factorization, pairs[at], 1).solve(looser).found
            )
        return [Answer(*row) for row in zip(*(part.tolist() for part in (*solved.found, solved.work)), strict=True)]
