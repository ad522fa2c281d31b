"""From the rows that a reader found to a Graph, and from its notes to warnings."""

import re
import shlex
from dataclasses import replace

from bisper.building.csr import build_graph
from bisper.building.edges import Edges
from bisper.building.grids import GridEdges, grid_graph
from bisper.errors import Caution, warn
from bisper.graph import Graph
from bisper.readers.options import FLAGS

_ARGUMENTS = {flag: name for name, flag in FLAGS.items()} | {"--weights": "weights", "--repeats": "repeats"}
_FLAG_WITH_VALUE = re.compile(
    rf"""({"|".join(_ARGUMENTS)})(?: (?!and |or |must |does |takes )((?:'[^']*'|"'")+|[\w@%+=:./-]*\w))?"""
)


def finish(edges: Edges) -> Graph:
    if edges.rules.weights in ("conductance", "resistance") and edges.meaning is None:
        edges.notes.append(Caution(f"the input has no weights, so --weights {edges.rules.weights} changes nothing"))
    if not isinstance(edges, GridEdges):
        return build_graph(edges)
    return replace(build_graph(edges) if edges.resistances is None else grid_graph(edges), grid=edges.grid)


def in_python(message: str) -> str:
    """Reword a message so that it names Python arguments in place of command-line flags."""

    def argument(match: re.Match[str]) -> str:
        value = shlex.split(match[2])[0] if match[2] else None
        return f"{_ARGUMENTS[match[1]]}={'' if value is None else value if value.isdecimal() else repr(value)}"

    return _FLAG_WITH_VALUE.sub(argument, message)


def warn_of_cautions(graph: Graph) -> Graph:
    for note in graph.notes:
        if isinstance(note, Caution):
            warn(in_python(note))
    return graph
