"""METIS: a header, then a line of neighbours for each node."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from bisper.building.edges import BadWeightError, Direction, Edges
from bisper.errors import BisperError
from bisper.messages import joined, option
from bisper.readers.declared import expect_size, require_all_entries
from bisper.readers.registry import File, Format, Sign
from bisper.readers.source import LineError
from bisper.readers.text import Chunk, Text

_HEADER = re.compile(r"([1-9]\d{0,17})\s+(\d{1,18})(?:\s+([01]{1,3})(?:\s+(\d{1,4}))?)?$")
_WAY_OUT = ". If this is an edge list, use " + option(format="edges")
_SUFFIXES = (".graph", ".metis", ".chaco")
_EDGE_LIST_SUFFIXES = (".csv", ".tsv", ".edges", ".edgelist", ".el")
_SAMPLE_LINES = 2000
_CONVINCING_ENTRIES = 20


@dataclass(frozen=True)
class Header:
    line: int
    nodes: int
    edges: int
    node_fields: int  # the node's size and weights, which come before its neighbours
    stride: int  # 2 if a weight follows each neighbour
    may_be_multigraph: bool  # Format 100 means vertex sizes in METIS itself, and a multigraph in DIMACS10.

    @classmethod
    def find(cls, head: Chunk) -> "Header | None":
        line, content = next(head.filled_lines(("%",)), (0, ""))
        if not (match := _HEADER.match(content)):
            return None
        nodes, edges, flags, constraints = match.groups()
        has_size, has_node_weights, has_edge_weights = (flag == "1" for flag in (flags or "").zfill(3))
        node_fields = has_size + has_node_weights * max(1, int(constraints or 1))
        return cls(line, int(nodes), int(edges), node_fields, 1 + has_edge_weights, flags == "100")

    def node_lines(self, chunk: Chunk) -> Iterator[tuple[int, list[str]]]:
        for number, line in chunk.lines():
            if number > self.line and not line.lstrip().startswith("%"):
                yield number, line.split()


def claims(file: File) -> bool:
    header, options = Header.find(file.text.head), file.options
    if header is None or options.columns:
        return False
    if file.source.suffix in _SUFFIXES:
        return True
    readings = [header, replace(header, node_fields=0)] if header.may_be_multigraph else [header]
    if not any(_looks_like_metis(file.text, reading) for reading in readings):
        return False
    widths = {len(line.split()) for _, line in islice(file.text.head.filled_lines(("%",)), 1000)}
    says_edge_list = options.separator or options.header is not None or file.source.suffix in _EDGE_LIST_SUFFIXES
    if len(widths) == 1 and not says_edge_list:
        raise BisperError(
            "this reads both as METIS and as an edge list. Use "
            + joined([option(format="metis"), option(format="edges")])
        )
    return len(widths) > 1


def _looks_like_metis(text: Text, header: Header) -> bool:
    """Return whether the first lines, taken as lists of neighbours, name each other in return."""
    start = Chunk(1, text.head.content[: text.head.content.rfind(b"\n", 0, 2**18) + 1])
    lines = [words for _, words in islice(header.node_lines(start), _SAMPLE_LINES)]
    lists = [words[header.node_fields :: header.stride] for words in lines]
    if any(lists[header.nodes :]) or not all(word.isdecimal() and len(word) < 19 for row in lists for word in row):
        return False
    entries = {(node, int(word)) for node, row in enumerate(lists, 1) for word in row}
    inside = {(node, other) for node, other in entries if other <= len(lists)}
    has_loops = not header.may_be_multigraph and any(node == other for node, other in inside)
    if not inside or has_loops or any((other, node) not in inside for node, other in inside):
        return False
    return len(inside) >= _CONVINCING_ENTRIES or len(entries) == 2 * header.edges or header.may_be_multigraph


def _is_multigraph(file: File, header: Header) -> bool:
    """Count the numbers in the file. A multigraph's header counts its edges, with or without loops, or its entries."""
    lines = (words for chunk in file.text for _, words in header.node_lines(chunk))
    entries = loops = 0
    for node, words in enumerate(lines, 1):
        entries, loops = entries + len(words), loops + words.count(str(node))
    file.text = file.open_text()
    has_sizes = entries - header.nodes == 2 * header.edges
    return not has_sizes and 2 * header.edges in (entries, entries + loops, entries - loops, 2 * entries)


def read(file: File) -> Edges:
    header = Header.find(file.text.head)
    if header is None:
        raise BisperError("a METIS file starts with `nodes edges [format]`" + _WAY_OUT)
    edges = Edges(file.options.rules, "METIS", Direction.MIRRORED)
    if is_multigraph := header.may_be_multigraph and _is_multigraph(file, header):
        header = replace(header, node_fields=0)
        edges.notes.append("format 100 is read as a multigraph, as in DIMACS10, since that matches the header's count")
    if header.stride == 2:
        edges.use_weights("the number after each neighbour")
    expect_size(edges, file.source, header.nodes, header.edges)
    done = 0
    for chunk in file.text:
        done += _add_lines(edges, header, list(header.node_lines(chunk)), done)
    if not is_multigraph:
        require_all_entries(edges, 2 * header.edges, len(edges.rows), _WAY_OUT)
    if done < header.nodes:
        edges.notes.append(f"the header declares {header.nodes:,} nodes; those after {done:,} have no line and no edge")
    return edges


def _add_lines(edges: Edges, header: Header, lines: list[tuple[int, list[str]]], done: int) -> int:
    counts, neighbours, weights = [], [], list[float]()
    for node, (number, words) in enumerate(lines, done + 1):
        if words and node > header.nodes:
            raise LineError(number, f"the header declares only {header.nodes:,} nodes, a line for each" + _WAY_OUT)
        listed = words[header.node_fields :]
        if len(listed) % header.stride:
            raise LineError(number, "a neighbour's weight is missing" + _WAY_OUT)
        try:
            others = list(map(int, listed[:: header.stride]))
            weights += map(float, listed[1::2] if edges.meaning else ())
        except ValueError:
            raise LineError(number, "expected only numbers" + _WAY_OUT) from None
        if others and not 1 <= min(others) <= max(others) <= header.nodes:
            raise LineError(number, f"expected node numbers from 1 to {header.nodes:,}" + _WAY_OUT)
        neighbours += others
        counts.append(len(others))
    places = np.repeat(np.arange(len(lines)), np.array(counts, dtype=np.int64))
    ends = np.column_stack((places + done + 1, np.array(neighbours, dtype=np.int64)))
    try:
        edges.add(ends, np.array(weights) if edges.meaning else None)
    except BadWeightError as fault:
        raise LineError(lines[places[fault.row]][0], fault) from None
    return len(lines)


FORMAT = Format("metis", read, Sign.PATTERN, claims)
