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
from bisper.readers.rasters.classes import classes_of
from bisper.readers.rasters.sidecars import sidecar_digest
from bisper.readers.registry import File, read_edges
from bisper.readers.saved import is_saved_graph, open_saved_graph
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
    mean: str | None = "resistance",
    classes: Any = None,
) -> Graph:
    """Read a graph file, or open one that `Graph.save` wrote.

    What is not given is detected. A saved graph has been read already, so it takes no options.

    Parameters
    ----------
    path : path
        The file, which may be compressed, or "-" for standard input.
    weights : {"conductance", "resistance", "ignore"}, optional
        What the weights are. By default they are conductances, unless the file says otherwise.
    repeats : {"merge", "sum"}, optional
        Whether repeated edges count once, which is the default, or as parallel conductors.
    format : str, optional
        The name of a format, such as "edges", "matrix" or "adjlist".
    encoding : str, optional
        The name of a text encoding.
    separator : str, optional
        The character that separates the columns of a table, or "space", "tab", "comma", "semicolon" or "pipe".
    header : bool, optional
        Whether the first row of a table names its columns.
    source, target : str or int, optional
        The columns that hold the nodes, by name or by number from 1.
    weight : str or int, optional
        The column or edge attribute that holds the weights.
    node_label : str, optional
        The node attribute that holds the labels.
    neighbours : {8, 4}, optional
        The number of cells that a raster's inner cell is joined to; by default, 8.
    mean : {"resistance", "conductance"}, default "resistance"
        Whether a raster's edge averages its two cells' resistances, or their conductances as Circuitscape does.
    classes : dict, table or path, optional
        The resistance for each value of a raster's cells, as a dict or in two columns. `inf` is no node. A value
        that the table lacks is refused.

    Returns
    -------
    Graph
        The graph. Its `format` and `notes` say how it was read.

    Raises
    ------
    BisperError
        If the file is ambiguous, damaged or too large. The message names the cause and the way out.

    Warns
    -----
    BisperWarning
        For each note that may change the answer.

    Examples
    --------
    >>> import bisper, pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = pathlib.Path(folder, "path.csv").write_text("from,to\\na,b\\nb,c\\n")
    ...     bisper.load(f"{folder}/path.csv").labels.tolist()
    ['a', 'b', 'c']
    """
    options = Options(
        *(weights, repeats, format, encoding, separator, header, source, target, weight, node_label, neighbours),
        # The default must suit files that are no rasters too.
        mean=None if isinstance(mean, str) and mean == "resistance" else mean,
        classes=classes_of(classes),
    )
    with open_source(path) as opened:
        if is_saved_graph(opened):
            graph = None
        elif opened.path is None or opened.size < CACHED_FROM_BYTES:
            graph = read_graph(opened, options)
        else:
            graph = _load_through_cache(opened, opened.path, options)
    return warn_of_cautions(graph or open_saved_graph(opened.path, options))


def read_graph(source: Source, options: Options) -> Graph:
    return finish(read_edges(File(source, options)))


def _load_through_cache(source: Source, path: Path, options: Options) -> Graph:
    content, beside = checksum(source.file, path), sidecar_digest(path)

    def build() -> Graph:
        graph = read_graph(source, options)
        if checksum(source.file, path) != content or sidecar_digest(path) != beside:
            raise BisperError("the file changed while it was being read. Try again when it is complete")
        return graph

    return cached_graph(f"{options} {path.absolute()}", build, content + beside)


def as_graph(source: Any, *, weights: str | None = None, repeats: str | None = None) -> Graph:
    """A Graph from a Graph, a path, a networkx or igraph graph, an adjacency matrix, a frame or rows of edges."""
    if isinstance(source, Graph):
        if weights or repeats:
            raise BisperError("weights and repeats apply when a graph is read: give them to load or Graph.from_edges")
        return source
    if isinstance(source, str | os.PathLike):
        return load(source, weights=weights, repeats=repeats)
    return from_any(source, weights=weights, repeats=repeats)
