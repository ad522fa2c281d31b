"""Products on the ball of nodes that they can reach, for graphs such as roads. No work is proportional to n."""

import numpy as np

from bisper.graph.network import Network
from bisper.kernels.balls import MOST_HOPS, copy_ball
from bisper.kernels.jit import PlainTuple
from bisper.kernels.products import Transition
from bisper.series.quadrature import Start

_MOST_ENTRIES = 1 << 22
_COPY_PRICE = 13  # in products on the copy


def _read_only(array: np.ndarray | None) -> np.ndarray | None:
    if array is not None:
        array = array.view()
        array.setflags(write=False)
    return array


class Ball:
    def __init__(self, network: Network) -> None:
        entries = min(len(network.neighbours), _MOST_ENTRIES)
        count = min(network.node_count, entries + 2) + 2
        rows = (
            np.empty(count + 1, np.uint64),
            np.empty(entries, np.uint32),
            None if network.weights is None else np.empty(entries),
        )
        copy = Transition(*rows, np.empty(count), np.zeros(count, np.uint8))
        self._ends, self._vectors = np.zeros(MOST_HOPS + 2, np.int64), (np.empty((count, 1)), np.empty((count, 1)))
        numbers = np.zeros(network.node_count, np.uint32), np.empty(count, np.uint32), self._ends
        self._arrays = (*network.csr, network.degrees), numbers, tuple(copy), self._vectors
        self._offsets, self._product_work = copy.offsets, network.product_work
        # Read-only like a graph's own, so that the same compiled code serves both.
        self._walk: PlainTuple = *map(_read_only, rows), *copy[3:]

    def start(self, s: int, t: int, steps: int, most_entries: float) -> Start | None:
        """Copy the ball and start the recurrence on it.
        Return None if it would have more than `most_entries` entries.
        """
        if steps > MOST_HOPS:
            return None
        first_term, entries = copy_ball(*self._arrays, s, t, steps, int(min(most_entries, _MOST_ENTRIES)))
        return Start(self._walk, self._ends, self._vectors, [first_term], entries) if entries else None

    def instead_of_products(self, s: int, t: int, steps: int) -> tuple[Transition, list[np.ndarray]] | None:
        """Return the ball's walk and its two vectors at step 0, or None unless that saves half of the work."""
        if self.start(s, t, steps, self._product_work * steps / (steps + _COPY_PRICE) / 2) is None:
            return None
        return Transition(*self._walk), [vector[: self._ends[-1]] for vector in self._vectors]

    def entries_visited(self, steps: int) -> int:
        return sum(self._offsets.item(end) for end in self._ends[1 : steps + 1].tolist())
