"""A graph's rows, as one argument of a kernel.

numba counts a reference each time that a kernel takes an array out of a tuple, so kernels do that before their loops.
It drops the code under `weights is None` only where `weights` is itself an argument.
"""

from typing import NamedTuple

import numpy as np

from bisper.kernels.jit import inline


class Csr(NamedTuple):
    offsets: np.ndarray  # uint64
    neighbours: np.ndarray
    weights: np.ndarray | None


@inline
def copy_weight(weights: np.ndarray | None, edge: int, copies: np.ndarray | None, entry: int) -> None:
    if weights is not None and copies is not None:
        copies[entry] = weights[edge]
