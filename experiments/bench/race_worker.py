"""One side of a race: it runs as a script, with whichever version of `bisper` is first on its path.

So it uses only names that every release has. It reads a pickled (function name, arguments) from standard input, and
writes the pickled result to standard output, until the input ends.
"""

import os
import pickle
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any
from unittest import mock

import numpy as np
from threadpoolctl import threadpool_limits

import bisper
from bisper.tuned import BiSPER

_LENGTH, _SEEDS = 100, 3


class Side:
    """Each `set_` method chooses the task that `run` then times."""

    def __init__(self) -> None:
        self._task: Callable[[], Any] = list

    def set_graph(self, edges: np.ndarray, weights: np.ndarray | None) -> str:
        self._graph = bisper.Graph.from_edges(edges, weights)
        return bisper.__file__

    def set_calls(self, calls: list[np.ndarray], options: dict[str, Any], is_prepared: bool) -> None:
        """Each call has its own pairs. Unless `is_prepared`, it gets a new Graph, which has nothing prepared."""

        def task() -> np.ndarray:
            graphs = (self._graph if is_prepared else replace(self._graph) for _ in calls)
            found = map(lambda graph, pairs: bisper.resistances(graph, pairs, threads=1, **options), graphs, calls)
            return np.concatenate([each.value for each in found])

        self._task = task

    def set_series(self, pairs: np.ndarray, truth: np.ndarray, mean_error: float) -> float:
        """Return the largest eps, of forty to a decade, at which the tuned BiSPER reaches the mean error."""
        nodes = self._graph.node_of_rank[self._graph.ranks(pairs)].tolist()

        def values(prepared: Any, seed: int = 0) -> np.ndarray:
            return np.array([prepared.query(s, t, seed * len(nodes) + at).value for at, (s, t) in enumerate(nodes)])

        for step in range(400):
            prepared = BiSPER(eps := 10 ** (-step / 40), length=_LENGTH).prepare(self._graph)
            errors = (np.abs(values(prepared, seed) - truth).mean() for seed in range(_SEEDS))
            if (first := next(errors)) <= 1.5 * mean_error and (first + sum(errors)) / _SEEDS <= mean_error:
                self._task = lambda: values(prepared)  # noqa: B023
                return eps
        raise ArithmeticError(f"no eps reaches a mean error of {mean_error:g}")

    def run(self) -> tuple[float, np.ndarray]:
        """The cache on disk starts empty, so that no run finds an eigenvalue that an earlier one has paid for."""
        with tempfile.TemporaryDirectory() as folder, mock.patch.dict(os.environ, BISPER_CACHE=folder):
            start = time.perf_counter()
            values = self._task()
            return time.perf_counter() - start, values


def main() -> None:
    warnings.simplefilter("ignore")
    side, answers = Side(), sys.stdout.buffer
    sys.stdout = sys.stderr
    with threadpool_limits(1):
        while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
            name, arguments = pickle.load(sys.stdin.buffer)
            pickle.dump(getattr(side, name)(*arguments), answers)
            answers.flush()


if __name__ == "__main__":
    main()
