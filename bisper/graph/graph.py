"""An undirected graph in compressed sparse rows."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse

from bisper.errors import BisperError
from bisper.graph.grid import Grid
from bisper.graph.labels import MISSING, LabelIndex


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """A simple undirected graph, with optional conductances.

    A node has three names. Its *label* is the user's. Its *rank* is the place of that label in ascending order.
    Its *node* number, which the arrays and the methods use, is chosen for locality in memory.
    Labels that a resistance of 0 joins share a node, so there may be more labels than nodes.

    Make one with `bisper.load` or a `from_` method. Once a function has factored it, it keeps the factorization.

    Parameters
    ----------
    offsets, neighbours : numpy.ndarray
        Node u's neighbours are `neighbours[offsets[u]:offsets[u + 1]]`, ascending. The types are int64 and uint32.
    weights : numpy.ndarray or None
        The conductance beside each entry of `neighbours`, or None if all are 1.
    labels : numpy.ndarray
        The labels by rank: int64 if all are integers that fit, and else Python objects.
    node_of_rank, rank_of_node : numpy.ndarray
        The two numberings, as uint32. A node with several labels has the lowest of their ranks.
    digest : str
        A hash of the edges and shorts between ranks and of their weights, whatever the order of the nodes.
    format : str
        How the input was read.
    notes : tuple of str
        What the user should know about that reading.
    grid : Grid or None
        For a raster, its `shape`, and its georeference if it has one: rasterio's affine `transform` and the `crs`.
    loops : numpy.ndarray or None
        The weight of each node's self-loop, or None if there are none. Only Kemeny's constant depends on them.
    is_transition_matrix : bool
        Whether the input was asymmetric with rows or columns that sum to 1. Kemeny's constant refuses such a graph.

    Examples
    --------
    >>> from bisper import Graph
    >>> Graph.from_edges([("b", "a"), ("b", "c")]).labels.tolist()
    ['a', 'b', 'c']
    """

    offsets: np.ndarray
    neighbours: np.ndarray
    weights: np.ndarray | None
    labels: np.ndarray
    node_of_rank: np.ndarray
    rank_of_node: np.ndarray
    digest: str
    format: str = ""
    notes: tuple[str, ...] = ()
    grid: Grid | None = None
    loops: np.ndarray | None = None
    is_transition_matrix: bool = False

    def __post_init__(self) -> None:
        # Memory-mapped arrays are read-only, and numba would compile every kernel a second time for writable ones.
        for array in vars(self).values():
            if isinstance(array, np.ndarray):
                array.setflags(write=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Arrays come out of a pickle writable."""
        vars(self).update({field.name: state.get(field.name) for field in fields(self)})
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
        """Make a graph from a list of its edges.

        Parameters
        ----------
        edges : array-like
            Rows (u, v) or (u, v, weight), an `edge_index` array, or a pandas, polars or Arrow frame.
        weights : array-like or str, optional
            One conductance for each row, or what the rows' own weights are: "conductance", "resistance" or "ignore".
        repeats : {"merge", "sum"}, optional
            Whether repeated edges count once, which is the default, or as parallel conductors.
        source, target, weight : str or int, optional
            The columns that hold the two ends and the weight, by name or by number from 1.

        Returns
        -------
        Graph
            The graph. Its `notes` say how the input was read.

        Examples
        --------
        >>> from bisper import Graph
        >>> Graph.from_edges([("a", "b", 2.0), ("b", "c", 0.5)])
        <Graph with 3 nodes and 2 weighted edges>
        """
        from bisper.readers import python_objects

        return python_objects.from_edges(edges, weights, repeats=repeats, source=source, target=target, weight=weight)

    @classmethod
    def from_scipy(cls, matrix: Any, *, weights: str | None = None, repeats: str | None = None) -> "Graph":
        """Make a graph from an adjacency matrix, whose row numbers become its labels.

        Parameters
        ----------
        matrix : sparse or dense matrix
            A square matrix of weights.
        weights : {"conductance", "resistance", "ignore"}, optional
            What the weights are; by default, conductances.
        repeats : {"merge", "sum"}, optional
            Whether repeated edges count once, which is the default, or as parallel conductors.

        Returns
        -------
        Graph
            The graph. Its `notes` say how the input was read.

        Examples
        --------
        >>> from bisper import Graph
        >>> Graph.from_scipy([[0, 1], [1, 0]]).edge_count
        1
        """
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
        """Make a graph from any kind of networkx or igraph graph.

        Parameters
        ----------
        graph : networkx.Graph or igraph.Graph
            The graph to copy.
        weights : {"conductance", "resistance", "ignore"}, optional
            What the weights are; by default, conductances.
        repeats : {"merge", "sum"}, optional
            Whether repeated edges count once, which is the default, or as parallel conductors.
        weight, node_label : str, optional
            The edge attribute that holds the weights, and the node attribute that holds the labels.

        Returns
        -------
        Graph
            The graph. Its `notes` say how the input was read.

        Examples
        --------
        >>> from bisper import Graph
        >>> import networkx
        >>> Graph.from_networkx(networkx.path_graph(4)).edge_count
        3
        """
        from bisper.readers import python_objects

        return python_objects.from_network(
            graph, weights=weights, repeats=repeats, weight=weight, node_label=node_label
        )

    @classmethod
    def from_raster(
        cls,
        array: Any,
        neighbours: int = 8,
        weights: str = "resistance",
        nodata: float | None = None,
        *,
        mean: str = "resistance",
        classes: Any = None,
    ) -> "Graph":
        """Make a graph from a grid of cells, each joined to those around it.

        A cell's label is row * columns + column. By default an edge's resistance is the mean of its two cells'. It is
        sqrt(2) times as large on a diagonal.

        Parameters
        ----------
        array : array-like
            The cells. Those that are NaN or masked are no nodes.
        neighbours : {8, 4}, default 8
            The number of cells that an inner cell is joined to.
        weights : {"resistance", "conductance", "ignore"}, default "resistance"
            What the cells' values are.
        nodata : float, optional
            A further value that marks a cell as no node.
        mean : {"resistance", "conductance"}, default "resistance"
            Whether a raster's edge averages its two cells' resistances, or their conductances as Circuitscape does.
        classes : dict, table or path, optional
            The resistance for each value of a raster's cells, as a dict or in two columns. `inf` is no node. A value
            that the table lacks is refused.

        Returns
        -------
        Graph
            The graph. Its `notes` say how the input was read.

        Examples
        --------
        >>> from bisper import Graph
        >>> Graph.from_raster([[1, 2], [3, 4]]).edge_count
        6
        """
        from bisper.readers import python_objects

        return python_objects.from_raster(array, nodata, classes, weights=weights, neighbours=neighbours, mean=mean)

    @property
    def node_count(self) -> int:
        """The number of nodes."""
        return len(self.offsets) - 1

    @property
    def edge_count(self) -> int:
        """The number of undirected edges."""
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
        """Return the node number of a label.

        Parameters
        ----------
        label : hashable
            A label of the graph. An integer may be given as 7 or as "7".

        Returns
        -------
        int
            Its row in `adjacency()`.

        Examples
        --------
        >>> from bisper import Graph
        >>> graph = Graph.from_edges([("a", "b")])
        >>> graph.label(graph.node("b"))
        'b'
        """
        return int(self.nodes([label])[0])

    def nodes(self, labels: Iterable[Any]) -> np.ndarray:
        """Return the node numbers of many labels.

        Parameters
        ----------
        labels : iterable
            Labels of the graph.

        Returns
        -------
        numpy.ndarray
            Their node numbers as int64. An array keeps its shape.

        Examples
        --------
        >>> from bisper import Graph
        >>> Graph.from_edges([("a", "b")]).nodes(["a", "a"]).shape
        (2,)
        """
        return self.node_of_rank[self.ranks(labels)].astype(np.int64)

    def ranks(self, labels: Iterable[Any]) -> np.ndarray:
        """Return the places of many labels in `labels`. Unlike node numbers, these tell shorted labels apart.

        Parameters
        ----------
        labels : iterable
            Labels of the graph.

        Returns
        -------
        numpy.ndarray
            Their places. An array keeps its shape.

        Examples
        --------
        >>> from bisper import Graph
        >>> Graph.from_edges([("b", "a")]).ranks(["b"]).tolist()
        [1]
        """
        flat = labels.ravel() if isinstance(labels, np.ndarray) else list(labels)
        ranks = self._index.ranks(flat)
        if (ranks == MISSING).any():
            raise self._index.unknown(flat[int(np.argmax(ranks == MISSING))])
        return ranks.reshape(labels.shape if isinstance(labels, np.ndarray) else -1)

    def label(self, node: int) -> Any:
        """Return the label of a node number.

        Parameters
        ----------
        node : int
            A node number.

        Returns
        -------
        hashable
            Its label, or the lowest if it has several.

        Examples
        --------
        >>> from bisper import Graph
        >>> Graph.from_edges([("a", "b")]).label(0)
        'a'
        """
        return self.labels.item(int(self.rank_of_node[node]))

    def adjacency(self) -> scipy.sparse.csr_array:
        """Return the adjacency matrix.

        Returns
        -------
        scipy.sparse.csr_array
            The conductances, by node number.

        Examples
        --------
        >>> from bisper import Graph
        >>> Graph.from_edges([(0, 1)]).adjacency().toarray().tolist()
        [[0.0, 1.0], [1.0, 0.0]]
        """
        weights = np.ones(len(self.neighbours)) if self.weights is None else self.weights
        return scipy.sparse.csr_array((weights, self.neighbours, self.offsets), shape=(self.node_count,) * 2)

    def to_raster(self, values: Any) -> np.ndarray:
        """Lay out a value for each node on the raster that the graph was made from.

        Parameters
        ----------
        values : array-like or Estimates
            A number for each label, in the order of `labels`.

        Returns
        -------
        numpy.ndarray
            An array of the raster's shape, with NaN where there is no node.

        Examples
        --------
        >>> from bisper import Graph
        >>> Graph.from_raster([[1, 1], [1, -1]], nodata=-1).to_raster([5, 6, 7]).tolist()
        [[5.0, 6.0], [7.0, nan]]
        """
        if self.grid is None:
            raise BisperError("this graph was not made from a raster, so its nodes have no cells")
        expected = f"to_raster takes one number for each of the graph's {len(self.labels):,} labels"
        try:
            numbers = np.ma.filled(np.ma.asarray(values, np.float64), np.nan)
        except (TypeError, ValueError) as cause:
            raise BisperError(f"{expected}: {cause}") from None
        if numbers.shape != self.labels.shape:
            raise BisperError(f"{expected}, not an array of shape {numbers.shape}")
        cells = np.full(self.grid.shape, np.nan)
        cells.ravel()[self.labels] = numbers
        return cells

    def largest_component(self) -> "Graph":
        """Return the connected component with the most nodes.

        Of several that are equally large, it is the one with the lowest label.

        Returns
        -------
        Graph
            The component, with its labels, its weights and a raster's grid. A connected graph is returned itself.

        Examples
        --------
        >>> from bisper import Graph
        >>> Graph.from_edges([("a", "b"), ("x", "y"), ("y", "z")]).largest_component().labels.tolist()
        ['x', 'y', 'z']
        """
        from bisper.graph.components import largest_component

        return largest_component(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Save the graph with its labels, and with the factorization that it keeps.

        `bisper.load` and every command open the file through a memory map, and need not factor the graph again. Call
        `bisper.prepare` first. The file is written atomically, and holds a version, a checksum and no pickle.

        Parameters
        ----------
        path : path
            The file to write. Its suffix does not matter; `.bisper` is usual.

        Examples
        --------
        >>> from bisper import Graph
        >>> import bisper, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     bisper.prepare(Graph.from_edges([(0, 1)])).save(f"{folder}/edge.bisper")
        ...     bisper.load(f"{folder}/edge.bisper")
        <Graph with 2 nodes and 1 edges>
        """
        from bisper.api.files import save

        save(self, path)
