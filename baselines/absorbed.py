"""Absorbed walks and pushes, in kernel calls that are short enough to interrupt."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from bisper.deadline import WORK_PER_CALL, checkpoint
from bisper.errors import BisperError
from bisper.graph import Graph
from bisper.graph.components import components_of
from bisper.graph.network import Network
from bisper.kernels.absorption import (
    ABSORBING,
    PLAIN,
    QUEUED,
    UNSEEN,
    TwoPushes,
    Walkers,
    absorbed_push,
    absorbed_walks,
)
from bisper.kernels.jit import kernel
from bisper.kernels.lanes import aligned_zeros
from bisper.kernels.randomness import Stream
from bisper.series.truncation import require_unweighted

_WALKERS = 48


def require_absorbing_graph(graph: Graph, method: str) -> None:
    require_unweighted(graph, method)
    count = len(components_of(graph).volume)
    if count > 1:
        raise BisperError(
            f"{method} needs a connected graph, and this one has {count} components. "
            "Use `bisper` or `solver`, or take one component."
        )


class AbsorbedWalks:
    """Walks of no fixed length, each until its first step into an absorbing node."""

    def __init__(self, network: Network, absorbing: np.ndarray) -> None:
        self._graph = network.csr
        self.roles = np.where(absorbing, ABSORBING, PLAIN).astype(np.uint8)
        self.arrivals = np.zeros(network.node_count, np.int64)
        self._walkers = Walkers(np.empty(_WALKERS, np.uint64), self.roles, self.arrivals)

    @contextmanager
    def marking(self, nodes: list[int], role: int) -> Iterator[None]:
        """Give these nodes a role for a while, and count the arrivals at them from 0."""
        before, self.roles[nodes], self.arrivals[nodes] = self.roles[nodes], role, 0
        try:
            yield
        finally:
            self.roles[nodes] = before

    def run(self, source: int, count: int, stream: Stream, values: np.ndarray | None = None) -> tuple[float, int]:
        """Return the sum of values over the nodes that `count` walks visit before they are
        absorbed, and their steps.
        """
        active, unstarted, total, steps = 0, count, 0.0, 0
        while active or unstarted:
            checkpoint()
            part, more, active, unstarted = absorbed_walks(
                self._graph, self._walkers, values, source, active, unstarted, WORK_PER_CALL, stream
            )
            total, steps = total + part, steps + more
        return total, steps


class AbsorbedPushes:
    """The pushes from s, in column 0 of `residues` and `reserves`, and from t, in column 1."""

    def __init__(self, network: Network, absorbing: np.ndarray, thresholds: np.ndarray | float) -> None:
        count = network.node_count
        self._graph = network.csr, np.where(absorbing, math.inf, thresholds)
        self._absorbing = absorbing
        self.residues, self.reserves = aligned_zeros(count, 2), aligned_zeros(count, 2)
        self._marks = np.zeros(count, np.uint8)
        self._seen, self._queue, later = (np.empty(count + 1, np.uint32) for _ in range(3))
        self._pushes = TwoPushes(self.residues, self.reserves, self._marks, self._seen, self._queue, later)

    @contextmanager
    def run(self, s: int, t: int) -> Iterator[tuple[np.ndarray, int]]:
        """Yields the nodes that were reached and the edges pushed, then clears the workspace."""
        sources = [(side, node) for side, node in enumerate((s, t)) if not self._absorbing[node]]
        for place, (side, node) in enumerate(sources):
            self.residues[node, side], self._marks[node] = 1.0, QUEUED
            self._seen[place] = self._queue[place] = node
        progress = np.array([len(sources), len(sources), 0])
        try:
            while progress[0]:
                checkpoint()
                absorbed_push(*self._graph, self._pushes, progress, 4 * WORK_PER_CALL)
            yield self._seen[: progress[1]], progress.item(2)
        finally:
            _clear(self._seen[: progress[1]], self.residues, self.reserves, self._marks)


@kernel
def _clear(nodes: np.ndarray, residues: np.ndarray, reserves: np.ndarray, marks: np.ndarray) -> None:
    for node in nodes:
        residues[node, 0] = residues[node, 1] = reserves[node, 0] = reserves[node, 1] = 0.0
        marks[node] = UNSEEN
