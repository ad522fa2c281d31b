"""The Lanczos recurrence and its Gauss quadrature in double-double, for one pair. Vectors are as in `products.py`."""

from typing import NamedTuple

import numpy as np

from bisper.kernels.csr import Csr
from bisper.kernels.double_double import DoubleDouble, add, divide, get, multiply, put, square_root, subtract
from bisper.kernels.jit import inline, kernel
from bisper.kernels.machine import ONE, TWO

_DD_ZERO, _DD_ONE = (0.0, 0.0), (1.0, 0.0)


class Basis(NamedTuple):
    """The last two Lanczos vectors, and the degrees that weigh their inner products."""

    current: np.ndarray
    previous: np.ndarray
    degrees: np.ndarray


@inline
def _weighted(weights: np.ndarray | None, edge: int, number: DoubleDouble) -> DoubleDouble:
    if weights is None:
        return number
    return multiply(number, (weights[edge], 0.0))


@kernel
def start_basis(graph: Csr, s: int, t: int, basis: Basis) -> DoubleDouble:
    """Fill arrays of zeros with the degrees, and with D^-1 (e_s - e_t) at a norm of 1. Returns a_0."""
    (offsets, _, weights), (current, _, degrees) = graph, basis
    for node in range(np.uint64(len(degrees))):
        for edge in range(offsets[node], offsets[node + ONE]):
            put(degrees, node, add(get(degrees, node), _weighted(weights, edge, _DD_ONE)))
    at_s, at_t = divide(_DD_ONE, get(degrees, s)), divide(_DD_ONE, get(degrees, t))
    first_term = add(at_s, at_t)
    put(current, s, divide(at_s, square_root(first_term)))
    put(current, t, divide(subtract(_DD_ZERO, at_t), square_root(first_term)))
    return first_term


@kernel
def lanczos_step(graph: Csr, basis: Basis, beta: DoubleDouble) -> tuple[DoubleDouble, DoubleDouble]:
    """Overwrite `previous` with the next vector. Returns alpha and the next beta."""
    (offsets, neighbours, weights), (current, previous, degrees) = graph, basis
    alpha = square = _DD_ZERO
    for node in range(np.uint64(len(degrees))):
        if degrees[node, 0] > 0:
            flow = _DD_ZERO
            for edge in range(offsets[node], offsets[node + ONE]):
                flow = add(flow, _weighted(weights, edge, get(current, neighbours[edge])))
            following = subtract(divide(flow, get(degrees, node)), multiply(beta, get(previous, node)))
            put(previous, node, following)
            alpha = add(alpha, multiply(multiply(following, get(degrees, node)), get(current, node)))
    for node in range(np.uint64(len(degrees))):
        following = subtract(get(previous, node), multiply(alpha, get(current, node)))
        put(previous, node, following)
        square = add(square, multiply(multiply(following, get(degrees, node)), following))
    if square[0] == 0:
        return alpha, _DD_ZERO
    gain = divide(_DD_ONE, square_root(square))
    for node in range(np.uint64(len(degrees))):
        put(previous, node, multiply(gain, get(previous, node)))
    return alpha, square_root(square)


@kernel
def chebyshev_coefficients(steps: int, coefficients: np.ndarray) -> None:
    """Fill an array of zeros with the coefficients of `expansion(steps - 1)`, and a last one of 0."""
    probability, total = _DD_ONE, _DD_ZERO
    for place in range(steps % 2, len(coefficients), 2):
        put(coefficients, place, probability)
        total = add(total, multiply(probability, (2.0 if place else 1.0, 0.0)))
        probability = divide(multiply(probability, (float(steps - place), 0.0)), (float(steps + place + 2), 0.0))
    beyond = excess = _DD_ZERO
    for place in range(len(coefficients) - 1, -1, -1):
        beyond, excess = add(beyond, get(coefficients, place)), add(excess, beyond)
        put(coefficients, place, divide(multiply(excess, (4.0 if place else 2.0, 0.0)), total))


@kernel
def add_moments(
    entries: np.ndarray, vectors: np.ndarray, done: int, coefficients: np.ndarray, total: DoubleDouble
) -> DoubleDouble:
    """Add the next moments of `tridiagonal_moments` to a total, each times its coefficient."""
    size = vectors.shape[1] - 2
    for degree in range(done + 1, done + len(coefficients) + 1):
        current, following, gain = vectors[1 - degree % 2], vectors[degree % 2], 1.0 if degree == 1 else 2.0
        for row in range(min(size, degree + 1)):
            product = _DD_ZERO
            for band in range(3):
                product = add(product, multiply(get(entries, 2 * row + band), get(current, row + band)))
            put(following, row + 1, subtract((gain * product[0], gain * product[1]), get(following, row + 1)))
        total = add(total, multiply(get(coefficients, degree - done - 1), get(following, 1)))
    return total


@kernel
def divide_series(
    entries: np.ndarray, vectors: np.ndarray, coefficients: np.ndarray, quotient: np.ndarray, first: int, end: int
) -> None:
    """Fill `quotient` from the degree `end` - 1 down to `first`, by the recurrence of `quadrature_error.py`."""
    size = vectors.shape[1] - 2
    for degree in range(end - 1, first - 1, -1):
        current, following, gain = vectors[degree % 2], vectors[1 - degree % 2], 2.0 if degree else 1.0
        put(quotient, degree, multiply(multiply(get(entries, 2 * size), get(current, size)), (gain, 0.0)))
        for row in range(np.uint64(size)):
            product = multiply(get(entries, TWO * row), get(current, row))
            product = add(product, multiply(get(entries, TWO * row + ONE), get(current, row + ONE)))
            product = add(product, multiply(get(entries, TWO * row + TWO), get(current, row + TWO)))
            put(following, row + ONE, subtract((gain * product[0], gain * product[1]), get(following, row + ONE)))
        put(following, 1, add(get(following, 1), get(coefficients, degree)))
