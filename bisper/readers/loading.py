"""The ways in: a graph file, or anything else that describes a graph."""

import os
from pathlib import Path
from typing import Any

from bisper.building.cache import cached_graph
from bisper.errors import BisperError
from bisper.graph import Graph
from bisper.readers.finishing import finish, warn_of_cautions
from bisper.readers.options import Options
from bisper.readers.python_objects import from_any
from bisper.readers.registry import File, read_edges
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
    source: str | int | None = None,
    target: str | int | None = None,
    weight: str | int | None = None,
    node_label: str | None = None,
    neighbours: int | None = None,
) -> Graph:
    """Read a graph file, or standard input for "-". `graph.format` and `graph.notes` say how it was read.

    weights: "conductance", "resistance" or "ignore". By default they are conductances, unless the file says not.
    repeats: "sum" makes every row a parallel conductor. The default is "merge".
    format: the name of a format, such as "edges", "matrix" or "adjlist".
    encoding: the name of a text encoding.
    separator: "space", "tab", "comma", "semicolon" or "pipe", for a table.
    header: whether the first row of a table names its columns.
    source, target: the columns that hold the nodes, by name or by number from 1.
    weight: the column or edge attribute that holds the weights.
    node_label: the node attribute that holds the labels.
    neighbours: 4 or 8 (the default), for a raster.

    What is not given is detected. A note that may change the answer is also issued as a `BisperWarning`.
    """
    options = Options(
        weights, repeats, format, encoding, separator, header, source, target, weight, node_label, neighbours
    )
    with open_source(path) as opened:
        if opened.path is None or opened.size < CACHED_FROM_BYTES:
            graph = read_graph(opened, options)
        else:
            graph = _load_through_cache(opened, opened.path, options)
    return warn_of_cautions(graph)


def read_graph(source: Source, options: Options) -> Graph:
    return finish(read_edges(File(source, options)))


def _load_through_cache(source: Source, path: Path, options: Options) -> Graph:
    content = checksum(source.file, path)

    def build() -> Graph:
        graph = read_graph(source, options)
        if checksum(source.file, path) != content:
            raise BisperError("the file changed while it was being read. Try again when it is complete")
        return graph

    return cached_graph(f"{options} {path.absolute()}", build, content)


def as_graph(source: Any, *, weights: str | None = None, repeats: str | None = None) -> Graph:
    """A Graph from a Graph, a path, a networkx or igraph graph, an adjacency matrix, a frame or rows of edges."""
    if isinstance(source, Graph):
        if weights or repeats:
            raise BisperError("weights and repeats apply when a graph is read: give them to load or Graph.from_edges")
        return source
    if isinstance(source, str | os.PathLike):
        return load(source, weights=weights, repeats=repeats)
    return from_any(source, weights=weights, repeats=repeats)
