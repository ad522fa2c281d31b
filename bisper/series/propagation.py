"""The exact distributions of the walks from s and from t on an unweighted graph, one layer after another."""

import numpy as np

from bisper.deadline import checkpoint
from bisper.graph.network import Network
from bisper.kernels.lanes import aligned_zeros
from bisper.kernels.layers import VOLUME, Lists, advance_lists, profile_rows
from bisper.kernels.products import advance
from bisper.kernels.pushes import empty_layer
from bisper.series.rounding import push_steps, series_rounding

# A pushed edge costs about this many edges of a product, which also serves both walks at once.
_PUSH_PRICE = 5


class Propagation:
    """y_s = D^-1 P^l e_s and y_t = D^-1 P^l e_t: pushed while they are sparse, and multiplied from then on."""

    def __init__(self, network: Network) -> None:
        self._network = network
        count = network.node_count
        nodes, values = np.empty((2, count), np.uint32), np.empty((2, count))
        self._lists = Lists(nodes, values, np.ones(2, np.int64), *empty_layer(count))
        self._rows, self._spare_rows = aligned_zeros(count, 2), aligned_zeros(count, 2)
        self._profile = np.zeros((2, 3))

    def start(self, s: int, t: int, pushes: bool = True) -> None:
        self._s, self._t, self._dense, self.edges_pushed = s, t, False, 0
        self._pushes, self._push_steps = pushes, 0.0
        nodes, values, counts = self._lists[:3]
        for side, node in enumerate((s, t)):
            degree = self._network.degrees.item(node)
            nodes[side, 0], values[side, 0], counts[side] = node, 1 / degree, 1
            self._profile[side] = 1 / degree, 0.0, degree

    def advance(self) -> float:
        """Go to the next layer l, and return a_l."""
        checkpoint()
        network, s, t = self._network, self._s, self._t
        if not self._dense:
            volume = int(self._profile.item(0, VOLUME) + self._profile.item(1, VOLUME))
            if self._pushes and volume * _PUSH_PRICE < network.product_work:
                self.edges_pushed += volume
                self._push_steps += push_steps(min(network.longest_row, max(self._lists.counts.tolist())))
                return advance_lists(network.csr, network.degrees, self._lists, s, t, self._profile)
            self._become_dense()
        advance(*network.csr, network.inverse_degrees, self._rows, self._spare_rows, (0, 0))
        self._rows, self._spare_rows = self._spare_rows, self._rows
        self.edges_pushed += len(network.neighbours)
        at = self._rows.item
        return at(s, 0) - at(t, 0) + at(t, 1) - at(s, 1)

    def rounding(self, size: float, length: int) -> float:
        """Return the rounding allowance for the sum of the terms so far."""
        return series_rounding(size, length + self._push_steps)

    def needs_products(self, size: float, length: int, tolerance: float) -> bool:
        """Return whether the sum misses the tolerance only for its pushes, which round more than
        products beside a hub.
        """
        return series_rounding(size, length) <= tolerance < self.rounding(size, length)

    def profile(self) -> list[list[float]]:
        """Return, for y_s and for y_t, the largest entry, the second largest, and the volume of the support."""
        if self._dense:
            profile_rows(self._rows, self._network.degrees, self._profile)
        return self._profile.tolist()

    def write_difference(self, zeros: np.ndarray) -> list[np.ndarray | slice]:
        """Turn an array of zeros into y_s - y_t. Returns the indices to clear afterwards."""
        if self._dense:
            np.subtract(self._rows[:, 0], self._rows[:, 1], out=zeros)
            return [slice(None)]
        (nodes_s, y_s), (nodes_t, y_t) = self._entries()
        zeros[nodes_s] = y_s
        zeros[nodes_t] -= y_t
        return [nodes_s, nodes_t]

    def _entries(self) -> list[tuple[np.ndarray, np.ndarray]]:
        return [(nodes[:count], values[:count]) for nodes, values, count in zip(*self._lists[:3], strict=True)]

    def _become_dense(self) -> None:
        self._rows.fill(0.0)
        for side, (nodes, values) in enumerate(self._entries()):
            self._rows[nodes, side] = values
        self._dense = True
