"""The workspace of the tuned BiSPER: a push, and then walks over what it left."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from bisper.deadline import WORK_PER_CALL, checkpoint
from bisper.graph.network import Network
from bisper.kernels.patch import empty_patch
from bisper.kernels.pushes import empty_frontier
from bisper.kernels.randomness import Stream
from bisper.system.memory import require_free_memory
from bisper.tuned.kernels import EDGES, Log, Tally, Walkway, residue_walks, signed_push, start_query


class Push(NamedTuple):
    finished: bool
    exact_part: float  # of R_L; the walks estimate the rest
    walk_bound: float  # no walk collects more than this, in absolute value
    likely_square: float  # a guess at a sample's square, usually right within a factor of 3; no bound rests on it
    edges: int
    visits: int  # of a node in a layer
    nodes: int  # distinct ones
    layers: int


def _grown(array: np.ndarray, size: int) -> np.ndarray:
    if size <= len(array):
        return array
    require_free_memory(4 * size * array.itemsize, "bisper's residues", "Raise eps, or use the method `solver`.")
    larger = np.empty(2 * size, array.dtype)
    larger[: len(array)] = array
    return larger


class Residues:
    """Memory is O(n + residues + the rows pushed), and a query takes time only for the nodes that it touches."""

    def __init__(self, network: Network) -> None:
        self._network = network
        count = network.node_count + 1
        self._patch, self._frontier = empty_patch(network.csr), empty_frontier(count)
        self._log = Log(np.zeros(count), np.empty(1 << 16, np.uint32), np.empty(1 << 16), np.zeros(256, np.int64))

    def start(self, s: int, t: int, length: int) -> None:
        """Clear the workspace for a new query, wherever the last one ended."""
        self._query = s, t, length
        start_query(self._patch, self._network.inverse_degrees, s, t, self._frontier.mass, self._log.w)

    def push(self, r_max: float, most_edges: float) -> Push:
        """Replace the residues by those of a new push, which is given up after about `most_edges`."""
        network, length, tally = self._network, self._query[2], Tally(np.zeros(4, np.int64), np.zeros(4))
        graph, (progress, totals) = (network.csr, network.inverse_degrees, self._patch), tally
        while True:
            part = int(min(WORK_PER_CALL, most_edges - progress.item(EDGES))) + 1
            signed_push(*graph, self._frontier, self._log, length, r_max, tally, part)
            layer, touched, edges, visits = progress.tolist()
            if touched == 0 or edges >= most_edges:
                break
            checkpoint()
            w, nodes, values, starts = self._log
            entries = starts.item(layer) + touched
            self._log = Log(w, _grown(nodes, entries), _grown(values, entries), _grown(starts, layer + 2))
        self._layers, self._taken_out = layer, False
        exact_part, largest, bound, energy = totals.tolist()
        bound += (length - layer) * largest
        return Push(
            touched == 0, exact_part, bound, 0.6 * bound * energy, edges, visits, self._patch.used.item(0), layer
        )

    def walk(self, count: int, stream: Stream) -> tuple[float, float, float]:
        """As `residue_walks`, for the last push."""
        sums = residue_walks(self._walkway, self._log, self._layers, self._taken_out, *self._query, count, stream)
        self._taken_out = True
        return sums

    @cached_property
    def _walkway(self) -> Walkway:
        network = self._network
        return Walkway(network.offsets, network.neighbours, network.cumulative_weights, self._patch.local_of)
