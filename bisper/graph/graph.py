"""An undirected graph in compressed sparse rows."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse

from bisper.graph.labels import MISSING, LabelIndex


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """A simple undirected graph, with optional conductances.

    A node has three names. Its *label* is the user's. Its *rank* is the place of that label in ascending order.
    Its *node* number, which the arrays and the methods use, is chosen for locality in memory.
    Labels that a resistance of 0 joins share a node, so there may be more labels than nodes.
    """

    offsets: np.ndarray  # int64: node u's neighbours are neighbours[offsets[u]:offsets[u + 1]], ascending
    neighbours: np.ndarray  # uint32
    weights: np.ndarray | None  # float64, beside neighbours; None if all are 1
    labels: np.ndarray  # by rank: int64 if all labels are integers that fit, else Python objects
    node_of_rank: np.ndarray  # uint32
    rank_of_node: np.ndarray  # uint32: the lowest, where a node has several labels
    digest: str  # of the edges and shorts between ranks and their weights, whatever the node order
    format: str = ""  # how the input was read
    notes: tuple[str, ...] = ()  # what the user should know about that reading

    def __post_init__(self) -> None:
        # Memory-mapped arrays are read-only, and numba would compile every kernel a second time for writable ones.
        for array in (self.offsets, self.neighbours, self.weights, self.labels, self.node_of_rank, self.rank_of_node):
            if array is not None:
                array.setflags(write=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Arrays come out of a pickle writable."""
        vars(self).update({field.name: state[field.name] for field in fields(self)})
        self.__post_init__()

    def __repr__(self) -> str:
        kind = "edges" if self.weights is None else "weighted edges"
        return f"<Graph with {self.node_count:,} nodes and {self.edge_count:,} {kind}>"

    @classmethod
    def from_edges(
        cls,
        edges: Any,
        weights: Any = None,
        *,
        repeats: str | None = None,
        source: str | int | None = None,
        target: str | int | None = None,
        weight: str | int | None = None,
    ) -> "Graph":
        """From rows (u, v) or (u, v, weight), an `edge_index` array, or a pandas, polars or Arrow frame.

        `weights` is one conductance per row, or says what the rows' own weights are, as in `load`.
        `source`, `target` and `weight` name columns, or number them from 1.
        """
        from bisper.readers import python_objects

        return python_objects.from_edges(edges, weights, repeats=repeats, source=source, target=target, weight=weight)

    @classmethod
    def from_scipy(cls, matrix: Any, *, weights: str | None = None, repeats: str | None = None) -> "Graph":
        """From a sparse or dense adjacency matrix. The labels are its row numbers."""
        from bisper.readers import python_objects

        return python_objects.from_matrix(matrix, weights=weights, repeats=repeats)

    @classmethod
    def from_networkx(
        cls,
        graph: Any,
        *,
        weights: str | None = None,
        repeats: str | None = None,
        weight: str | None = None,
        node_label: str | None = None,
    ) -> "Graph":
        """From any kind of networkx or igraph graph. `weight` and `node_label` name attributes."""
        from bisper.readers import python_objects

        return python_objects.from_network(
            graph, weights=weights, repeats=repeats, weight=weight, node_label=node_label
        )

    @classmethod
    def from_raster(
        cls, array: Any, neighbours: int = 8, weights: str = "resistance", nodata: float | None = None
    ) -> "Graph":
        """From a grid of cells, each joined to its 4 or 8 neighbours. A cell's label is row * columns + column.

        An edge's resistance is the mean of its two cells', times sqrt(2) on a diagonal.
        Cells that are `nodata`, NaN or masked are no nodes.
        """
        from bisper.readers import python_objects

        return python_objects.from_raster(array, nodata, weights=weights, neighbours=neighbours)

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

    @cached_property
    def _index(self) -> LabelIndex:
        return LabelIndex(self.labels)

    def __contains__(self, label: Any) -> bool:
        return bool(self._index.ranks([label])[0] != MISSING)

    def node(self, label: Any) -> int:
        """The node number of a label. An integer label may be given as 7 or as "7"."""
        return int(self.nodes([label])[0])

    def nodes(self, labels: Iterable[Any]) -> np.ndarray:
        """The node numbers of many labels, as int64. An array keeps its shape."""
        return self.node_of_rank[self.ranks(labels)].astype(np.int64)

    def ranks(self, labels: Iterable[Any]) -> np.ndarray:
        """The places of many labels in `self.labels`. Unlike node numbers, these tell shorted labels apart."""
        flat = labels.ravel() if isinstance(labels, np.ndarray) else list(labels)
        ranks = self._index.ranks(flat)
        if (ranks == MISSING).any():
            raise self._index.unknown(flat[int(np.argmax(ranks == MISSING))])
        return ranks.reshape(labels.shape if isinstance(labels, np.ndarray) else -1)

    def label(self, node: int) -> Any:
        """The user's label of a node number; the lowest, if it has several."""
        return self.labels.item(int(self.rank_of_node[node]))

    def adjacency(self) -> scipy.sparse.csr_array:
        """The adjacency matrix over node numbers."""
        weights = np.ones(len(self.neighbours)) if self.weights is None else self.weights
        return scipy.sparse.csr_array((weights, self.neighbours, self.offsets), shape=(self.node_count,) * 2)
