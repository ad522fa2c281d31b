"""The sum of |x_i - x_j| over all pairs, from sorted values (Brandes and Fleischer 2005).

In ascending order, value i of k is the larger in i pairs and the smaller in k - 1 - i. So the sum is the product of the
sorted values with 2 i - k + 1, which takes k log k steps instead of k^2.
"""

import numpy as np

from bisper.kernels.machine import ROUNDOFF

VALUES_PER_BLOCK = 1 << 16  # so that a block of rows stays in the processor's cache from its filling to its sum


def sum_over_pairs(rows: np.ndarray) -> np.ndarray:
    """Return the sum of |x_i - x_j| over i < j for each row x, such as an edge's currents. The rows are left sorted."""
    count = rows.shape[1]
    rows.sort(axis=1)
    return np.maximum(rows @ np.arange(1.0 - count, count, 2.0), 0.0)


def rounding_of_sum(count: int) -> float:
    """Bound the rounding error of `sum_over_pairs` on a row of `count` values between -1 and 1."""
    return (count + 2) * ROUNDOFF * count**2 / 2
