"""Graphs from Python objects. Each function takes the options of `load` that apply."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import scipy.sparse

from bisper.building.edges import Edges
from bisper.building.limits import TooLargeError
from bisper.errors import BisperError, Caution
from bisper.graph import Graph
from bisper.messages import Advice, as_arguments, message_of
from bisper.readers.finishing import finish, warn_of_cautions
from bisper.readers.networks import Link, Network, network_edges
from bisper.readers.objects.arrays import array_shape, row_edges
from bisper.readers.objects.frames import as_frame, frame_edges, is_instance
from bisper.readers.objects.matrices import matrix_edges
from bisper.readers.objects.rasters import array_edges
from bisper.readers.options import Options
from bisper.readers.rasters.classes import classes_of
from bisper.system.storage import StorageError


def _graph(read: Callable[[], Edges]) -> Graph:
    try:
        edges = read()
        edges.may_be_empty = True
        graph = finish(edges)
    except (StorageError, TooLargeError):
        raise
    except BisperError as fault:
        raise BisperError(message_of(fault).spelled(_for_objects)) from None
    return warn_of_cautions(graph)


def _for_objects(advice: Advice) -> str:
    """An object has no option `format`. Its constructor says what it is."""
    if advice.get("format") == "edges":
        return "Graph.from_edges"
    return "Graph.from_scipy" if advice.get("format") == "matrix" else as_arguments(advice)


def from_any(source: Any, **options: Any) -> Graph:
    if is_instance(source, "networkx", "Graph") or is_instance(source, "igraph", "Graph"):
        return from_network(source, **options)
    if frame := as_frame(source, Options()):
        return _graph(lambda: frame_edges(frame, None, Options(**options), "rows of edges"))
    if scipy.sparse.issparse(source):
        return from_matrix(source, **options)
    if isinstance(source, list) and source and np.ma.isMaskedArray(source[0]):
        source = np.ma.array(source)
    if hasattr(source, "__array__"):
        source = np.asanyarray(source)
    readings = array_shape(_square_of_lists(source) if isinstance(source, list) else source)
    if readings == ["matrix", "edges"]:
        raise BisperError("a 3 x 3 array may be a matrix or three edges. Use Graph.from_scipy or Graph.from_edges")
    return from_matrix(source, **options) if readings == ["matrix"] else from_edges(source, **options)


def _square_of_lists(rows: list[Any]) -> np.ndarray | None:
    is_square = all(isinstance(row, list) and len(row) == len(rows) and all(map(np.isscalar, row)) for row in rows)
    return np.array(rows) if is_square else None


def from_edges(rows: Any, weights: Any = None, **options: Any) -> Graph:
    given = None if isinstance(weights, str) else weights

    def read() -> Edges:
        chosen = Options(weights if given is None else None, **options)
        if given is not None and chosen.weight is not None:
            raise BisperError("the weights are given twice, as values and by the name of a column. Leave one out")
        if frame := as_frame(rows, chosen):
            return frame_edges(frame, given, chosen, "rows of edges", prefers_edges=True)
        if is_instance(rows, "networkx.classes.reportviews", "OutEdgeView"):
            return _edge_view(rows, given, chosen)
        return row_edges(rows, given, chosen)

    return _graph(read)


def _edge_view(view: Any, given: Any, options: Options) -> Edges:
    """G.edges lists pairs, so its attributes count only when weights are asked for. A multigraph's keys never do."""
    rows = list(view(data=True))
    if options.weight is not None or options.asks_for_weights:
        return row_edges(rows, given, options)
    edges = row_edges([row[:2] for row in rows], given, options)
    if given is None and options.weights is None and any("weight" in row[2] for row in rows):
        edges.notes.append(Caution("G.edges is read without its weights; pass the graph itself to use them"))
    return edges


def from_matrix(matrix: Any, **options: Any) -> Graph:
    def read() -> Edges:
        edges = matrix_edges(matrix, Options(**options), "adjacency matrix")
        if is_instance(matrix, "pandas", "DataFrame") and matrix.index.tolist() != list(range(len(matrix))):
            edges.notes.append(Caution("nodes go by their row numbers; Graph.from_edges would use the frame's labels"))
        return edges

    return _graph(read)


def from_raster(array: Any, nodata: float | None, classes: Any, **options: Any) -> Graph:
    return _graph(lambda: array_edges(array, nodata, Options(**options, classes=classes_of(classes)), "raster"))


def from_network(graph: Any, **options: Any) -> Graph:
    if is_instance(graph, "networkx", "Graph"):
        network = Network.from_networkx(graph, weight_is_optional=True, is_text=False)
        return _graph(lambda: network_edges(network, f"networkx {type(graph).__name__}", Options(**options)))
    if not is_instance(graph, "igraph", "Graph"):
        raise BisperError(f"expected a networkx graph or an igraph graph, not {type(graph).__name__}")
    nodes: dict[Hashable, Any] = {vertex.index: vertex.attributes() for vertex in graph.vs}
    links = [Link(edge.source, edge.target, edge.attributes(), graph.is_directed()) for edge in graph.es]
    label = "name" if "name" in graph.vs.attributes() else "_nx_name"  # the second is from igraph's from_networkx
    network = Network(nodes, links, label=label, weight_is_optional=True, is_text=False)
    return _graph(lambda: network_edges(network, "igraph Graph", Options(**options)))
