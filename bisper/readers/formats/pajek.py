"""Pajek's .net: vertices, then any sections of edges, arcs, lists and matrices. networkx reads only some of these."""

import re

from bisper.building.edges import Edges
from bisper.building.limits import require_memory
from bisper.errors import BisperError, Caution
from bisper.readers.networks import Link, Network, network_edges
from bisper.readers.options import ATTRIBUTES
from bisper.readers.registry import File, Format, Sign
from bisper.readers.source import LineError
from bisper.readers.tables.numbers import Notation, is_quantity

_START = re.compile(r"\*(vertices|network)\b", re.IGNORECASE)
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_SECTIONS = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")
_MAX_UNLISTED = 2**20


class _Reader:
    def __init__(self) -> None:
        self.network = Network(label="label", weight_is_optional=True)
        self.count = self.first_side = 0  # of vertices; the second is that of one side of a two-mode network
        self.cells = 0  # of the current matrix
        self.id_of_label: dict[str, int] = {}

    def start(self, section: str, words: list[str]) -> None:
        self.require_complete_matrix()
        if section == "*vertices":
            if not words or not all(word.isdecimal() and len(word) < 19 for word in words[:2]):
                raise BisperError("expected the number of vertices. Mend the line")
            self.count, self.first_side = int(words[0]), int(words[1]) if len(words) > 1 else 0
            require_memory(self.count, 0)
        elif section not in (*_SECTIONS, "*network"):
            raise BisperError(f"the section {section[:30]} is not supported. Keep only vertices, edges and arcs")

    def shape(self) -> tuple[int, int]:
        return self.first_side or self.count, self.count - self.first_side

    def require_complete_matrix(self) -> None:
        rows, columns = self.shape()
        if self.cells not in (0, rows * columns):
            raise BisperError(f"the matrix has {self.cells:,} values, not {rows:,} x {columns:,}. It may be cut off")
        self.cells = 0

    def vertex(self, word: str) -> int:
        if word.isdecimal() and len(word) < 19 and (1 <= int(word) <= self.count or int(word) in self.network.nodes):
            return int(word)
        if word in self.id_of_label:
            return self.id_of_label[word]
        raise BisperError(f"expected a vertex number from 1 to {self.count:,}, not {word[:30]!r}. Mend it")

    def add(self, section: str, words: list[str]) -> None:
        links, is_directed = self.network.links, not section.startswith("*edges")
        if section == "*vertices":
            node = 0 if words[0] == "0" else self.vertex(words[0])
            self.network.nodes[node] = {"label": words[1]} if words[1:] else {}
            self.id_of_label.update(dict.fromkeys(words[1:2], node))
        elif section == "*matrix":
            for word in words:
                row, column = divmod(self.cells, max(1, self.shape()[1]))
                self.cells += 1
                if weight := Notation().value(word):
                    links.append(Link(row + 1, self.first_side + column + 1, {"weight": weight}, True))
        elif section.endswith("list"):
            links += (Link(self.vertex(words[0]), self.vertex(word), {}, is_directed) for word in words[1:])
        elif section in _SECTIONS and len(words) > 1:
            has_weight = len(words) > 2 and (is_quantity(words[2]) or not words[2].isalpha() or len(words) == 3)
            attributes = {"weight": words[2]} if has_weight and not words[2].startswith("[") else {}
            links.append(Link(self.vertex(words[0]), self.vertex(words[1]), attributes, is_directed))
        else:
            raise BisperError("expected two vertices under *Edges or *Arcs. Mend the line")


def read(file: File) -> Edges:
    reader, section, notes = _Reader(), "", []
    for number, line in (line for chunk in file.text for line in chunk.filled_lines(("%",))):
        words = [quoted or bare for quoted, bare in _WORD.findall(line)]
        try:
            if not line.startswith("*"):
                reader.add(section, words)
                continue
            section = words[0].lower()
            if reader.count and section in ("*network", "*vertices", "*partition", "*vector", "*permutation"):
                notes.append(Caution(f"only the first network is read, and nothing from line {number} on"))
                break
            reader.start(section, words[1:])
        except BisperError as fault:
            raise LineError(number, fault) from None
    reader.require_complete_matrix()
    nodes = reader.network.nodes
    if reader.count - len(nodes) > _MAX_UNLISTED:
        notes.append(Caution("declared vertices that have no line and no edge are left out"))
    elif 0 not in nodes:
        nodes.update({node: {} for node in range(1, reader.count + 1) if node not in nodes})
    edges = network_edges(reader.network, "Pajek", file.options)
    edges.notes += notes
    return edges


FORMAT = Format("pajek", read, Sign.FIRST_LINES, lambda file: _START.match(file.first_line("%")), ATTRIBUTES)
