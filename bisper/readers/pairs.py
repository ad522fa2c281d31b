"""Query pairs, in a file or in an object."""

import os
import re
from collections.abc import Collection, Iterable
from itertools import islice
from typing import Any

import numpy as np

from bisper.building.direct import graph_of_edges
from bisper.errors import BisperError
from bisper.graph import Graph
from bisper.graph.labels import UnknownNodeError
from bisper.messages import joined, option
from bisper.readers.no_value import unmasked
from bisper.readers.objects.frames import as_frame
from bisper.readers.options import Options
from bisper.readers.registry import File
from bisper.readers.side_tables import content_lines, side_file, split_lines, unquoted
from bisper.readers.source import LineError, open_source
from bisper.readers.tables.evidence import MAX_TITLE_ROWS, indent_of
from bisper.readers.tables.fields import COMMENT_MARKS, rows
from bisper.readers.tables.names import first_two, lettered_ends, named_ends
from bisper.readers.tables.sniffing import sniff
from bisper.readers.text import Text

_RANK = re.compile(r"([0-9]{1,18})(?:\.0)?")
_CIRCUITSCAPE_MODE = re.compile(r'[\s,;|"]*mode[\s,;|"]+(include|exclude)[\s,;|"]*$', re.IGNORECASE)


def pair_ends(pairs: Any) -> np.ndarray:
    """Convert any rows of two endpoints to an array of shape (k, 2)."""
    if isinstance(pairs, np.ndarray) and pairs.shape[1:] == (2,):
        return np.asarray(unmasked(pairs))
    expected = "pairs must be rows of two labels, such as [(0, 1), (2, 3)]"
    if (frame := as_frame(pairs, Options())) and len(frame.names) >= 2:
        pairs = zip(*(frame.column(at).tolist() for at in _end_columns(frame.names)), strict=True)
    elif hasattr(pairs, "__array__"):
        pairs = np.asarray(pairs).tolist()
    if not isinstance(pairs, Iterable):
        raise BisperError(f"{expected}, not {pairs!r}")
    labels: list[Any] = []
    for row in pairs:
        if isinstance(row, str | bytes) or not isinstance(row, Collection) or len(row) != 2:
            raise BisperError(f"{expected}, and one row is {row!r}")
        labels.extend(row)
    return np.fromiter(labels, object, len(labels)).reshape(-1, 2)


def _end_columns(names: list[str]) -> tuple[int, int]:
    return named_ends(names) or lettered_ends(names) or first_two(names)


def read_pairs(
    path: str | os.PathLike[str],
    graph: Graph,
    *,
    encoding: str | None = None,
    separator: str | None = None,
    header: bool | None = None,
) -> np.ndarray:
    """Return the (k, 2) node numbers of a table of labels, or of a `.query` file of ranks, in
    order and with all repeats.
    """
    ranks = read_pair_ranks(path, graph, Options(encoding=encoding, separator=separator, header=header))
    return graph.node_of_rank[ranks].astype(np.int64)


def read_pair_ranks(
    path: str | os.PathLike[str], graph: Graph, options: Options | None = None, owner: str = ""
) -> np.ndarray:
    """Ranks tell which of a node's labels was asked for. `owner` says what has the labels, if not the graph."""
    options = options or Options()
    with open_source(path) as source:
        file = side_file(source, options.encoding)
        is_query = source.suffix == ".query"
        ranks = _read_ranks(file, graph) if is_query else _read_labels(file.text, graph, options, owner)
        if not len(ranks):
            raise BisperError("the file has no pairs. Write two nodes on each line")
        return ranks.reshape(-1, 2)


def read_focal_pairs(path: str | os.PathLike[str], names: np.ndarray, encoding: str | None = None) -> np.ndarray:
    """Return the (k, 2) places in `names` of a table whose rows name two focal nodes each."""
    if os.fspath(path).lower().endswith(".query"):
        raise BisperError(
            f"{os.fspath(path)}: a .query file holds ranks, not focal ids. Give a file of ids another suffix"
        )
    place_of = {name: place for place, name in reversed(list(enumerate(names.tolist())))}
    places = np.array(sorted(place_of.values()))
    # The table is read against a graph whose only nodes are these names.
    none, numbers = np.empty(0, np.int64), np.arange(len(places), dtype=np.uint32)
    focal = graph_of_edges(none, none, None, names[places].astype(object), numbers)
    return places[read_pair_ranks(path, focal, Options(encoding=encoding), "the file of focal nodes")]


def _read_labels(text: Text, graph: Graph, options: Options, owner: str) -> np.ndarray:
    modes = (_CIRCUITSCAPE_MODE.match(line) for _, line in islice(text.head.filled_lines(), MAX_TITLE_ROWS))
    mode = next(filter(None, modes), None)
    if mode and mode[1].lower() == "exclude" and "exclude" not in graph:
        raise BisperError("`mode exclude` lists the pairs to leave out. List the pairs that you want instead")
    if mode and graph.grid:
        raise BisperError(
            "on a raster, a `mode include` list names focal ids and not cells. Give the focal nodes too, as "
            + option(among=None)
        )
    sample = sniff(text, options, graph)
    names = sample.evidence.names
    ends = _end_columns(names) if names else (indent := indent_of(sample.evidence.rows), indent + 1)
    if names and len(names) < sample.evidence.width and sample.evidence.column(0).counts_rows and names[0]:
        raise BisperError("the header lacks a name, so the first column may number the rows. Give every column a name")
    # A row that is wider than the first may hold a label with a separator in it.
    widths = range(max(ends) + 1, max(2, len(names), *(len(row.fields) for row in sample.body[:1])) + 1)
    text.skip_to(sample.line_of(sample.evidence.start))
    lines, comments = list[int](), set[str]()
    labels: list[str] = []
    for chunk in text:
        for line, fields in rows(chunk, sample.separator, text, comments):
            if sample.header and fields == sample.header.fields and fields[0] not in graph:
                continue
            if mode and not lines and _CIRCUITSCAPE_MODE.match(" ".join(fields)) and "mode" not in graph:
                continue
            if len(fields) not in widths or not all(fields[column] for column in ends):
                raise LineError(line, _not_a_pair(fields))
            labels += (fields[column] for column in ends)
            lines.append(line)
    if clash := next((word for word in sorted(comments) if word not in COMMENT_MARKS and word in graph), None):
        raise BisperError(f"{clash!r} is a node, but a line that starts with it reads as a comment. Put it in quotes")
    try:
        return graph.ranks(labels)
    except UnknownNodeError as fault:
        at = next(at for at, label in enumerate(labels) if label not in graph)
        cause = f"{owner} has no id {labels[at]!r}" if owner else str(fault)
        hints = [*text.notes, *["if this line is no pair, start it with #"] * (at < 2)]
        raise LineError(lines[at // 2], joined([cause, *(" (" + hint + ")" for hint in hints)], "")) from None


def _not_a_pair(fields: list[str]) -> str:
    return (
        f"expected two nodes in a row like the others, and found {[field[:30] for field in fields[:5]]}. "
        "Put labels that contain the separator in quotes. A file with one rank a line must be named *.query"
    )


def _read_ranks(file: File, graph: Graph) -> np.ndarray:
    ranks = []
    lines = [(number, unquoted(line)) for number, line in content_lines(file)]
    for line, fields in split_lines(lines, lambda fields: sum(map(str.isdecimal, fields)))[0]:
        for field in fields:
            if not ((rank := _RANK.fullmatch(field)) and int(rank[1]) < len(graph.labels)):
                cause = f"a .query file holds ranks, from 0 to {len(graph.labels) - 1:,} on this graph"
                raise LineError(line, f"{cause}, not {field[:30]!r}. Give a file of labels another suffix")
            ranks.append(int(rank[1]))
    if len(ranks) % 2:
        raise BisperError(f"the file has an odd number of nodes ({len(ranks):,}), so its last pair is cut off")
    return np.array(ranks, dtype=np.int64)
