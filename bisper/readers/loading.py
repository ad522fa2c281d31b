"""The ways in: a graph file, or anything else that describes a graph."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

from bisper.building.cache import cached_graph
from bisper.building.edges import Rules
from bisper.errors import BisperError
from bisper.graph import Graph
from bisper.readers.formats import read_graph
from bisper.readers.objects import is_instance
from bisper.readers.options import Options
from bisper.readers.source import Source, open_source
from bisper.system.checksums import checksum

CACHED_FROM_BYTES = 2**17


def load(
    path: str | os.PathLike[str],
    *,
    weights: str | None = None,
    repeats: str | None = None,
    format: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    header: bool | None = None,
) -> Graph:
    """Read a graph file, or standard input for "-". `graph.format` and `graph.notes` say how it was read.

    weights: "conductance", "resistance" or "ignore". By default weights are conductances, but DIMACS lengths are not.
    repeats: "sum" makes every row a parallel conductor. The default is "merge".
    format: "edges", "mtx", "metis", "dimacs", "npz", "bin", "graphml" or "gml".
    encoding: the name of a text encoding.
    separator: "space", "tab", "comma", "semicolon" or "pipe", for an edge list.
    header: whether the first row of an edge list names its columns.

    The last four are detected, and are needed only where a message or a note asks for them.
    """
    options = Options(Rules(weights, repeats), format, encoding, separator, header)
    with open_source(path) as source:
        if source.path is None or source.size < CACHED_FROM_BYTES:
            return read_graph(source, options)
        return _load_through_cache(source, source.path, options)


def _load_through_cache(source: Source, path: Path, options: Options) -> Graph:
    content = checksum(source.file, path)

    def build() -> Graph:
        graph = read_graph(source, options)
        if checksum(source.file, path) != content:
            raise BisperError("the file changed while it was being read. Try again when it is complete")
        return graph

    return cached_graph(f"{options} {path.absolute()}", build, content)


def as_graph(source: Any, *, weights: str | None = None, repeats: str | None = None) -> Graph:
    """A Graph from a Graph, a path, a networkx graph, an adjacency matrix, a DataFrame or rows of edges."""
    if isinstance(source, Graph):
        if weights or repeats:
            raise BisperError("weights and repeats apply when a graph is read: give them to load or Graph.from_edges")
        return source
    if isinstance(source, str | os.PathLike):
        return load(source, weights=weights, repeats=repeats)
    if is_instance(source, "networkx", "Graph"):
        return Graph.from_networkx(source, weights=weights, repeats=repeats)
    if is_instance(source, "pandas", "DataFrame") and len(source) > 3 and source.index.equals(source.columns):
        raise BisperError("this DataFrame looks like an adjacency matrix. Pass its values to Graph.from_scipy")
    if scipy.sparse.issparse(source) or _is_dense_matrix(source):
        return Graph.from_scipy(source, weights=weights, repeats=repeats)
    return Graph.from_edges(source, weights, repeats=repeats)


def _is_dense_matrix(source: Any) -> bool:
    """Whether a square table is a matrix. With two or three rows it may as well be a list of edges."""
    if isinstance(source, list) and all(isinstance(row, list) and len(row) == len(source) for row in source):
        source = np.array(source, dtype=None if all(np.isscalar(cell) for row in source for cell in row) else object)
    if not isinstance(source, np.ndarray) or source.ndim != 2 or source.shape[0] != source.shape[1]:
        return False
    if source.dtype.kind not in "biuf":
        return False
    if len(source) > 3 or source.dtype.kind == "b":
        return True
    is_symmetric = np.array_equal(source, source.T)
    if is_symmetric and (not source.diagonal().any() or (source < 0).any()):
        return True
    if len(source) == 3 and (is_symmetric or not source.diagonal().any()):
        raise BisperError("a 3 x 3 array may be a matrix or three edges. Use Graph.from_scipy or Graph.from_edges")
    return False
