"""R_L from products with the whole graph, without sampling.

With S = D^-1/2 A D^-1/2 and b = D^-1/2 (e_s - e_t), R_L = b' (1 + S + ... + S^L) b. S is symmetric, so each
product yields two moments: of powers for the exact sum, or of Chebyshev polynomials for a much shorter one.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bisper.deadline import WORK_PER_CALL, checkpoint
from bisper.kernels.lanes import aligned_zeros, width_of
from bisper.kernels.products import recur
from bisper.network import Network

# Relative rounding error per product: an allowance of eight times the unit roundoff, not a worst case.
ROUNDING = 2.0**-50
_POWERS, _CHEBYSHEV = (1.0, 0.0), (2.0, 1.0)


class Recurrence:
    """The workspace for `width` pairs at once."""

    def __init__(self, network: Network, width: int = 1) -> None:
        self.network = network
        self.current, self.previous = (aligned_zeros(network.node_count, width) for _ in range(2))

    def power_sums(self, pairs: np.ndarray, lengths: np.ndarray) -> np.ndarray:
        """Each pair's R_L for its own L, in max(L) / 2 products. A pair's sum does not depend on the others."""
        parts = [[first_term] for first_term in self._start(pairs)[: len(pairs)].tolist()]
        done = 0
        for terms in self._products(int(lengths.max()), _POWERS):
            for lane, length in enumerate(lengths.tolist()):
                # Exact sums, since tens of thousands of small terms meet one large one.
                parts[lane].append(math.fsum(terms[: max(0, length - done), lane].tolist()))
            done += len(terms)
        return np.array([math.fsum(lane) for lane in parts])

    def chebyshev_sums(self, pairs: np.ndarray, coefficients: list[np.ndarray]) -> list[float]:
        """Each pair's sum of its own coefficients[k] b' T_k(S) b, by T_(j+k) = 2 T_j T_k - T_(j-k)."""
        degree = max(map(len, coefficients)) - 1
        first = self._start(pairs)[None]
        products = np.concatenate(
            [first, *self._products(min(degree, 2), _POWERS), *self._products(degree - 2, _CHEBYSHEV)]
        )
        moments = 2 * products
        moments[0::2] -= products[0]
        moments[1::2] -= products[1:2]
        return [float((own * moments[: len(own), lane]).sum()) for lane, own in enumerate(coefficients)]

    def _start(self, pairs: np.ndarray) -> np.ndarray:
        """Put D^-1 (e_s - e_t) into each lane, and return each a_0."""
        self.current.fill(0.0)
        first_terms = np.zeros(self.current.shape[1])
        for lane, (s, t) in enumerate(pairs.tolist()):
            at_s, at_t = 1 / self.network.degrees.item(s), 1 / self.network.degrees.item(t)
            self.current[s, lane], self.current[t, lane], first_terms[lane] = at_s, -at_t, at_s + at_t
        return first_terms

    def _products(self, count: int, rule: tuple[float, float]) -> Iterator[np.ndarray]:
        """The next `count` inner products, a few steps at a time."""
        network = self.network
        most = 2 * min(4096, max(1, WORK_PER_CALL // network.product_work))
        for done in range(0, count, most):
            checkpoint()
            wanted = min(most, count - done)
            steps = (wanted + 1) // 2
            products = np.empty((2 * steps, self.current.shape[1]))
            recur(*network.csr, network.degrees, self.current, self.previous, *rule, products, width_of(products))
            if steps % 2:
                self.current, self.previous = self.previous, self.current
            yield products[:wanted]


def series_rounding(size: float, length: int) -> float:
    """For a sum of about this size, or its a_0 if larger. Term l carries the rounding of l products."""
    return ROUNDING * size * (length + 16)


class Expansion(NamedTuple):
    """1 + x + ... + x^L as a sum of Chebyshev polynomials."""

    coefficients: np.ndarray
    dropped: np.ndarray  # dropped[k]: the sum of the coefficients after k, which bounds their share of R_L / a_0
    rounding: float  # relative to a_0

    def degree_for(self, tolerance: float) -> int | None:
        """The least even degree that keeps the error relative to a_0 within the tolerance, if rounding allows one."""
        if tolerance < 2 * self.rounding:
            return None
        degree = len(self.dropped) - int(self.dropped[::-1].searchsorted(tolerance - self.rounding, side="right"))
        return min(degree + degree % 2, len(self.dropped) - 1)


@lru_cache(maxsize=32)
def expansion(length: int) -> Expansion:
    """x^l is the mean of T_|X_l|(x) over a simple random walk X on the integers, so coefficient k counts the
    expected visits to k and -k. By Tanaka's formula those to k are 2 E max(X_(L+1) - k, 0).

    That takes sums of positive numbers alone, so even the smallest coefficients keep their relative accuracy.
    """
    steps = length + 1
    # Beyond 13 standard deviations lies a probability under 1e-36, far below the allowance for rounding.
    reach = min(steps, math.ceil(13 * math.sqrt(steps)) + 2)
    places = np.arange(steps % 2, reach + 1, 2)
    chance = np.zeros(reach + 1)
    chance[places] = np.cumprod(np.concatenate([[1.0], (steps - places[:-1]) / (steps + places[:-1] + 2)]))
    chance /= 2 * chance.sum() - chance[0]
    coefficients = 4 * chance[:0:-1].cumsum().cumsum()[::-1]
    coefficients[0] /= 2
    dropped = np.append(coefficients[:0:-1].cumsum()[::-1], 0.0)
    return Expansion(coefficients, dropped, ROUNDING * float((coefficients * np.arange(16, reach + 16)).sum()))
