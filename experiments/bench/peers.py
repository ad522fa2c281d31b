"""Other libraries at the same work. Each gets the adjacency matrix, and its set-up is timed but not its conversion."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse

Task = Callable[[], Any]  # answers all pairs

_CHOLMOD_COLUMNS = 16  # All right-hand sides at once would take more memory than the factor.


def networkx_pairs(matrix: scipy.sparse.csr_array, pairs: np.ndarray) -> Task:
    import networkx

    graph = networkx.from_scipy_sparse_array(matrix)
    return lambda: [networkx.resistance_distance(graph, s, t) for s, t in pairs.tolist()]


def networkit_graph(matrix: scipy.sparse.csr_array) -> Any:
    import networkit

    networkit.setNumberOfThreads(1)
    upper = scipy.sparse.triu(matrix, format="coo")
    entries = upper.data, (upper.row.astype(np.uint64), upper.col.astype(np.uint64))
    return networkit.GraphFromCoo(entries, n=matrix.shape[0], weighted=bool((upper.data != 1).any()))


def networkit_pairs(matrix: scipy.sparse.csr_array, pairs: np.ndarray) -> Task:
    from networkit.distance import CommuteTimeDistance

    graph, volume = networkit_graph(matrix), matrix.sum()

    def run() -> list[float]:
        # Its distance is the square root of the commute time, which is the volume times R.
        distance = CommuteTimeDistance(graph, 1e-6)
        return [distance.runSinglePair(s, t) ** 2 / volume for s, t in pairs.tolist()]

    return run


def _grounded_laplacian(matrix: scipy.sparse.csr_array) -> scipy.sparse.csr_array:
    degrees = matrix.sum(axis=1)
    degrees[0] *= 2  # a ground
    return scipy.sparse.diags_array(degrees) - matrix


def pyamg_pairs(matrix: scipy.sparse.csr_array, pairs: np.ndarray) -> Task:
    """Classical multigrid under conjugate gradients. The value is taken as ours is, so its error is of second order."""
    import pyamg

    laplacian = scipy.sparse.csr_matrix(_grounded_laplacian(matrix))

    def run() -> list[float]:
        solver, values = pyamg.ruge_stuben_solver(laplacian), []
        for s, t in pairs.tolist():
            demands = np.zeros(matrix.shape[0])
            demands[s], demands[t] = 1.0, -1.0
            potentials = solver.solve(demands, tol=1e-5, maxiter=1000, accel="cg")
            values.append(potentials @ (2 * demands - laplacian @ potentials))
        return values

    return run


def cholmod_matrix(matrix: scipy.sparse.csr_array, nodes: np.ndarray) -> Task:
    """The resistances among some nodes of a connected graph, from a factor and one solve for each node.

    The ordering is AMD's, since CHOLMOD's default may go on to try METIS, which so few solves do not repay.
    """
    from sksparse import cholmod

    laplacian = scipy.sparse.csc_array(_grounded_laplacian(matrix))

    def run() -> np.ndarray:
        if hasattr(cholmod, "cho_factor"):
            solve = cholmod.cho_factor(laplacian, order="amd").solve
        else:  # scikit-sparse had other names before 0.5.
            solve = cholmod.cholesky(scipy.sparse.csc_matrix(laplacian), ordering_method="amd").solve_A
        blocks = []
        for sources in np.split(nodes, range(_CHOLMOD_COLUMNS, len(nodes), _CHOLMOD_COLUMNS)):
            currents = np.zeros((matrix.shape[0], len(sources)), order="F")
            currents[sources, np.arange(len(sources))] = 1.0
            blocks.append(solve(currents)[nodes])
        inverse = np.column_stack(blocks)
        return np.add.outer(inverse.diagonal(), inverse.diagonal()) - inverse - inverse.T

    return run


PAIR_PEERS = {"networkx": networkx_pairs, "networkit": networkit_pairs, "pyamg": pyamg_pairs}
