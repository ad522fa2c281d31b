"""Edge lists: SNAP, CSV, Gephi, networkx and KONECT."""

import re
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise

import numpy as np

from bisper.building.edges import Direction, Edges
from bisper.building.room import require_room
from bisper.errors import BisperError
from bisper.graph.labels import NUMBER, rank_text
from bisper.readers.columns import weight_column
from bisper.readers.fields import COMMENT_MARKS, MISSING_VALUES, decimal_mark, is_number, weight_attribute
from bisper.readers.layout import ANY_WIDTH, Layout
from bisper.readers.options import SEPARATORS, Options
from bisper.readers.sniffing import Sample, sniff
from bisper.readers.source import LineError, Source
from bisper.readers.table import TableReader
from bisper.readers.text import Text

_KONECT = re.compile(r"%\s*(sym|asym|bip|bipartite)\s+(\w+)$")
_KONECT_COUNTS = re.compile(r"%\s*(\d{1,18})\s+(\d{1,18})\s+(\d{1,18})$")
_SNAP_COUNTS = re.compile(r"Nodes:\s*(\d{1,18})\s+Edges:\s*(\d{1,18})", re.IGNORECASE)
_DIRECTED = re.compile(r"\b(directed|asym)\b", re.IGNORECASE)
_STARTS_LIKE_A_NUMBER = re.compile(r"(?!\d+[-/.]\d+[-/.]\d|\d+:\d)\W{0,3}\d")
# From 1990 to 2100, in seconds or in their thousandths, millionths or billionths.
_UNIX_TIMES = [(6.3e8 * scale, 4.1e9 * scale) for scale in (1, 1e3, 1e6, 1e9)]


def read_edge_list(source: Source, text: Text, options: Options) -> Edges:
    sample = sniff(text.head, options)
    if not sample.body and not text.is_all_in_head:
        raise BisperError("no edge is in sight at the start of the file. Remove what comes before the first one")
    konect = _KONECT.match(sample.comments[0]) if sample.comments else None
    is_bipartite = konect is not None and konect.group(1).startswith("bip")
    edges = Edges(options.rules, _description(sample, "KONECT" if konect else "edge list"), _direction(sample))
    edges.notes += _preamble_notes(sample)
    edges.stated_counts = _stated_counts(sample, konect is not None, is_bipartite)
    layout = _layout(sample, edges, konect.group(2) if konect else None)
    _require_room(source, text, edges)
    text.skip_to(sample.first_line)
    if is_bipartite:
        TableReader(edges, replace(layout, ids=range(2**62)), lambda ends: 2 * ends + (0, 1)).read(text)
        edges.naming = lambda ids: rank_text([f"{'LR'[id % 2]}{id // 2}" for id in ids.tolist()])
        edges.notes.append("the file is bipartite: node 1 is L1 in the first column and R1 in the second")
        return edges
    reader = TableReader(edges, layout)
    reader.read(text)

    def naming(ids: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        labels, ranks = reader.naming(ids)
        if isinstance(labels[0], str):
            _require_no_commented_edges(labels, reader.comments)
            edges.notes += _label_notes(labels)
        if options.header is None and not sample.names and sample.body:
            edges.notes += _first_row_notes(sample, len(labels), len(edges.rows))
        return labels, ranks

    edges.naming = naming
    return edges


def _description(sample: Sample, kind: str) -> str:
    separator = next(name for name, mark in SEPARATORS.items() if mark == sample.separator)
    return f"{kind}, {separator}-separated{', with a header' if sample.header else ''}"


def _direction(sample: Sample) -> Direction:
    kinds = [kind for at, name in enumerate(sample.names) if name.lower() == "type" for kind in sample.column(at)]
    return Direction.DIRECTED if any(map(_DIRECTED.search, sample.comments + kinds)) else Direction.UNSTATED


def _stated_counts(sample: Sample, is_konect: bool, is_bipartite: bool) -> tuple[int, int] | None:
    for comment in sample.comments:
        if stated := _SNAP_COUNTS.search(comment):
            return int(stated.group(1)), int(stated.group(2))
        if is_konect and (stated := _KONECT_COUNTS.match(comment)):
            rows, left, right = map(int, stated.groups())
            return left + right if is_bipartite else left, rows
    return None


def _require_room(source: Source, text: Text, edges: Edges) -> None:
    """Refuse at once what cannot fit, by a comment that the file's size bears out, or else by that size."""
    is_weighted = edges.meaning is not None
    if edges.stated_counts and max(edges.stated_counts) <= source.size:
        nodes, stated = edges.stated_counts
        require_room(nodes, stated // 2 if edges.direction is Direction.DIRECTED else stated, is_weighted)
    elif not text.is_all_in_head:
        # Later labels may be twice as long, and every edge may be listed twice.
        rows = source.size * text.head.content.count(b"\n") // len(text.head.content)
        require_room(0, rows // 4, is_weighted)


def _layout(sample: Sample, edges: Edges, konect_weights: str | None) -> Layout:
    if not sample.body:
        return Layout(sample.separator, range(2, ANY_WIDTH))
    thirds = sample.column(2)
    if thirds and all(field.startswith("{") for field in thirds) and sample.ends == (0, 1):
        is_weighted = any(map(weight_attribute, thirds)) and edges.use_weights("the attribute 'weight'")
        return Layout(sample.separator, range(2, 4), weight=2 if is_weighted else None, has_attributes=True)
    width = len(sample.names or sample.body[0].fields)
    if len(sample.names) >= len(sample.body[0].fields) or sample.ends != (0, 1):
        weight, widths = _named_weight(sample, edges), range(max(sample.ends) + 1, width + 1)
    elif konect_weights:
        is_weighted = bool(thirds) and (konect_weights != "unweighted" or edges.rules.weights is not None)
        weight = 2 if is_weighted and edges.use_weights("column 3") else None
        widths = range(2, 5 if thirds else 3)
    else:
        weight, width = _unnamed_weight(sample, edges), max(2, len(sample.body[0].fields))
        widths = range(2, width + 1) if weight == 2 else range(width, width + 1)
    if edges.rules.weights == "ignore" and not (sample.names and sample.ends != (0, 1)):
        widths = range(max(sample.ends) + 1, ANY_WIDTH)
    mark = "." if weight is None else decimal_mark(sample.column(weight), sample.separator)
    if weight is not None and mark == "." and sample.separator == ";":
        edges.notes += _grouping_notes(sample.column(weight))
    header = tuple(sample.header.fields) if sample.header and not is_number(sample.header.fields[-1]) else ()
    return Layout(sample.separator, widths, sample.ends, weight, mark, header=header)


def _named_weight(sample: Sample, edges: Edges) -> int | None:
    names = sample.names
    others = [column for column in range(len(names)) if column not in sample.ends]
    numeric = [column for column in others if names[column] and any(map(is_number, sample.column(column)))]
    if sample.header and all(name.isdigit() for name in names if name):  # pandas numbers columns that have no name
        return numeric[0] if numeric and edges.use_weights(f"column {numeric[0] + 1}") else None
    weight = weight_column(names, numeric, edges.rules.weights)
    if weight is not None:
        return weight if edges.use_weights(f"column {names[weight]!r}") else None
    if numeric and edges.rules.weights is None:
        edges.notes.append(
            f"column {names[numeric[0]]!r} is not read as weights; --weights conductance|resistance would use it"
        )
    return None


def _unnamed_weight(sample: Sample, edges: Edges) -> int | None:
    first, thirds, choice = sample.body[0], sample.column(2), edges.rules.weights
    if not thirds or choice == "ignore":
        return None
    if choice is None:
        _require_no_matrix(sample)
        if not any(_STARTS_LIKE_A_NUMBER.match(field) or field.lower() in (*MISSING_VALUES, "inf") for field in thirds):
            edges.notes.append(f"column 3 ({thirds[0][:30]!r}) holds no numbers and is ignored")
            return None
        if 2 * sum(map(_is_unix_time, thirds)) > len(thirds):
            cause = f"column 3 ({thirds[0]}) looks like Unix times, so it is ambiguous"
            raise LineError(first.line, f"{cause}. Use --weights ignore, or --weights conductance if they are weights")
    if len(first.fields) == 2:
        line = next(row.line for row in sample.body if len(row.fields) > 2)
        raise LineError(
            first.line,
            f"the weight is missing, though line {line} has one. Mend it, or use --weights ignore. "
            "If this line is no edge, use --header, or --format metis for adjacency lists",
        )
    edges.use_weights("column 3")
    if len(first.fields) > 3:
        edges.notes.append("the columns after the third are ignored")
    return 2


def _is_unix_time(field: str) -> bool:
    return NUMBER.fullmatch(field) is not None and any(low <= float(field) <= high for low, high in _UNIX_TIMES)


def _require_no_matrix(sample: Sample) -> None:
    table = [row.fields for row in sample.body]
    is_square = all(len(fields) == len(table[0]) for fields in table) and len(table) == min(len(table[0]), 1000)
    if is_square and all(is_number(row[at]) and not float(row[at].replace(",", ".")) for at, row in enumerate(table)):
        raise BisperError(
            "this looks like an adjacency matrix, not a list of edges. Save it as Matrix Market or .npz, "
            "or use --weights conductance if its rows are edges"
        )


def _preamble_notes(sample: Sample) -> Iterator[str]:
    if sample.titles:
        first, last = sample.titles[0].line, sample.titles[-1].line
        yield f"line {first} is skipped as a title" if first == last else f"lines {first}-{last} are skipped as a title"
    if sample.header and len(sample.names) >= 2:
        source, target = (sample.names[column] for column in sample.ends)
        yield f"line {sample.header.line} is read as a header, with the nodes under {source!r} and {target!r}"


def _grouping_notes(weights: list[str]) -> Iterator[str]:
    pointed = [weight for weight in weights if "." in weight]
    if pointed and all(re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", weight) for weight in pointed):
        yield f"the point in the weight {pointed[0]} is read as a decimal point, not as a thousands separator"


def _first_row_notes(sample: Sample, node_count: int, row_count: int) -> Iterator[str]:
    """A first row that is read as an edge, but may be none."""
    (line, first), rest = sample.body[0], sample.body[1:]
    seen = {label for row in rest for label in row.fields[:2]}
    if first[:2] in ([str(nodes), str(row_count - 1)] for nodes in (node_count - 1, node_count)) and len(rest) > 3:
        yield f"line {line} is read as an edge, but may count the nodes and edges; --header skips it"
    elif (
        seen.isdisjoint(first[:2]) and not any(map(is_number, first)) and len(seen) < 2 * len(rest) and row_count < 1000
    ):
        yield f"line {line} is read as an edge from {first[0]!r} to {first[1]!r}; if it is a header, use --header"


def _require_no_commented_edges(labels: np.ndarray, comments: set[str]) -> None:
    if clashes := comments.intersection(labels.tolist()):
        raise BisperError(
            f"{min(clashes)!r} is a node, but a line that starts with it reads as a comment. Put such labels in quotes"
        )


def _label_notes(labels: np.ndarray) -> Iterator[str]:
    """Labels that are read as typed, but hint at a slip. Numbers come first among text labels, in numeric order."""
    numbers = [label for label in labels.tolist() if NUMBER.fullmatch(label)]
    words = labels[len(numbers) :].tolist()
    odd = [label for label in labels.tolist() if not label.lstrip("-").isdecimal() or not label.isascii()]
    if 0 < len(odd) <= min(5, len(labels) - len(odd) - 1):
        yield f"all labels are integers but {', '.join(repr(label[:30]) for label in odd)}; check that these are nodes"
    if marked := next((word for word in words if word.startswith(COMMENT_MARKS)), None):
        yield f"{marked[:30]!r} is read as a node, but lines that start like it are comments unless it is in quotes"
    for lower, higher in pairwise(numbers):
        if Decimal(lower) == Decimal(higher):
            yield f"labels are kept as typed, so {lower!r} and {higher!r} are different nodes"
            break
