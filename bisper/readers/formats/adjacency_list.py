"""Adjacency lists: a node and its neighbours on each line, as networkx and DeepWalk write them, or as `1: 2, 3`."""

import re
from collections.abc import Iterator
from itertools import islice

from bisper.building.edges import Direction, Edges
from bisper.errors import Caution
from bisper.messages import option
from bisper.readers.lists import Star, add_stars, table_rows
from bisper.readers.registry import File, Format, Sign
from bisper.readers.source import LineError
from bisper.readers.tables.decision.shape import require_whole_labels
from bisper.readers.tables.fields import COMMENT_MARKS
from bisper.readers.tables.names import plain
from bisper.readers.tables.numbers import is_fraction
from bisper.readers.tables.values import listed_in

_NETWORKX_HEADING = re.compile(r"#.*\n# GMT ")
_AFTER_A_COLON = re.compile(r"([^:,;\t{]++)\s*+:(?:\s++|$|(?=\[))\[?([^:{}]*?)\]?,?")
_AFTER_A_BLANK = re.compile(r"(\d+)(?:\s+(\d+(?:, ?\d+)*),?)?")
_HEADINGS = {"neighbors", "neighbours", "neighbor1", "neighbour1", "adjacent", "adjacency", "friends"}


def claims(file: File) -> bool:
    is_named = file.source.suffix == ".adjlist" or _NETWORKX_HEADING.match(file.opening)
    return not file.options.columns and bool(is_named or _punctuation(file))


def _punctuation(file: File) -> re.Pattern[str] | None:
    """Return the pattern of the lines, where the node is set off otherwise than its neighbours are."""
    lines = [line for _, line in islice(file.text.head.filled_lines(COMMENT_MARKS), 200)]
    if file.options.separator or not lines or max(map(len, lines)) > 2**16:
        return None
    if all(map(_AFTER_A_COLON.fullmatch, lines)):
        # Words before a colon may be the start of a title, or two ends and a remark, unless they come again.
        nodes, _, rests = zip(*(line.partition(":") for line in lines), strict=True)
        others = {field.strip(" \t'\"[]") for rest in rests for field in re.split("[,;]", rest)}
        labels = {node.strip(" '\"") for node in nodes}
        is_borne_out = labels & others or not any(" " in label for label in labels) or file.options.format
        return _AFTER_A_COLON if is_borne_out else None
    is_ragged = len({line.count(",") for line in lines}) > 1 and any(line.count(",") > 1 for line in lines)
    return _AFTER_A_BLANK if is_ragged and all(map(_AFTER_A_BLANK.fullmatch, lines)) else None


def read(file: File) -> Edges:
    edges = Edges(file.options.rules, "adjacency lists", Direction.MATRIX)
    pattern = _punctuation(file)
    add_stars(edges, _punctuated_stars(file, pattern) if pattern else _stars(file, edges))
    return edges


def _stars(file: File, edges: Edges) -> Iterator[Star]:
    table, header = file.sample.evidence, file.options.header
    require_whole_labels(table, file.options)
    has_heading = any(plain(field) in _HEADINGS for line in table.lines[:1] for field in line[1:2])
    in_cells = table.has_lists_in_cells
    start = 0 if header is False else max(table.start if in_cells else table.lists.start, int(header or has_heading))
    edges.notes += [f"what comes before line {file.sample.line_of(start)} is skipped as a title"] if start else []
    rows = table.lines[start:]
    may_be_title = header is None and table.has_all_rows and not start and (table.start or in_cells) and len(rows) > 2
    if may_be_title and set(rows[0]).isdisjoint(part for row in rows[1:] for cell in row for part in listed_in(cell)):
        edges.notes.append(
            Caution(f"{rows[0][0]!r} is read as a node; if its line is a title, use ", option(header=True))
        )
    for line, (node, *fields) in table_rows(file, file.sample.separator, start):
        neighbours = [label for field in fields for label in (listed_in(field) if in_cells else [field]) if label]
        if odd := next((field for field in neighbours if _is_weight(field, node)), None):
            raise LineError(
                line, f"{odd[:30]!r} looks like a weight, not a neighbour. For edges, use " + option(format="edges")
            )
        yield line, node, neighbours, None


def _is_weight(field: str, node: str) -> bool:
    return field[0] == "{" or ("." in field and is_fraction(field) and not is_fraction(node))


def _punctuated_stars(file: File, pattern: re.Pattern[str]) -> Iterator[Star]:
    for chunk in file.text:
        for number, line in chunk.filled_lines(COMMENT_MARKS):
            if not (match := pattern.fullmatch(line)):
                raise LineError(number, "expected a node and its neighbours, written as on the lines above. Correct it")
            rest = match[2] or ""
            has_blanks = " " in match[1].strip() or re.search("[,;]", rest)
            fields = [field.strip(" \t'\"") for field in (re.split("[,;]", rest) if has_blanks else rest.split())]
            yield number, match[1].strip(" '\""), list(filter(None, fields)), None


FORMAT = Format("adjlist", read, Sign.NAME, claims)
