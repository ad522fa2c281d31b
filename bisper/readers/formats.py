"""Chooses the reader for a file: by its content, and by its name where the content leaves a doubt."""

import re
from itertools import islice

from bisper.building.csr import build_graph
from bisper.building.edges import Edges
from bisper.errors import BisperError
from bisper.graph import Graph
from bisper.readers import binary, declared, edge_list, markup, metis
from bisper.readers.options import Options
from bisper.readers.source import Source
from bisper.readers.text import Text, wide_encoding

_BINARY_READERS = {"npz": binary.read_npz, "bin": binary.read_adjacency_words}
_TEXT_READERS = {
    "edges": edge_list.read_edge_list,
    "mtx": declared.read_matrix_market,
    "dimacs": declared.read_dimacs,
    "metis": metis.read_metis,
    "gml": markup.read_gml,
}
_FOREIGN_BYTES = {
    rb"(?s).{257}ustar": "a tar archive. Unpack the graph file first",
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": "compressed with zstd, 7z or rar. Unpack it first",
    rb"\xd0\xcf\x11\xe0": "a spreadsheet or another office document. Save the edges as CSV",
    rb"\x93NUMPY|PAR1[\x00-\x1f]|\x89HDF|MATLAB \d": "a binary dump. Load it, and use Graph.from_edges",
}
_FOREIGN_TEXT = {
    r"(?i)<!doctype html|<html": "a web page, perhaps from a failed download. Fetch the file itself",
    r"version https://git-lfs": "a Git LFS pointer. Fetch the file itself",
    r"(?i)(%.*\n)*\*(vertices|network)": "Pajek, which is not supported. Export an edge list or GraphML",
    r"""\{\s*"|\[\s*[\[{]""": "JSON, which is not supported. Export an edge list or GraphML",
    r"(strict\s+)?(di)?graph\b[^\n{]*\s*\{(?![}'])": "Graphviz, which is not supported. Export an edge list or GraphML",
    r"(?s)(<\?xml.*?)?<gexf": "GEXF, which is not supported. Export an edge list or GraphML",
}
_METIS_SUFFIXES = (".graph", ".metis", ".chaco")
_EDGE_LIST_SUFFIXES = (".csv", ".tsv", ".edges", ".edgelist", ".el")


def read_graph(source: Source, options: Options) -> Graph:
    edges = _read_edges(source, options)
    edges.format = ", ".join([edges.format, *reversed(source.layers)])
    if options.rules.weights in ("conductance", "resistance") and edges.meaning is None:
        edges.notes.append(f"the file has no weights, so --weights {options.rules.weights} changes nothing")
    return build_graph(edges)


def _read_edges(source: Source, options: Options) -> Edges:
    name = options.format or _format_of_bytes(source.open().read(4096), options)
    if name in _BINARY_READERS:
        return _BINARY_READERS[name](source, options)
    if name == "graphml":
        return markup.read_graphml(source, options)
    text = Text(source.open(), options.encoding)
    edges = _TEXT_READERS[name or _format_of_text(source, text, options)](source, text, options)
    edges.notes[:0] = text.notes
    return edges


def _format_of_bytes(start: bytes, options: Options) -> str | None:
    """The formats that are not read line by line."""
    for pattern, kind in _FOREIGN_BYTES.items():
        if re.match(pattern, start):
            raise BisperError(f"this is {kind}")
    if start.startswith(b"PK\x03\x04"):
        return "npz"
    encoding = options.encoding or wide_encoding(start)
    if encoding is None and 0 in start:
        return "bin"
    opening = start.decode(encoding or "utf-8", "ignore").lstrip("\ufeff \t\r\n")
    for foreign, kind in _FOREIGN_TEXT.items():
        if re.match(foreign, opening):
            raise BisperError(f"this is {kind}, or use --format edges if it is an edge list")
    return "graphml" if re.match(r"<\?xml|<graphml|<!--", opening) else None


def _format_of_text(source: Source, text: Text, options: Options) -> str:
    def first_line(*skipped: str) -> str:
        return next((line for _, line in declared.filled_lines(text.head, skipped)), "")

    if declared.MATRIX_MARKET_BANNER.match(first_line()):
        return "mtx"
    if declared.DIMACS_PROBLEM.match(first_line("c", "#", "%")):
        return "dimacs"
    if markup.GML_GRAPH.search(text.head.content[: 2**16].decode(errors="ignore")):
        return "gml"
    size = declared.MATRIX_SIZE.match(first_line("%"))
    if source.suffix == ".mtx" and size and size.group(1) == size.group(2):
        return "mtx"
    says_edge_list = options.separator or options.header is not None or source.suffix in _EDGE_LIST_SUFFIXES
    return "metis" if _is_metis(source, text, bool(says_edge_list)) else "edges"


def _is_metis(source: Source, text: Text, says_edge_list: bool) -> bool:
    header = metis.Header.find(text.head)
    if header is None or source.suffix in _METIS_SUFFIXES:
        return header is not None
    if not metis.looks_like_metis(text, header):
        return False
    widths = {len(line.split()) for _, line in islice(declared.filled_lines(text.head, ("%",)), 1000)}
    if len(widths) == 1 and not says_edge_list:
        raise BisperError("this reads both as METIS and as an edge list. Use --format metis or --format edges")
    return len(widths) > 1
