"""R_L from products with the whole graph, without sampling.

With S = D^-1/2 A D^-1/2 and b = D^-1/2 (e_s - e_t), R_L = b' f(S) b for f(x) = 1 + x + ... + x^L. S is symmetric, so
powers give the exact sum in L / 2 products. Far fewer Lanczos steps nearly do: after k of them, Gauss quadrature
is exact for the Chebyshev polynomials below degree 2k, and each higher one has a moment of at most a_0.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bisper.deadline import WORK_PER_CALL, checkpoint
from bisper.graph.network import Network
from bisper.kernels.jit import Compiled
from bisper.kernels.lanes import aligned_zeros, width_of
from bisper.kernels.products import Transition, first_steps, lanczos_steps, power_steps, tridiagonal_moments
from bisper.series.rounding import ROUNDING, SETUP_STEPS

# Cutting J at a beta moves the sum by at most beta^2 L^3 / 6 of a_0, since a walk on J must cross it twice.
# With beta L under this, that is at most a twentieth of the allowance for rounding.
_EXHAUSTED = 2.0**-26


class Recurrence:
    """The workspace for `width` pairs at once. A pair's sum does not depend on the others."""

    def __init__(self, network: Network, width: int = 1) -> None:
        self._network = network
        self._vectors = [aligned_zeros(network.node_count, width) for _ in range(2)]
        self._walk = Transition(*network.csr, network.degrees, np.empty(network.node_count, np.uint8))

    def power_sums(self, pairs: np.ndarray, lengths: np.ndarray) -> np.ndarray:
        """Each pair's R_L for its own L, in max(L) / 2 products."""
        sums = self.begin_sums(pairs)
        for _ in self.extend_sums(sums, lengths):
            pass
        return sums.values()

    def begin_sums(self, pairs: np.ndarray) -> "PartialSums":
        return PartialSums([[first_term] for first_term in self._start(pairs)[: len(pairs)].tolist()], self._vectors)

    def extend_sums(self, sums: "PartialSums", lengths: np.ndarray) -> Iterator[None]:
        """Pauses after each few products. There, and at a time limit, `sums` holds all that it takes to go on."""
        for terms in self._run(power_steps, (int(lengths.max()) + 1) // 2, first=sums.steps):
            for lane, length in enumerate(lengths.tolist()):
                # Exact sums, since tens of thousands of small terms meet one large one.
                sums.parts[lane].append(math.fsum(terms[: max(0, length - 2 * sums.steps), lane].tolist()))
            sums.steps += len(terms) // 2
            yield

    def gauss_sums(self, pairs: np.ndarray, steps: list[int], expansions: list["Expansion"]) -> list[float]:
        """Each pair's b' f(S) b after its own number of Lanczos steps, for the f of its expansion."""
        first_terms = self._start(pairs)
        scales = np.zeros((2, len(first_terms)))
        scales[0, : len(pairs)] = first_terms[: len(pairs)] ** -0.5
        entries = np.concatenate([scales[1:].copy(), *self._run(lanczos_steps, max(steps), scales)])
        return [
            first_terms.item(lane) * _quadrature(entries[: 2 * count + 1, lane].copy(), own)
            for lane, (count, own) in enumerate(zip(steps, expansions, strict=True))
        ]

    def _start(self, pairs: np.ndarray) -> np.ndarray:
        """Put D^-1 (e_s - e_t) into each lane, and return each a_0."""
        network, (current, previous) = self._network, self._vectors
        current.fill(0.0)
        previous.fill(0.0)
        first_steps(network.offsets, network.neighbours, pairs.ravel(), self._walk.hops)
        first_terms = np.zeros(current.shape[1])
        for lane, (s, t) in enumerate(pairs.tolist()):
            at_s, at_t = 1 / network.degrees.item(s), 1 / network.degrees.item(t)
            current[s, lane], current[t, lane], first_terms[lane] = at_s, -at_t, at_s + at_t
        return first_terms

    def _run(self, recurrence: Compiled, count: int, *state: np.ndarray, first: int = 0) -> Iterator[np.ndarray]:
        """The two rows of numbers that each of `count` steps gives, a few steps at a time."""
        network = self._network
        most = min(4096, max(1, WORK_PER_CALL // network.product_work))
        for done in range(first, count, most):
            checkpoint()
            steps = min(most, count - done)
            rows = np.empty((2 * steps, self._vectors[0].shape[1]))
            recurrence(self._walk, done, *self._vectors, rows, *state, width_of(rows))
            if steps % 2:
                self._vectors.reverse()
            yield rows


@dataclass
class PartialSums:
    parts: list[list[float]]  # of each pair's sum
    vectors: list[np.ndarray]  # the recurrence's own two
    steps: int = 0

    def values(self) -> np.ndarray:
        return np.array([math.fsum(lane) for lane in self.parts])


def _quadrature(entries: np.ndarray, series: "Expansion") -> float:
    """e_1' f(J) e_1 for Lanczos's tridiagonal matrix J."""
    size = len(entries) // 2
    coefficients, ended = series.coefficients[: 4 * size], entries[2::2] <= _EXHAUSTED / (series.length + 1)
    if ended.any():
        size = int(ended.argmax()) + 1
    vectors, moments = np.zeros((2, size + 2)), np.ones(len(coefficients))
    vectors[0, 1], most = 1.0, max(1, WORK_PER_CALL // size)
    for done in range(0, len(moments) - 1, most):
        checkpoint()
        tridiagonal_moments(entries, vectors, done, moments[done + 1 : done + 1 + most])
    return float((coefficients * moments).sum())


class Expansion(NamedTuple):
    """1 + x + ... + x^L as a sum of Chebyshev polynomials."""

    length: int
    coefficients: np.ndarray
    dropped: np.ndarray  # dropped[k]: the sum of the coefficients after k
    rounding: float  # relative to a_0

    def steps_for(self, tolerance: float) -> int:
        """The fewest Lanczos steps that keep `error_after` within the tolerance."""
        return (len(self.dropped) - int(self.dropped[::-1].searchsorted(tolerance / 2, side="right"))) // 2 + 1

    def error_after(self, steps: int) -> float:
        """Relative to a_0, without rounding. A higher moment and its quadrature each lie between -1 and 1."""
        return 2 * self.dropped.item(min(2 * steps, len(self.dropped)) - 1)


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
    rounding = ROUNDING * float((coefficients * (np.arange(reach) + SETUP_STEPS)).sum())
    return Expansion(length, coefficients, dropped, rounding)
