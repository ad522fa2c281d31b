"""Pajek's .net: vertices, then any sections of edges, arcs, lists and matrices. networkx reads only some of these."""

import re
from dataclasses import replace

from bisper.building.edges import Edges
from bisper.building.limits import require_memory
from bisper.errors import BisperError, Caution
from bisper.messages import joined, option
from bisper.readers.networks import Link, Network, network_edges
from bisper.readers.options import ATTRIBUTES, Options
from bisper.readers.registry import File, Format, Sign
from bisper.readers.source import LineError
from bisper.readers.tables.names import find_name
from bisper.readers.tables.numbers import Notation, is_quantity
from bisper.readers.weights import listed

_START = re.compile(r"\*(vertices|network)\b", re.IGNORECASE)
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_RELATION = re.compile(r": ?(\d{1,9}) ?(.*)")
_SECTIONS = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")
_MAX_UNLISTED = 2**20


class _Reader:
    def __init__(self) -> None:
        self.network = Network(label="label", weight_is_optional=True)
        self.count = self.first_side = 0  # of vertices; the second is that of one side of a two-mode network
        self.cells, self.has_matrix = 0, False  # The cells are those of the current matrix.
        self.id_of_label: dict[str, int] = {}
        self.relation = 0  # the number of the current section's relation, or 0 if it has none
        self.relation_names: dict[int, str] = {}
        self.links: dict[int, list[Link]] = {}  # by relation

    def start(self, section: str, words: list[str]) -> None:
        self.require_complete_matrix()
        if section == "*vertices":
            if not words or not all(word.isdecimal() and len(word) < 19 for word in words[:2]):
                raise BisperError("expected the number of vertices. Correct the line")
            self.count, self.first_side = int(words[0]), int(words[1]) if len(words) > 1 else 0
            require_memory(self.count, 0)
        elif section in _SECTIONS:
            numbered = _RELATION.fullmatch(" ".join(words))
            is_another = section == "*matrix" and self.has_matrix  # UCINET leaves its relations without numbers.
            self.relation = int(numbered[1]) if numbered else max([1, *self.links]) + 1 if is_another else 0
            self.has_matrix |= section == "*matrix"
            if numbered and numbered[2]:
                self.relation_names[self.relation] = numbered[2]
        elif section != "*network":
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
        raise BisperError(f"expected a vertex number from 1 to {self.count:,}, not {word[:30]!r}. Correct it")

    def add(self, section: str, words: list[str]) -> None:
        relation = self.relation
        if section in _SECTIONS[:4] and re.fullmatch(r"\d{1,9}:", words[0]) and words[1:]:  # A row may name its own.
            relation, words = int(words[0][:-1]), words[1:]
        links, is_directed = self.links.setdefault(relation, []), not section.startswith("*edges")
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
            raise BisperError("expected two vertices under *Edges or *Arcs. Correct the line")

    def choose_relation(self, options: Options) -> Options:
        """Give the network the links of one relation, and return the options that are left to apply."""
        numbers = [number for number, links in self.links.items() if links]
        names = [self.relation_names.get(number, str(number)) for number in numbers]
        found = find_name(str(options.weight), names) or find_name(str(options.weight), list(map(str, numbers)))
        if options.weight is not None and len(found) == 1:
            numbers, options = [numbers[found[0]]], replace(options, weight=None)
        if len(numbers) > 1:
            choices = joined(option(weight=name) for name in (names if len(set(names)) == len(names) else numbers)[:6])
            raise BisperError(f"the file has several relations: {listed(names, 30)}. Choose one, as in " + choices)
        self.network.links = self.links[numbers[0]] if numbers else []
        return options


def read(file: File) -> Edges:
    reader, section, notes = _Reader(), "", []
    for number, line in (line for chunk in file.text for line in chunk.filled_lines(("%",))):
        words = [quoted or bare for quoted, bare in _WORD.findall(line)]
        try:
            if not line.startswith("*"):
                reader.add(section, words)
                continue
            section, colon, number_of_relation = words[0].lower().partition(":")
            if reader.count and section in ("*network", "*vertices", "*partition", "*vector", "*permutation"):
                notes.append(Caution(f"only the first network is read, and nothing from line {number} on"))
                break
            reader.start(section, [colon + number_of_relation] * bool(colon) + words[1:])
        except BisperError as fault:
            raise LineError(number, fault) from None
    reader.require_complete_matrix()
    nodes = reader.network.nodes
    if reader.count - len(nodes) > _MAX_UNLISTED:
        notes.append(Caution("declared vertices that have no line and no edge are left out"))
    elif 0 not in nodes:
        nodes.update({node: {} for node in range(1, reader.count + 1) if node not in nodes})
    edges = network_edges(reader.network, "Pajek", reader.choose_relation(file.options))
    edges.notes += notes
    return edges


FORMAT = Format("pajek", read, Sign.FIRST_LINES, lambda file: _START.match(file.first_line("%")), ATTRIBUTES)
