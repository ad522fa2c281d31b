"""The workspace of the tuned BiSPER: a push, and then walks over what it left."""

from typing import NamedTuple

import numpy as np

from bisper.deadline import WORK_PER_CALL, checkpoint
from bisper.kernels.pushes import empty_layer
from bisper.kernels.randomness import Stream
from bisper.network import Network
from bisper.resources import require_memory
from bisper.tuned_kernels import EDGES, LAYER, TOUCHED, clear, residue_walks, signed_push


class Push(NamedTuple):
    finished: bool
    exact_part: float  # of R_L; the walks estimate the rest
    walk_bound: float  # no walk collects more than this, in absolute value
    edges: int
    visits: int  # of a node in a layer


def _grown(array: np.ndarray, size: int) -> np.ndarray:
    if size <= len(array):
        return array
    require_memory(4 * size * array.itemsize, "bisper's residues", "Raise eps, or use the method `solver`.")
    larger = np.empty(2 * size, array.dtype)
    larger[: len(array)] = array
    return larger


class Residues:
    """Memory is O(n + residues), and a query takes time only for the nodes that it touches."""

    def __init__(self, network: Network) -> None:
        self._network = network
        count = network.node_count
        self._mass, self._touched = empty_layer(count)
        self._frontier = np.empty(count + 1, np.uint32), np.empty(count + 1)
        self._w = np.zeros(count)
        self._log = np.empty(1 << 16, np.uint32), np.empty(1 << 16), np.zeros(256, np.int64)
        self._progress, self._totals = np.zeros(4, np.int64), np.zeros(3)
        self._taken_out = True

    def push(self, s: int, t: int, length: int, r_max: float, most_edges: float) -> Push:
        """Replace the residues by those of a new push, which is given up after about `most_edges`."""
        self.clear()
        network, progress = self._network, self._progress
        self._pair_and_length, self._taken_out = (s, t, length), False
        self._mass[s], self._mass[t], self._touched[0], self._touched[1], progress[TOUCHED] = 1.0, -1.0, s, t, 2
        workspace = network.inverse_degrees, self._mass, self._touched, *self._frontier, self._w
        while True:
            part = int(min(WORK_PER_CALL, most_edges - progress.item(EDGES))) + 1
            signed_push(*network.csr, *workspace, *self._log, s, t, length, r_max, progress, self._totals, part)
            layer, touched, edges, visits = progress.tolist()
            if touched == 0 or edges >= most_edges:
                break
            checkpoint()
            nodes, values, starts = self._log
            entries = starts.item(layer) + touched
            self._log = _grown(nodes, entries), _grown(values, entries), _grown(starts, layer + 2)
        exact_part, largest, bound = self._totals.tolist()
        return Push(touched == 0, exact_part, bound + (length - layer) * largest, edges, visits)

    def walk(self, count: int, stream: Stream) -> tuple[float, float, float]:
        """As `residue_walks`, for the last push."""
        network = self._network
        graph = network.offsets, network.neighbours, network.cumulative_weights
        residues = self._w, *self._log, self._progress.item(LAYER), self._taken_out
        sums = residue_walks(*graph, *residues, *self._pair_and_length, count, stream)
        self._taken_out = True
        return sums

    def clear(self) -> None:
        progress = self._progress
        if not self._taken_out:
            nodes, _, starts = self._log
            clear(self._w, nodes, starts.item(progress.item(LAYER)), self._mass, self._touched, progress.item(TOUCHED))
            self._taken_out = True
        progress.fill(0)
        self._totals.fill(0.0)
