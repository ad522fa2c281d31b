"""The series 1 + x + ... + x^L in Chebyshev polynomials.

After k Lanczos steps, Gauss quadrature is exact for those below degree 2k, and each higher one has a moment of at
most a_0. That bounds the error before any step is taken.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bisper.series.rounding import ROUNDING, SETUP_STEPS


class Expansion(NamedTuple):
    """1 + x + ... + x^L as a sum of Chebyshev polynomials."""

    length: int
    coefficients: np.ndarray
    dropped: np.ndarray  # dropped[k]: the sum of the coefficients after k
    rounding: float  # relative to a_0

    def steps_for(self, tolerance: float) -> int:
        """Return the fewest Lanczos steps that keep `error_after` within the tolerance."""
        return (len(self.dropped) - int(self.dropped[::-1].searchsorted(tolerance / 2, side="right"))) // 2 + 1

    def error_after(self, steps: int) -> float:
        """Bound the error relative to a_0, without rounding. A higher moment and its quadrature lie in [-1, 1]."""
        return 2 * self.dropped.item(min(2 * steps, len(self.dropped)) - 1)


@lru_cache(maxsize=32)
def expansion(length: int) -> Expansion:
    """x^l is the mean of T_|X_l|(x) over a simple random walk X on the integers, so coefficient k counts the
    expected visits to k and -k. By Tanaka's formula those to k are 2 E max(X_(L+1) - k, 0).

    That takes sums of positive numbers alone, so even the smallest coefficients keep their relative accuracy.
    """
    steps = length + 1
    # Beyond 13 standard deviations lies a probability under 1e-36, far below the allowance for rounding.
    term_count = min(steps, math.ceil(13 * math.sqrt(steps)) + 2)
    places = np.arange(steps % 2, term_count + 1, 2)
    probability = np.zeros(term_count + 1)
    probability[places] = np.cumprod(np.concatenate([[1.0], (steps - places[:-1]) / (steps + places[:-1] + 2)]))
    probability /= 2 * probability.sum() - probability[0]
    coefficients = 4 * probability[:0:-1].cumsum().cumsum()[::-1]
    coefficients[0] /= 2
    dropped = np.append(coefficients[:0:-1].cumsum()[::-1], 0.0)
    rounding = ROUNDING * float((coefficients * (np.arange(term_count) + SETUP_STEPS)).sum())
    return Expansion(length, coefficients, dropped, rounding)
