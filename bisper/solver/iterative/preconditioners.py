"""The passes of conjugate gradients over a core, with Jacobi's preconditioner or with approximate Cholesky."""

from typing import Any, NamedTuple

import numpy as np

from bisper.graph.network import row_sums
from bisper.kernels.jit import kernel
from bisper.kernels.lanes import load, store, width_of, zeros
from bisper.kernels.machine import ONE
from bisper.kernels.products import neighbour_sum
from bisper.solver.direct.factor import Core, Factor, inverse
from bisper.solver.direct.substitution import backward_step, forward_step
from bisper.solver.iterative.approximate_cholesky import ApproximateFactor


class Vectors(NamedTuple):
    """Each has a row for every node of the core, and a column for every lane."""

    solution: np.ndarray
    residual: np.ndarray
    direction: np.ndarray  # the search direction p
    product: np.ndarray  # L p


class Jacobi:
    """M is the diagonal of L."""

    # The first guesses of r' M^-1 r over the energy that routing r takes: along a forest, and over all edges.
    first_ratios = 1e-3, 1e-2

    def __init__(self, core: Core, degrees: np.ndarray | None = None) -> None:
        self.core, self.entries = core, len(core.neighbours)
        self._degrees = row_sums(core.offsets, core.weights) if degrees is None else degrees
        self._inverse_degrees = inverse(self._degrees)

    def white_noise(self, noise: np.ndarray, component: np.ndarray) -> np.ndarray:
        """Return a right-hand side with a like part of every eigenvector, and a sum of 0 in each component."""
        return self.weighted_by_degree(noise * np.sqrt(self._inverse_degrees), component)

    def weighted_by_degree(self, potentials: np.ndarray, component: np.ndarray) -> np.ndarray:
        """Return D x, for the potentials x less their weighted mean, so that it adds up to 0 in each component."""
        rhs = potentials * self._degrees
        excess = np.bincount(component, rhs) * inverse(np.bincount(component, self._degrees))
        return rhs - self._degrees * excess[component]

    def update_residual(self, vectors: Vectors, alpha: np.ndarray) -> np.ndarray:
        """Subtract alpha L p from the residual r, and return r' M^-1 r."""
        return _per_lane(_jacobi_update_residual, alpha, self._inverse_degrees, vectors)

    def update_direction(self, vectors: Vectors, alpha: np.ndarray, beta: np.ndarray) -> None:
        """Add alpha p to the solution, and replace p by M^-1 r + beta p."""
        _jacobi_update_direction(self._inverse_degrees, vectors, np.array([alpha, beta]), width_of(vectors.product))

    def multiply(self, vectors: Vectors) -> np.ndarray:
        """Compute L p, and return p' L p."""
        return _per_lane(_multiply, np.zeros(vectors.product.shape[1]), *self.core.csr, self._degrees, vectors)


class ApproximateCholesky:
    """M is an approximate Cholesky factor. Between the two updates, `product` holds the forward solve."""

    first_ratios = 1e-2, 4e-2

    def __init__(self, core: Core, approximate: ApproximateFactor) -> None:
        self.core, self._approximate = core, approximate
        self.entries = len(core.neighbours) + 2 * len(approximate.factor.multipliers)

    def update_residual(self, vectors: Vectors, alpha: np.ndarray) -> np.ndarray:
        return _per_lane(_cholesky_update_residual, alpha, *self._approximate, vectors)

    def update_direction(self, vectors: Vectors, alpha: np.ndarray, beta: np.ndarray) -> None:
        _cholesky_update_direction(*self._approximate, vectors, np.array([alpha, beta]), width_of(vectors.product))

    def multiply(self, vectors: Vectors) -> np.ndarray:
        return _per_lane(_multiply_by_flows, np.zeros(vectors.product.shape[1]), *self.core.csr, vectors)


Preconditioner = Jacobi | ApproximateCholesky


def laplacian_times(core: Core, potentials: np.ndarray) -> np.ndarray:
    """Return L x, for one column or a batch."""
    vectors = Vectors(potentials, potentials, potentials, np.empty(potentials.shape))
    _per_lane(_multiply_by_flows, np.zeros(potentials.shape[1]), *core.csr, vectors)
    return vectors.product


def _per_lane(run: Any, given: np.ndarray, *arguments: Any) -> np.ndarray:
    """Run a kernel that replaces one number for each lane by another."""
    numbers = given[None].copy()
    run(*arguments, numbers, width_of(numbers))
    return numbers[0]


@kernel
def _jacobi_update_residual(inverse_degrees: np.ndarray, vectors: Vectors, numbers: np.ndarray, width: Any) -> None:
    _, residual, _, product = vectors
    total, alpha = zeros(width), load(numbers, 0, width)
    for node in range(np.uint64(len(residual))):
        left = load(residual, node, width) - load(product, node, width) * alpha
        store(residual, node, left)
        total += left * left * inverse_degrees[node]
    store(numbers, 0, total)


@kernel
def _jacobi_update_direction(inverse_degrees: np.ndarray, vectors: Vectors, numbers: np.ndarray, width: Any) -> None:
    solution, residual, direction, _ = vectors
    alpha, beta = load(numbers, 0, width), load(numbers, 1, width)
    for node in range(np.uint64(len(residual))):
        old = load(direction, node, width)
        store(solution, node, load(solution, node, width) + old * alpha)
        store(direction, node, load(residual, node, width) * inverse_degrees[node] + old * beta)


@kernel
def _multiply(
    offsets: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray | None,
    degrees: np.ndarray,
    vectors: Vectors,
    numbers: np.ndarray,
    width: Any,
) -> None:
    _, _, direction, product = vectors
    total = zeros(width)
    for node in range(np.uint64(len(degrees))):
        here = load(direction, node, width)
        outflow = here * degrees[node] - neighbour_sum(offsets, neighbours, weights, direction, node, width)
        store(product, node, outflow)
        total += here * outflow
    store(numbers, 0, total)


@kernel
def _cholesky_update_residual(
    order: np.ndarray, factor: Factor, vectors: Vectors, numbers: np.ndarray, width: Any
) -> None:
    _, residual, _, product = vectors
    total, alpha = zeros(width), load(numbers, 0, width)
    for node in range(np.uint64(len(residual))):
        left = load(residual, node, width) - load(product, node, width) * alpha
        store(residual, node, left)
        store(product, node, left)
    for column in range(np.uint64(len(order))):
        total += forward_step(factor, column, np.uint64(order[column]), product, width)
    store(numbers, 0, total)


@kernel
def _cholesky_update_direction(
    order: np.ndarray, factor: Factor, vectors: Vectors, numbers: np.ndarray, width: Any
) -> None:
    solution, _, direction, product = vectors
    for column in range(len(order) - 1, -1, -1):
        backward_step(factor, np.uint64(column), np.uint64(order[column]), product, width)
    alpha, beta = load(numbers, 0, width), load(numbers, 1, width)
    for node in range(np.uint64(len(order))):
        old = load(direction, node, width)
        store(solution, node, load(solution, node, width) + old * alpha)
        store(direction, node, load(product, node, width) + old * beta)


@kernel
def _multiply_by_flows(
    offsets: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray | None,
    vectors: Vectors,
    numbers: np.ndarray,
    width: Any,
) -> None:
    """Differences come first, so that a strong edge's rounding does not drown the weak edges beside it."""
    _, _, direction, product = vectors
    total = zeros(width)
    for node in range(np.uint64(len(product))):
        here, outflow, power = load(direction, node, width), zeros(width), zeros(width)
        for edge in range(offsets[node], offsets[node + ONE]):
            drop = here - load(direction, neighbours[edge], width)
            flow = drop if weights is None else drop * weights[edge]
            outflow += flow
            power += flow * drop
        store(product, node, outflow)
        total += power
    store(numbers, 0, total * 0.5)
