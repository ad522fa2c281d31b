"""Sums whose rounding does not grow with the number of terms.

Added one by one, the equal terms beside a hub all round the same way, and n of them lose up to n roundoffs.
"""

from typing import Any

import numpy as np

from bisper.kernels.jit import inline, kernel

LONG_ROW = np.uint64(64)  # rows with more entries are summed with compensation


@inline
def accumulate(total: Any, lost: Any, term: Any) -> tuple[Any, Any]:
    """Add a term, or lanes of terms. `total + lost` is off by about one roundoff of the sum of magnitudes.

    Unlike in Kahan's summation, the next addition does not wait for what this one lost.
    """
    summed = total + term
    return summed, lost + (term - (summed - total))


@kernel
def sum_long_rows(offsets: np.ndarray, weights: np.ndarray, rows: np.ndarray, sums: np.ndarray) -> None:
    for row in rows:
        total = lost = 0.0
        for edge in range(offsets[row], offsets[row + 1]):
            total, lost = accumulate(total, lost, weights[edge])
        sums[row] = total + lost
