"""GraphML and GML, through networkx."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from bisper.building.edges import Edges
from bisper.errors import BisperError
from bisper.graph.labels import rank_text
from bisper.readers.objects import add_networkx
from bisper.readers.options import Options
from bisper.readers.source import Source
from bisper.readers.text import Text

GML_GRAPH = re.compile(r"^[ \t]*graph\s*\[", re.MULTILINE)


def read_graphml(source: Source, options: Options) -> Edges:
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""", source.open().read(200))
    encoding = Options(encoding=options.encoding or (declared.group(1).decode() if declared else None)).encoding
    text = Text(source.open(), encoding)
    content = re.sub(r"^\s*<\?xml[^>]*>", "", _whole(text))
    with _networkx("GraphML") as networkx:
        graph = networkx.parse_graphml(content, force_multigraph=True)
    edges = Edges(options.rules, "GraphML")
    edges.notes += text.notes
    return _edges(graph, list(graph), edges, ("weight",))


def read_gml(source: Source, text: Text, options: Options) -> Edges:
    # networkx refuses repeated edges unless the file calls itself a multigraph, which few do.
    content = GML_GRAPH.sub(r"\g<0> multigraph 1 ", re.sub(r"\bmultigraph\s+[01]\b", "", _whole(text)), count=1)
    with _networkx("GML") as networkx:
        graph = networkx.parse_gml(content, label=None)
    edges = Edges(options.rules, "GML")
    labels = [label for _, label in graph.nodes(data="label") if label is not None]
    if len(set(map(str, labels))) < len(graph):
        edges.notes += ["nodes go by their ids, because their labels repeat or are missing"] if labels else []
        labels = list(graph)
    return _edges(graph, labels, edges, ("weight", "value"))


def _whole(text: Text) -> str:
    return b"".join(chunk.content for chunk in text).decode()


def _edges(graph: Any, labels: list[Any], edges: Edges, weight_names: tuple[str, ...]) -> Edges:
    add_networkx(edges, graph, weight_names)
    edges.naming = lambda _: rank_text([str(label) for label in labels])
    return edges


@contextmanager
def _networkx(kind: str) -> Iterator[Any]:
    try:
        import networkx
    except ImportError:
        raise BisperError(f"reading {kind} needs networkx. Install it with: pip install networkx") from None
    try:
        with warnings.catch_warnings(action="ignore"):
            yield networkx
    except MemoryError:
        raise
    except Exception as cause:  # its parsers raise nearly every kind of error on a malformed file
        raise BisperError(f"this {kind} is malformed or cut off ({cause}). Export it again") from cause
