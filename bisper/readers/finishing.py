"""From the rows that a reader found to a Graph, and from its notes to warnings."""

import inspect
import re
import shlex
import warnings
from pathlib import Path

from bisper.building.csr import build_graph
from bisper.building.edges import Edges
from bisper.errors import BisperWarning, Caution
from bisper.graph import Graph
from bisper.readers.options import FLAGS

_PACKAGE = Path(__file__).parents[1]
_ARGUMENTS = {flag: name for name, flag in FLAGS.items()} | {"--weights": "weights", "--repeats": "repeats"}
_FLAG_WITH_VALUE = re.compile(
    rf"""({"|".join(_ARGUMENTS)})(?: (?!and |or |must |does |takes )((?:'[^']*'|"'")+|[\w@%+=:./-]*\w))?"""
)


def finish(edges: Edges) -> Graph:
    if edges.rules.weights in ("conductance", "resistance") and edges.meaning is None:
        edges.notes.append(Caution(f"the input has no weights, so --weights {edges.rules.weights} changes nothing"))
    return build_graph(edges)


def in_python(message: str) -> str:
    """Reword a message so that it names Python arguments in place of command-line flags."""

    def argument(match: re.Match[str]) -> str:
        value = shlex.split(match[2])[0] if match[2] else None
        return f"{_ARGUMENTS[match[1]]}={'' if value is None else value if value.isdecimal() else repr(value)}"

    return _FLAG_WITH_VALUE.sub(argument, message)


def warn_of_cautions(graph: Graph) -> Graph:
    """Each warning points at the user's own line."""
    if cautions := [note for note in graph.notes if isinstance(note, Caution)]:
        frame, level = inspect.currentframe(), 1
        while frame and Path(frame.f_code.co_filename).is_relative_to(_PACKAGE):
            frame, level = frame.f_back, level + 1
        for caution in cautions:
            warnings.warn(in_python(caution), BisperWarning, stacklevel=level)
    return graph
