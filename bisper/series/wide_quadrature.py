"""The Gauss quadrature of `quadrature.py` in wide numbers, for an eps that is too fine for so many steps in doubles."""

import math

import numpy as np

from bisper.deadline import WORK_PER_CALL, checkpoint
from bisper.graph.network import Network
from bisper.kernels.wide_lanczos import Basis, add_moments, chebyshev_coefficients, lanczos_step, start_basis
from bisper.series.chebyshev import expansion
from bisper.system.memory import require_free_memory

WIDE_PRICE = 8  # a wide step takes about this many times the operations of an ordinary one
_EXHAUSTED = 2.0**-50  # as in `quadrature.py`, for wide numbers


def wide_gauss_sum(network: Network, s: int, t: int, length: int, most_steps: int) -> tuple[float, int]:
    """R_length, and the Lanczos steps taken: fewer than `most_steps` if the Krylov space ends first."""
    require_free_memory(48 * network.node_count, "bisper's wide numbers", "Raise eps, or use the method `solver`.")
    basis = Basis(*np.zeros((3, network.node_count, 2)))
    first_term = start_basis(network.csr, s, t, basis)
    entries = [(0.0, 0.0)]
    for _ in range(most_steps):
        checkpoint()
        entries += lanczos_step(network.csr, basis, entries[-1])
        basis = Basis(basis.previous, basis.current, basis.degrees)
        if entries[-1][0] * (length + 1) <= _EXHAUSTED:
            break
    coefficients = np.zeros((len(expansion(length).coefficients) + 1, 2))
    chebyshev_coefficients(length + 1, coefficients)
    relative = _quadrature(np.array(entries), coefficients[: 4 * most_steps])
    return math.fsum(left * right for left in first_term for right in relative), len(entries) // 2


def _quadrature(entries: np.ndarray, coefficients: np.ndarray) -> tuple[float, float]:
    size = len(entries) // 2
    vectors, total = np.zeros((2, size + 2, 2)), (coefficients.item(0, 0), coefficients.item(0, 1))
    vectors[0, 1, 0], most = 1.0, max(1, WORK_PER_CALL // (WIDE_PRICE * size))
    for done in range(0, len(coefficients) - 1, most):
        checkpoint()
        total = add_moments(entries, vectors, done, coefficients[done + 1 : done + 1 + most], total)
    return total
