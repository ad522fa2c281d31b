"""The untruncated R from the solver, each value with the bound that its certificate gives."""

import numpy as np

from bisper.accuracy import Accuracy
from bisper.errors import PrecisionError
from bisper.graph import Graph
from bisper.kernels.lanes import LANES
from bisper.solver.pairs import Pairs
from bisper.solver.planning import Need, factorize
from bisper.system.threads import batches_of, thread_count
from groundtruth.store import Batches, Pair, TruthFile, ascending

FORMAT_VERSION = 1
_AIM, _LEAST = Accuracy(rtol=1e-13), Accuracy(rtol=1e-7)
_BATCHES_PER_THREAD = 2  # between two saves


def certified_truth(
    graph: Graph, pairs: np.ndarray, *, threads: int | None = None, progress: bool = False
) -> np.ndarray:
    """A row for each pair of node numbers: R, and a certain bound on its error. No pair is computed twice."""
    file, wanted = TruthFile(graph, "certified", FORMAT_VERSION, ("values", "bounds")), ascending(pairs)
    with file.claiming(wanted):
        return file.complete(file.read(), wanted, lambda missing: by_solver(graph, missing, threads), progress)


def by_solver(graph: Graph, pairs: list[Pair], threads: int | None) -> Batches:
    """Certify as many digits as possible. A new factorization keeps the truth independent of earlier calls."""
    factorization = factorize(graph, Need(len(pairs)), threads)
    for batch in batches_of(pairs, _BATCHES_PER_THREAD * LANES * thread_count(threads)):
        with np.errstate(all="ignore"):
            found = Pairs(factorization, np.array(batch), threads).solve(_AIM).found
            if found.misses(_LEAST).any():
                raise PrecisionError(
                    "double precision cannot certify a ground truth on this graph. "
                    "Score against the truncated series instead, as with length=100."
                )
        yield dict(zip(batch, zip(found.value.tolist(), found.bound.tolist(), strict=True), strict=True))
