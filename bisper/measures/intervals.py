"""Bounds on variances that were measured from Gaussian samples, whose solves and sums were not exact."""

import math
from typing import NamedTuple

import numpy as np
import scipy  # which loads `special` when it is first used

from bisper.kernels.lanes import LANES

# The estimate lies nearer to the lower end, so most of the chance of a miss goes to the upper one.
_UPPER_CHANCE = 0.9
# Of a trace's chance of a miss: the norm is too small, the mean is too large or too small, the solves weigh too much.
_NORM_CHANCE, _TAIL_CHANCE, _SOLVES_CHANCE = 0.35, 0.3, 0.05


class Draw(NamedTuple):
    samples: int
    error: float  # of a sample from a true one, in the energy norm
    rounding: float  # of a voltage


def variance_bound(mean_square: np.ndarray, draw: Draw, p_f: float, downward: bool = False) -> np.ndarray:
    """The mean square of k true samples is the variance times chi-squared(k) / k.

    `downward` gives the distance to the same interval's lower end, which is the nearer one.
    """
    return _bound_from_ratios(mean_square, draw, *chi_squared_ratios(draw.samples, p_f), downward)


def chi_squared_ratios(samples: int, p_f: float) -> tuple[float, float]:
    """Return the ends of an interval that chi-squared(k) / k leaves with the probability p_f."""
    least = 2 * scipy.special.gammaincinv(samples / 2, _UPPER_CHANCE * p_f)
    return least / samples, scipy.special.chdtri(samples, (1 - _UPPER_CHANCE) * p_f) / samples


def _bound_from_ratios(mean_square: np.ndarray, draw: Draw, least: float, most: float, downward: bool) -> np.ndarray:
    """If the mean square of true samples, over the truth, lies between these."""
    low, high = math.sqrt(least) - draw.error, math.sqrt(most) + draw.error
    if not low > 0:
        return np.full(mean_square.shape, np.inf)
    root = np.sqrt(mean_square)
    upper, lower = ((root + draw.rounding) / low) ** 2, (np.maximum(root - draw.rounding, 0.0) / high) ** 2
    return mean_square - lower if downward else np.maximum(upper - mean_square, mean_square - lower)


def trace_bound(
    mean_square: float, cross_product: float, total_weight: float, draw: Draw, p_f: float, downward: bool = False
) -> float:
    """For the mean of |y|^2, where y has a covariance of Frobenius norm F and its weights add up to `total_weight`.

    By Laurent and Massart (2000, lemma 1) the mean is within F (2 sqrt(x / k) + 2 x / k) of the trace, but for a
    chance of exp(-x) on each side. `cross_product` is the root mean square of y_i'y_j, which estimates F.
    Where one mode dominates, Chernoff's bound for a single chi-squared is tighter. It holds for any covariance by
    Jensen's inequality. Both are thresholds on the same two tails, so taking the lesser costs no further chance.
    """

    def deviation(fraction: float) -> float:
        rate = -math.log(fraction * p_f) / draw.samples
        return 2 * math.sqrt(rate) + 2 * rate

    draw = draw._replace(rounding=draw.rounding * math.sqrt(total_weight))
    least, most = (
        -scipy.special.lambertw(-((_TAIL_CHANCE * p_f) ** (2 / draw.samples)) / math.e, branch).real
        for branch in (0, -1)
    )
    by_trace = _bound_from_ratios(np.array([mean_square]), draw, least, most, downward).item()
    noise = draw.rounding * (2 * math.sqrt(mean_square) + draw.rounding)
    solves = draw.error * (2 * math.sqrt(1 + deviation(_SOLVES_CHANCE)) + draw.error)
    norm_fraction = _least_cross_product(draw.samples // LANES, _NORM_CHANCE * p_f) - solves
    if not norm_fraction > 0:
        return by_trace
    return min(by_trace, (cross_product + noise) / norm_fraction * (deviation(_TAIL_CHANCE) + solves) + noise)


def _least_cross_product(batches: int, chance: float) -> float:
    """Over F, by Chernoff's bound. Each batch gives the 16 products of four samples with four others.

    By Jensen's inequality a covariance of rank one is the worst. Then a batch's mean square is a product of two
    chi-squared(4) / 4, whose Laplace transform at 4 / z is z^2 ((1 + z) exp(z) E1(z) - 1).
    """
    z = np.geomspace(1e-6, 200, 200)
    transform = z**2 * ((1 + z) * np.exp(z) * scipy.special.exp1(z) - 1)
    return math.sqrt(max(0.0, ((math.log(chance) / batches - np.log(transform)) * z / 4).max()))


def mean_bound(mean: np.ndarray, error: np.ndarray, second_moment: np.ndarray, samples: int, p_f: float) -> np.ndarray:
    """For the mean of samples in [0, 1], which was computed to within `error`. Each tail has half the chance.

    The lower tail of a variable that is never negative is sub-Gaussian in its second moment (Maurer 2003), and the
    upper tail obeys Bernstein's inequality. On [0, 1] the second moment is also at most the true mean.
    """
    rate, most = math.log(2 / p_f) / samples, mean + error
    above = np.minimum(np.sqrt(2 * rate * second_moment), rate + np.sqrt(rate**2 + 2 * rate * most))
    below = np.minimum(most, np.sqrt(2 * rate * np.minimum(second_moment, most)) + rate / 3)
    return np.maximum(above, below) + error
