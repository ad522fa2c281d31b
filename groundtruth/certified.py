"""The untruncated R from the solver, each value with the bound that its certificate gives."""

from collections.abc import Sequence

import numpy as np

from bisper.accuracy import Accuracy
from bisper.errors import PrecisionError
from bisper.graph import Graph
from bisper.kernels.lanes import LANES
from bisper.solver import Solver
from bisper.solver.refinement import meets
from bisper.system.threads import batches_of, in_threads, thread_count
from groundtruth.store import Batches, Found, Pair, TruthFile, ascending

FORMAT_VERSION = 1
_AIM, _LEAST = Accuracy(rtol=1e-13), Accuracy(rtol=1e-7)


def certified_truth(
    graph: Graph, pairs: np.ndarray, *, threads: int | None = None, progress: bool = False
) -> np.ndarray:
    """A row for each pair of node numbers: R, and a certain bound on its error. No pair is computed twice."""
    file, wanted = TruthFile(graph, "certified", FORMAT_VERSION, ("values", "bounds")), ascending(pairs)
    with file.claiming(wanted):
        return file.complete(file.read(), wanted, lambda missing: by_solver(graph, missing, threads), progress)


def by_solver(graph: Graph, pairs: list[Pair], threads: int | None) -> Batches:
    """With as many digits as can be certified."""
    solver = Solver(expected_pairs=len(pairs)).prepare(graph)

    def run(batch: Sequence[Pair]) -> Found:
        answers = solver.closest(batch, _AIM)
        if not all(meets(answer, _LEAST) for answer in answers):
            raise PrecisionError("double precision cannot certify a ground truth on this graph. Give a fixed length.")
        return {pair: (answer.value, answer.error_bound) for pair, answer in zip(batch, answers, strict=True)}

    yield from in_threads(run, batches_of(pairs, LANES), min(thread_count(threads), solver.most_threads))
