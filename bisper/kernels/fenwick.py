"""Binary indexed trees (Fenwick 1994) over layers 0..L, each a row of L + 1 numbers in one pool."""

import numpy as np

from bisper.kernels.jit import inline
from bisper.kernels.machine import ONE, ZERO


@inline
def update(pool: np.ndarray, tree: int, layer: int, amount: float) -> None:
    place = np.uint64(layer)
    while place < np.uint64(pool.shape[1]):
        pool[tree, place] += amount
        place |= place + ONE


@inline
def query(pool: np.ndarray, tree: int, layer: int) -> float:
    """Return the sum over layers 0..layer."""
    end, total = np.uint64(layer) + ONE, 0.0
    while end > ZERO:
        total += pool[tree, end - ONE]
        end &= end - ONE
    return total
