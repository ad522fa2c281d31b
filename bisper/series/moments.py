"""R_L from products with the whole graph, without sampling.

With S = D^-1/2 A D^-1/2 and b = D^-1/2 (e_s - e_t), R_L = b' f(S) b for f(x) = 1 + x + ... + x^L. S is symmetric, so
powers give the exact sum in L / 2 products. Far fewer Lanczos steps nearly do (`quadrature.py`).
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bisper.deadline import WORK_PER_CALL, checkpoint
from bisper.graph.network import Network
from bisper.kernels.lanes import aligned_zeros, width_of
from bisper.kernels.products import Transition, first_steps, power_steps
from bisper.series.quadrature import Start


class Recurrence:
    """The workspace for `width` pairs at once. A pair's sum does not depend on the others."""

    def __init__(self, network: Network, width: int = 1) -> None:
        self._network = network
        self._vectors = [aligned_zeros(network.node_count, width) for _ in range(2)]
        self._walk = Transition(*network.csr, network.degrees, np.empty(network.node_count, np.uint8))

    def power_sums(self, pairs: np.ndarray, lengths: np.ndarray) -> np.ndarray:
        """Return each pair's R_L for its own L, in max(L) / 2 products."""
        sums = self.begin_sums(pairs)
        for _ in self.extend_sums(sums, lengths):
            pass
        return sums.values()

    def begin_sums(self, pairs: np.ndarray) -> "PartialSums":
        return PartialSums([[first_term] for first_term in self._start(pairs)[: len(pairs)].tolist()], self._vectors)

    def extend_sums(self, sums: "PartialSums", lengths: np.ndarray) -> Iterator[None]:
        """Add terms, and yield after every few products. There and at a time limit, `sums` is ready to be resumed."""
        for terms in self._run((int(lengths.max()) + 1) // 2, sums.steps):
            for lane, length in enumerate(lengths.tolist()):
                # Exact sums, since tens of thousands of small terms meet one large one.
                sums.parts[lane].append(math.fsum(terms[: max(0, length - 2 * sums.steps), lane].tolist()))
            sums.steps += len(terms) // 2
            yield

    def lanczos_start(self, pairs: np.ndarray) -> Start:
        first_terms, network = self._start(pairs)[: len(pairs)].tolist(), self._network
        return Start(
            tuple(self._walk), np.array([network.node_count]), tuple(self._vectors), first_terms, network.product_work
        )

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

    def _run(self, count: int, first: int) -> Iterator[np.ndarray]:
        """Yield the two terms that each step up to `count` gives, a few steps at a time."""
        most = min(4096, max(1, WORK_PER_CALL // self._network.product_work))
        for done in range(first, count, most):
            checkpoint()
            steps = min(most, count - done)
            rows = np.empty((2 * steps, self._vectors[0].shape[1]))
            power_steps(self._walk, done, *self._vectors, rows, width_of(rows))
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
