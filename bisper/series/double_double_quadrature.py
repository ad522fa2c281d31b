"""The Gauss quadrature of `quadrature.py` in double-double arithmetic, for a fine eps or a very long series."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from bisper.deadline import WORK_PER_CALL, checkpoint
from bisper.graph.network import Network
from bisper.kernels.double_double import DoubleDouble
from bisper.kernels.double_double_lanczos import (
    Basis,
    add_moments,
    chebyshev_coefficients,
    divide_series,
    lanczos_step,
    start_basis,
)
from bisper.kernels.quadrature_error import BOUND_MARGIN
from bisper.series.chebyshev import expansion
from bisper.series.quadrature import Integral
from bisper.system.memory import require_free_memory

DOUBLE_DOUBLE_COST = 8  # a double-double step takes about this many times the operations of an ordinary one
_BREAKDOWN = 2.0**-50  # as in `quadrature.py`, for double-double
_FIRST_CHECK, _CHECK_GROWTH = 32, 1.5  # the steps before the first error bound, and their ratio between two bounds
_FORECAST_MARGIN = 2.0**10  # the bound is computed once its forecast is this far below the tolerance


def double_double_gauss_sum(network: Network, s: int, t: int, length: int, most_steps: int) -> tuple[float, int]:
    """Return R_length and the Lanczos steps taken, which are fewer than `most_steps` if the Krylov space ends."""
    first_term, basis = _start(network, s, t)
    entries = [(0.0, 0.0)]
    for alpha, beta in islice(_lanczos_steps(network, basis), most_steps):
        entries += alpha, beta
        if beta[0] * (length + 1) <= _BREAKDOWN:
            break
    return _quadrature(first_term, np.array(entries), _coefficients(length)[: 4 * most_steps]), len(entries) // 2


def converged_gauss_sum(
    network: Network, s: int, t: int, length: int, most_steps: int, tolerance: float
) -> Integral | None:
    """Take Lanczos steps until their a posteriori bound meets the tolerance. Return None if `most_steps` do not.

    The tolerance and the bound are relative to a_0 and leave out rounding. The bound costs twice as much as the
    quadrature, so it is computed only where a forecast allows it to pass: the series resembles 1 / (z - x) for
    z = 1 + 1 / L, whose error is at most L times the squared residual of conjugate gradients on z I - S.
    """
    first_term, basis = _start(network, s, t)
    entries, next_check = [(0.0, 0.0)], float(_FIRST_CHECK)
    shift, pivot, residual = 1 + 1 / length, 1.0, 1.0
    for steps, (alpha, beta) in enumerate(islice(_lanczos_steps(network, basis), most_steps), 1):
        pivot = max(shift - alpha[0] - entries[-1][0] ** 2 / pivot, 1 / length)
        residual *= beta[0] / pivot
        entries += alpha, beta
        has_broken_down = beta[0] * (length + 1) <= _BREAKDOWN
        if has_broken_down or (steps >= next_check and _FORECAST_MARGIN * length * residual * residual <= tolerance):
            tridiagonal, coefficients = np.array(entries), _coefficients(length)
            bound = 0.0 if has_broken_down else _error_bound(tridiagonal, coefficients)
            if bound <= tolerance:
                return Integral(_quadrature(first_term, tridiagonal, coefficients), bound, steps)
            next_check = _CHECK_GROWTH * steps
    return None


def _start(network: Network, s: int, t: int) -> tuple[DoubleDouble, Basis]:
    require_free_memory(
        48 * network.node_count, "summing the series in extended precision", "Raise eps, or use the method `solver`."
    )
    basis = Basis(*np.zeros((3, network.node_count, 2)))
    return start_basis(network.csr, s, t, basis), basis


def _lanczos_steps(network: Network, basis: Basis) -> Iterator[tuple[DoubleDouble, DoubleDouble]]:
    """Yield each step's alpha and beta."""
    beta = 0.0, 0.0
    while True:
        checkpoint()
        alpha, beta = lanczos_step(network.csr, basis, beta)
        basis = Basis(basis.previous, basis.current, basis.degrees)
        yield alpha, beta


def _coefficients(length: int) -> np.ndarray:
    coefficients = np.zeros((len(expansion(length).coefficients) + 1, 2))
    chebyshev_coefficients(length + 1, coefficients)
    return coefficients


def _quadrature(first_term: DoubleDouble, entries: np.ndarray, coefficients: np.ndarray) -> float:
    size = len(entries) // 2
    vectors, total = np.zeros((2, size + 2, 2)), (coefficients.item(0, 0), coefficients.item(0, 1))
    vectors[0, 1, 0], most = 1.0, max(1, WORK_PER_CALL // (DOUBLE_DOUBLE_COST * size))
    for done in range(0, len(coefficients) - 1, most):
        checkpoint()
        total = add_moments(entries, vectors, done, coefficients[done + 1 : done + 1 + most], total)
    return math.fsum(left * right for left in first_term for right in total)


def _error_bound(entries: np.ndarray, coefficients: np.ndarray) -> float:
    """Bound the polynomial q of `kernels/quadrature_error.py` on [-1, 1], and with it the error of the quadrature."""
    return BOUND_MARGIN * float(np.abs(_quotient(entries, _quotient(entries, coefficients))).sum())


def _quotient(entries: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    size = len(entries) // 2
    vectors, quotient = np.zeros((2, size + 2, 2)), np.empty_like(coefficients)
    most = max(1, WORK_PER_CALL // (DOUBLE_DOUBLE_COST * size))
    for end in range(len(coefficients), 0, -most):
        checkpoint()
        divide_series(entries, vectors, coefficients, quotient, max(0, end - most), end)
    return quotient
