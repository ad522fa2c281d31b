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
from bisper.solver.direct.elimination_tree import path_resistances
from bisper.solver.factorization import Factorization
from bisper.solver.pairs import Pairs, borrow_rows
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
        return SolverQueries(factorize(graph, Need(self.expected_pairs), threads=1), Accuracy(self.eps))


class SolverQueries:
    """A factorization with a workspace, for one thread at a time."""

    def __init__(self, factorization: Factorization, accuracy: Accuracy) -> None:
        self.factorization, self._accuracy = factorization, accuracy
        self._workspace = Workspace(factorization, 1)
        if factorization.is_complete:
            self._arrays = tuple(factorization.factor), tuple(factorization.tree)
            self._pair, self._found, self._rows = (
                np.empty((1, 2), np.int64),
                np.empty((1, 3)),
                borrow_rows(factorization),
            )
        else:
            factorization.prepare_solves()

    def query(self, s: int, t: int, seed: int) -> Answer:
        component = self.factorization.component
        # A query on a complete factor takes microseconds, so the usual case avoids all arrays of results.
        if self.factorization.is_complete and s != t and component.item(s) == component.item(t):
            checkpoint()
            self._pair[0] = s, t
            path_resistances(*self._arrays, self._pair, self._found, self._rows)
            ((value, bound, work),) = self._found.tolist()
            if bound <= self._accuracy.goal(value - bound):
                return Answer(value, bound, True, int(work))
        return self.query_all([(s, t, seed)])[0]

    def query_all(self, queries: Sequence[Query], accuracy: Accuracy | None = None) -> list[Answer]:
        """Pairs share passes over the graph, yet each gets the answer that it would get alone."""
        pairs, accuracy = np.array([query[:2] for query in queries]).reshape(-1, 2), accuracy or self._accuracy
        with np.errstate(all="ignore"):
            solved = Pairs(self.factorization, pairs, 1).solve(accuracy, self._workspace if len(pairs) == 1 else None)
            require_accuracy(
                solved.found, accuracy, lambda at, looser: Pairs(self.factorization, pairs[at], 1).solve(looser).found
            )
        rows = zip(solved.found.value.tolist(), solved.found.bound.tolist(), solved.work.tolist(), strict=True)
        return [Answer(value, bound, True, work) for value, bound, work in rows]
