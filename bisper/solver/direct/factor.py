"""What elimination leaves: the columns of a factor, and a core of the nodes that remain."""

from typing import NamedTuple

import numpy as np

from bisper.graph.network import Network
from bisper.kernels.jit import inline
from bisper.kernels.machine import ONE


class Core(NamedTuple):
    """The Schur complement that elimination leaves, as a graph, with the original number of each of its nodes."""

    nodes: np.ndarray
    offsets: np.ndarray
    neighbours: np.ndarray
    weights: np.ndarray | None

    @classmethod
    def of_network(cls, network: Network) -> "Core":
        return cls(np.arange(network.node_count, dtype=np.uint32), *network.csr)

    @classmethod
    def empty(cls) -> "Core":
        return cls(np.empty(0, np.uint32), np.zeros(1, np.uint64), np.empty(0, np.uint32), None)

    @property
    def csr(self) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
        return self.offsets, self.neighbours, self.weights

    def edges(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return each edge once: its lower end, its higher end and its weight."""
        rows = np.repeat(np.arange(len(self.nodes), dtype=np.uint32), self.degrees)
        upper = np.flatnonzero(rows < self.neighbours)
        return rows[upper], self.neighbours[upper], np.ones(len(upper)) if self.weights is None else self.weights[upper]

    @property
    def degrees(self) -> np.ndarray:
        """The number of neighbours of each node."""
        return np.diff(self.offsets.view(np.int64))


class Columns(NamedTuple):
    """Eliminated nodes in order. A column's multipliers are its node's weights over their sum, which is its pivot."""

    nodes: np.ndarray
    pivots: np.ndarray
    ends: np.ndarray  # column j is entries ends[j] to ends[j + 1]
    targets: np.ndarray
    multipliers: np.ndarray
    used: np.ndarray  # [columns written]

    @classmethod
    def empty(cls, count: int, entries: int) -> "Columns":
        heads = np.empty(count, np.uint32), np.empty(count), np.zeros(count + 1, np.uint64)
        return cls(*heads, np.empty(entries, np.uint32), np.empty(entries), np.zeros(1, np.int64))

    @property
    def filled(self) -> int:
        return self.ends.item(self.used.item())


class Factor(NamedTuple):
    """The columns of an LDL' factorization. Positions number the eliminated nodes in order, and then the core's."""

    position: np.ndarray  # of each node
    inverse_pivots: np.ndarray  # 0 for the last node of a component, which is its ground
    ends: np.ndarray  # column j has the multipliers ends[j] to ends[j + 1]
    firsts: np.ndarray  # and as many targets from firsts[j] on: the columns of a front have one list
    targets: np.ndarray  # the row indices, as positions
    multipliers: np.ndarray  # the negated entries of L, which add up to 1 in a column


class Pattern(NamedTuple):
    """A symmetric matrix by position, where the factor or the core has entries. Rows list later positions, sorted."""

    diagonal: np.ndarray
    starts: np.ndarray  # int64, as are the targets
    targets: np.ndarray
    values: np.ndarray


@inline
def entries_of(factor: Factor, column: int) -> tuple[range, np.uint64]:
    """Return the places of a column's multipliers, and what to add to one, modulo 2**64, for its target's place."""
    return range(factor.ends[column], factor.ends[column + ONE]), factor.firsts[column] - factor.ends[column]


def inverse(pivots: np.ndarray) -> np.ndarray:
    return np.divide(1.0, pivots, out=np.zeros(len(pivots)), where=pivots > 0)


def positions(order: np.ndarray) -> np.ndarray:
    position = np.empty(len(order), np.uint32)
    position[order] = np.arange(len(order), dtype=np.uint32)
    return position


def grown(array: np.ndarray, size: int) -> np.ndarray:
    """Return a copy with `size` items, of which the system commits only the pages that get used."""
    larger = np.empty(size, array.dtype)
    larger[: len(array)] = array
    return larger
