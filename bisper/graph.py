"""An undirected graph in compressed sparse rows."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse

from bisper.errors import BisperError
from bisper.ordering import locality_order


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """A simple undirected graph, with optional conductances.

    A node has three names. Its *label* is the user's. Its *rank* is the place of that label in ascending order.
    Its *node* number, which the arrays and the methods use, is chosen for locality in memory.
    """

    offsets: np.ndarray  # int64: node u's neighbours are neighbours[offsets[u]:offsets[u + 1]], ascending
    neighbours: np.ndarray  # uint32
    weights: np.ndarray | None  # float64, beside neighbours
    labels: np.ndarray  # by rank
    node_of_rank: np.ndarray  # uint32
    rank_of_node: np.ndarray  # uint32
    digest: str  # of the edges between ranks and their weights, whatever the node order
    format: str = ""
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        # Memory-mapped arrays are read-only, and numba would compile every kernel a second time for writable ones.
        for array in (self.offsets, self.neighbours, self.weights, self.node_of_rank, self.rank_of_node):
            if array is not None:
                array.setflags(write=False)

    @classmethod
    def from_scipy(cls, matrix: Any) -> "Graph":
        by_rank = scipy.sparse.csr_array(matrix, dtype=np.float64)
        by_rank = by_rank.maximum(by_rank.T).tolil()
        by_rank.setdiag(0)
        by_rank = by_rank.tocsr()
        by_rank.eliminate_zeros()
        by_rank.sort_indices()
        offsets, neighbours = by_rank.indptr.astype(np.int64), by_rank.indices.astype(np.uint32)
        digest = hashlib.sha256(offsets.tobytes() + neighbours.tobytes() + by_rank.data.tobytes()).hexdigest()
        order = locality_order(offsets, neighbours)
        stored = by_rank[order][:, order]
        stored.sort_indices()
        return cls(
            stored.indptr.astype(np.int64),
            stored.indices.astype(np.uint32),
            None if (stored.data == 1).all() else stored.data,
            np.arange(len(order)),
            np.argsort(order).astype(np.uint32),
            order,
            digest,
        )

    @property
    def node_count(self) -> int:
        return len(self.offsets) - 1

    @property
    def edge_count(self) -> int:
        return len(self.neighbours) // 2

    @cached_property
    def degrees(self) -> np.ndarray:
        """The number of neighbours of each node."""
        return np.diff(self.offsets)

    def node(self, label: Any) -> int:
        rank = int(np.searchsorted(self.labels, label))
        if rank == self.node_count or self.labels[rank] != label:
            raise BisperError(f"the graph has no node {label!r}")
        return int(self.node_of_rank[rank])

    def label(self, node: int) -> Any:
        return self.labels[self.rank_of_node[node]].item()

    def adjacency(self) -> scipy.sparse.csr_array:
        """The adjacency matrix over node numbers."""
        weights = np.ones(len(self.neighbours)) if self.weights is None else self.weights
        return scipy.sparse.csr_array((weights, self.neighbours, self.offsets), shape=(self.node_count,) * 2)
