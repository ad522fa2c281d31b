"""Preconditioned conjugate gradients (Hestenes and Stiefel 1952), for one right-hand side or a batch."""

from collections.abc import Iterator

import numpy as np

from bisper.solver.iterative.preconditioners import Preconditioner, Vectors


def conjugate_gradients(
    preconditioner: Preconditioner, vectors: Vectors, active: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Solve L x = b for `vectors.residual`, and add x to `vectors.solution`. No lane depends on another lane.

    Before each iteration it yields r' M^-1 r and the energy b'x so far. The caller stops lanes by clearing `active`.
    """
    for rows in (vectors.direction, vectors.product):
        rows.fill(0.0)
    alpha, last_norm, energy = np.zeros((3, len(active)))
    while True:
        norm = preconditioner.update_residual(vectors, alpha)
        yield norm, energy
        beta = np.divide(norm, last_norm, out=np.zeros(len(norm)), where=active & (last_norm > 0))
        preconditioner.update_direction(vectors, alpha, beta)
        if not active.any():
            return
        curvature = preconditioner.multiply(vectors)
        active &= curvature > 0
        alpha, last_norm = np.divide(norm, curvature, out=np.zeros(len(norm)), where=active), norm
        energy = energy + alpha * norm
