"""The paper's lambda, and the length L_max that follows from it (Lemma "Maximum Steps Needed")."""

import math
from collections.abc import Callable

import numpy as np

from bisper.deadline import checkpoint
from bisper.errors import BisperError
from bisper.graph import Graph
from bisper.graph.components import components_of
from bisper.graph.network import network_of, once_for_each
from bisper.kernels.machine import ROUNDOFF
from bisper.kernels.products import advance
from bisper.system.stopwatch import timed
from bisper.system.stored_arrays import Arrays, cache_entry, cached_arrays

FORMAT_VERSION = 1
DENSE_NODES = 400
_MOST_PRODUCTS = 200_000
_LANCZOS_VECTORS = 24
_SMALLEST_GAP = 1e-12


class SlowMixingError(BisperError):
    """lambda is too close to 1 to be told from it."""

    def __str__(self) -> str:
        return (
            "walks on this graph, or on one of its components, mix too slowly to find a length for them. "
            "Use the method `solver`, or a fixed length."
        )


def automatic_length(radius: float, degree_s: float, degree_t: float, eps: float) -> int:
    """Return the L for which |R - R_L| <= eps / 2."""
    if radius <= 0:
        return 1
    # In logarithms, since the quotient overflows for the finest eps.
    log_ratio = math.log(2 * (1 / degree_s + 1 / degree_t) / (1 - radius)) - math.log(eps)
    return max(1, math.ceil(log_ratio / -math.log(radius)))


@once_for_each
def spectral_radius(graph: Graph) -> float:
    """Return the walk's largest absolute eigenvalue, apart from each component's 1 and each bipartite one's -1.

    It is rounded up by the eigensolver's tolerance, so that the length errs on the long side.
    """
    if graph.node_count <= DENSE_NODES:
        radius = _dense_radius(graph)
    else:
        radius = float(cached_arrays(f"spectra/{graph.digest}", FORMAT_VERSION, lambda: _search(graph))["radius"])
    if radius > 1 - _SMALLEST_GAP:
        raise SlowMixingError
    return radius


@once_for_each
def radius_seconds(graph: Graph) -> float:
    """Return the time that `spectral_radius` takes without a cache. A cached file that lacks it is made again."""
    if graph.node_count <= DENSE_NODES:
        return timed(lambda: _dense_radius(graph))[1]
    with cache_entry(f"spectra/{graph.digest}", FORMAT_VERSION) as entry:
        if "seconds" not in (stored := entry.read() or {}):
            stored = {**_search(graph), **stored}
            entry.write(stored)
    return float(stored["seconds"])


def _search(graph: Graph) -> Arrays:
    # Imported before the clock starts.
    import scipy.sparse.linalg  # noqa: F401

    radius, seconds = timed(lambda: _sparse_radius(graph))
    return {"radius": radius, "seconds": seconds}


class _Walk:
    """S = D^-1/2 A D^-1/2, and the projection that removes its eigenvalues 1 and -1."""

    def __init__(self, graph: Graph) -> None:
        self.network = network_of(graph)
        self.component, side, volume, _ = components_of(graph)
        self.root = np.sqrt(self.network.degrees)
        self.inverse_root = np.sqrt(self.network.inverse_degrees)
        stationary = self.root / np.sqrt(np.where(volume > 0, volume, 1))[self.component]
        self.known = [stationary, stationary * side] if side.any() else [stationary]

    def times(self, vector: np.ndarray) -> np.ndarray:
        checkpoint()
        current = (vector * self.inverse_root)[:, None].copy()
        following = np.empty_like(current)
        advance(*self.network.csr, self.network.inverse_degrees, current, following, (0,))
        return following[:, 0] * self.root

    def project(self, vector: np.ndarray) -> np.ndarray:
        for known in self.known:
            vector = vector - known * np.bincount(self.component, known * vector)[self.component]
        return vector

    def chebyshev(self, vector: np.ndarray, degree: int, scale: float) -> np.ndarray:
        """Return T_degree(S / scale) times the vector."""
        previous, current = vector, self.times(vector) / scale
        for _ in range(degree - 1):
            previous, current = current, self.times(current) * (2 / scale) - previous
        return current


def _dense_radius(graph: Graph) -> float:
    walk = _Walk(graph)
    matrix = graph.adjacency().toarray() * np.outer(walk.inverse_root, walk.inverse_root)
    values = np.linalg.eigvalsh([walk.project(row) for row in matrix])
    # The matrix has a norm of at most 1, and no eigenvalue moves by more than the norm of its rounding errors.
    return float(np.abs(values).max()) + max(1e-14, 2 * ROUNDOFF * graph.node_count)


def _sparse_radius(graph: Graph) -> float:
    """Return lambda. ARPACK is slow near 1, so a rough run first places a Chebyshev filter that separates the top."""
    walk = _Walk(graph)
    vector = walk.project(np.random.default_rng(0).standard_normal(graph.node_count))
    if np.linalg.norm(walk.times(vector)) < 1e-12 * np.linalg.norm(vector):
        return 1e-12  # stars and complete bipartite graphs, on which ARPACK breaks down
    rough, vector = _top_eigenpair(lambda x: walk.project(walk.times(x)), vector, 1, 1e-3)
    gap = max(1 - rough, 1e-6)
    if gap > 0.1:
        return _top_eigenpair(lambda x: walk.project(walk.times(x)), vector, 1, 1e-5)[0] * (1 + 1e-5)
    degree, scale = math.ceil(1 / math.sqrt(gap)), 1 - 2 * gap
    peak, _ = _top_eigenpair(lambda x: walk.project(walk.chebyshev(x, degree, scale)), vector, degree, 1e-6)
    return scale * math.cosh(math.acosh(max(1.0, peak * (1 + 1e-6))) / degree)


def _top_eigenpair(
    times: Callable[[np.ndarray], np.ndarray], start: np.ndarray, products: int, tolerance: float
) -> tuple[float, np.ndarray]:
    """Return the largest absolute eigenvalue, to within a relative tolerance, and its eigenvector."""
    # Imported here, since it takes longer than a whole query on a small graph.
    from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigsh

    operator = LinearOperator((len(start),) * 2, matvec=times, dtype=np.float64)
    restarts = _MOST_PRODUCTS // (products * _LANCZOS_VECTORS // 2)
    try:
        values, vectors = eigsh(
            operator, 1, which="LM", v0=start, ncv=_LANCZOS_VECTORS, tol=tolerance, maxiter=restarts
        )
    except ArpackNoConvergence as cause:
        raise SlowMixingError from cause
    # A trace of the start keeps the next run from settling on this vector if a slightly larger eigenvalue exists.
    return abs(float(values[0])), vectors[:, 0] + 1e-2 * start / np.linalg.norm(start)
