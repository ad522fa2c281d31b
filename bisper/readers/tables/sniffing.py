"""Tells from the first rows of a table its title and its header."""

import re
from collections import Counter
from collections.abc import Callable, Container, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice

from bisper.readers.no_value import is_no_value
from bisper.readers.options import SEPARATORS, Options
from bisper.readers.source import LineError
from bisper.readers.tables.evidence import MAX_TITLE_ROWS, SAMPLE_ROWS, Evidence, indent_of
from bisper.readers.tables.fields import COMMENT_MARKS, Row, comment_marks, rows, split
from bisper.readers.tables.names import find_name, named_ends, weight_kind
from bisper.readers.tables.numbers import is_number, is_quantity
from bisper.readers.tables.separators import find_separator, later_half
from bisper.readers.text import Chunk, Text

_FILLER = re.compile(r"[-=:+]*|\[[^\d,]*\]|\([^\d,]*\)|<[a-z]+>|str|string|text|character|int|integer")
_WITH_A_UNIT = re.compile(r"\d[\d.,]* ?[^\W\d]{1,4}")
_QUOTED_ROW_NUMBER = re.compile(r'"\d+"[\s,;]+\d')  # beside a number that has no quotes


@dataclass(frozen=True)
class Sample:
    """The start of a table in a file."""

    separator: str
    comments: list[str]  # above the first row of data
    titles: list[Row]
    header: Row | None
    body: list[Row]
    evidence: Evidence
    subheaders: list[Row]  # rules, units or more names below the header; they are no part of the evidence

    def line_of(self, place: int) -> int:
        """Return the line at which to start for row `place` of the evidence, and for the comments above it."""
        above = [*self.titles, *([self.header, *self.subheaders][-1:] if self.header else []), *self.body][:place]
        return above[-1].line + 1 + sum(field.count("\n") for field in above[-1].fields) if above else 1

    def below_first_row(self) -> "Sample":
        """Return the sample with its first row as one more title."""
        evidence = replace(self.evidence, start=self.evidence.start + 1)
        return replace(self, titles=[*self.titles, self.body[0]], body=self.body[1:], evidence=evidence)

    @property
    def description(self) -> str:
        name = next((name for name, mark in SEPARATORS.items() if mark == self.separator), repr(self.separator))
        return f"{name}-separated"


def sniff(text: Text, options: Options, labels: Container[str] | None = None) -> Sample:
    """`labels` are the nodes of the graph, if the table is one of pairs."""
    head = text.head
    lines = [line.strip() for _, line in head.lines()] if len(head.content) < 2**16 else _first_lines(head)
    data = [line for line in lines if line.strip(',;|" \t') and not line.startswith(COMMENT_MARKS)]
    separator = options.mark or find_separator(data)
    start = Chunk(1, b"\n".join([*head.content.split(b"\n", len(lines))[: len(lines)], b""]))
    found = list(islice(_complete_rows(start, separator), SAMPLE_ROWS))
    table = [row.fields for row in found]
    wanted = [column for column in options.columns if not column.isdecimal()]
    skipped, has_header = _preamble(table, _padded_width(start, found[-5:], separator), options.header, labels, wanted)
    header, subheaders = found[skipped - 1] if has_header else None, list[Row]()
    while (
        header and len(subheaders) < MAX_TITLE_ROWS and _is_subheader(header.fields, table[skipped:], options, labels)
    ):
        subheaders.append(found.pop(skipped))
        del table[skipped]
    titles, body = found[: skipped - has_header], found[skipped:]
    comments = [line for line in lines[: body[0].line if body else None] if line.startswith(comment_marks(separator))]
    names = _header_names(header, body, start) if header else _commented_names(comments, separator, body, wanted)
    has_all_rows = (
        text.is_all_in_head and len(found) + len(subheaders) < SAMPLE_ROWS and len(start.content) == len(head.content)
    )
    evidence = Evidence(table, skipped, names, has_all_rows, bool(_padded_width(start, body, separator)))
    return Sample(separator, comments, titles, header, body, evidence, subheaders)


def _is_subheader(header: list[str], below: list[list[str]], options: Options, labels: Container[str] | None) -> bool:
    """Return whether the first row has dashes, units, types, nothing or more names in place of its nodes."""
    if len(below) < 2 or any(map(is_quantity, below[0])):
        return False
    ends = named_ends(header) or (indent_of([header]), indent_of([header]) + 1)
    first, second = ([bool(_FILLER.fullmatch("".join(row[at : at + 1]))) for at in ends] for row in below[:2])
    if all(first) or options.format == "edges":
        is_stated_edge = options.format == "edges" and all(field[:1].isalnum() for field in below[0])
        return all(first) and not any(second) and not is_stated_edge
    names, *rest = ([row[at] for at in ends if at < len(row)] for row in below)
    numbered = next((at for at, row in enumerate(rest[:3]) if any(map(is_number, row))), 0)  # There may be a third.
    return (
        _stands_out(names, rest[numbered:], labels)
        or _names_its_ends(below[0], below[1:], labels)
        or below[0] == header
    )


def _padded_width(start: Chunk, body: list[Row], separator: str) -> int:
    """Return the number of fields that all these rows have if empty ones count, or 0."""
    lines = dict(start.lines())
    widths = {len(fields) for row in body if (fields := split(lines[row.line], separator, keep_empty=True))}
    return widths.pop() if separator != " " and len(widths) == 1 else 0


def _first_lines(head: Chunk) -> list[str]:
    lines, wanted = [], SAMPLE_ROWS
    for match in re.finditer(rb"[^\n]*\n", head.content):
        lines.append(line := match.group().decode().strip())
        wanted -= bool(line) and not line.startswith(COMMENT_MARKS)
        if not wanted:
            break
    return lines


def _complete_rows(start: Chunk, separator: str) -> Iterator[Row]:
    with suppress(LineError):  # the sample may end within quotes; a real fault is met again when the rows are read
        yield from rows(start, separator, iter(()))


def _preamble(
    table: list[list[str]], padded_width: int, header: bool | None, labels: Container[str] | None, wanted: list[str]
) -> tuple[int, bool]:
    """Return how many rows come before the data, and whether the last of them is a header."""
    indent = indent_of(table)
    table = [fields[indent:] for fields in table]
    tests: list[Callable[[int], bool]] = [
        lambda at: len(table[at]) > 1 and _has_all(table[at], wanted),
        lambda at: (
            _names_its_ends(table[at], table[at + 1 :], labels) and not _has_data(table[:at], table[at:], labels)
        ),
    ]
    places = range(min(len(table), MAX_TITLE_ROWS) if header is not False else 0)
    for test in tests:
        if (first := next(filter(test, places), None)) is not None:
            return first + 1, True
    at = 0
    while at < min(len(table) - 1, MAX_TITLE_ROWS) and _is_title(table[at], table[at + 1 :], labels):
        is_header = header or (header is None and _stands_out(table[at], table[at + 1 :], labels))
        if is_header and len(table[at + 1]) < len(table[at]) == padded_width - indent:  # above empty last columns
            break
        at += 1
    if header is None and at < len(table):
        header = _stands_out(table[at], table[at + 1 :], labels)
    has_header = bool(header) and at < len(table)
    return at + has_header, has_header


def _has_all(names: list[str], wanted: list[str]) -> bool:
    return bool(wanted) and all(find_name(name, names) for name in wanted)


def _is_node(label: str, row: list[str], below: list[list[str]], labels: Container[str] | None) -> bool:
    if labels is not None:
        return label in labels
    return any(label in fields[:2] for fields in below if fields != row)


def _has_data(above: list[list[str]], rest: list[list[str]], labels: Container[str] | None) -> bool:
    """Return whether rows above a would-be header are edges after all."""
    alike = [fields for fields in above if len(fields) == len(rest[0])]
    return any(_is_node(label, fields, above + rest, labels) for fields in alike for label in fields[:2]) or any(
        all(map(is_number, fields[:2])) for fields in alike
    )


def _names_its_ends(row: list[str], below: list[list[str]], labels: Container[str] | None) -> bool:
    ends = named_ends(row) or ((0, 1) if any(map(weight_kind, row[2:])) else None)
    if ends is None or any(is_number(row[column]) for column in ends):
        return False
    if any(map(is_number, row)):  # such as years
        return _has_numbered_nodes([[fields[at] for at in ends if at < len(fields)] for fields in below])
    if "weight" in map(weight_kind, row) or _names_numbers(row, below):
        return True
    if not below and len(row) < 4 and not named_ends(row, only_common=True):
        return False
    if any(_is_node(row[column], row, below, labels) for column in ends):
        return False
    # Above node3 and node4, node1 and node2 are nodes too.
    stem = row[ends[0]].rstrip("01")
    alike = re.compile(rf"{re.escape(stem)}\d+")
    return stem == row[ends[0]] or not any(alike.fullmatch(fields[0]) for fields in below if fields != row)


def _names_numbers(row: list[str], below: list[list[str]]) -> bool:
    """Return whether a word such as `conductance` stands above numbers alone."""
    columns = [at for at in range(2, len(row)) if weight_kind(row[at])]
    return bool(below) and any(all(at < len(fields) and is_quantity(fields[at]) for fields in below) for at in columns)


def _is_title(row: list[str], below: list[list[str]], labels: Container[str] | None) -> bool:
    later = later_half(below)
    width = Counter(map(len, later)).most_common(1)[0][0]
    if width == 1:
        return False
    if len(row) == 1:
        # It may also be an edge that has another separator than the rest.
        words = re.split(r"[\s,;|]+", row[0])
        if len(words) == width and all(is_number(word) or _is_node(word, row, below, labels) for word in words):
            return False
        if labels is None:
            return is_number(row[0]) or not _is_node(row[0], row, below, labels)
        return not (row[0] in labels or is_number(words[0]))
    if is_number(row[0]) or not row[0] or _is_node(row[0], row, below, labels):
        return False
    if _stands_out(below[0], below[1:], labels) and below[0] != row and not is_number(row[1]):
        return True
    if len(row) == width or row[-1].startswith("{") or (len(row) == width - 1 and _counts_rows(below)):
        return False
    if _has_numbered_nodes(later):
        return not is_number(row[1]) or len(row) > 3
    return len(row) > width and not is_number(row[2]) and not _is_node(row[1], row, below, labels)


def _has_numbered_nodes(table: list[list[str]]) -> bool:
    return bool(table) and all(is_number(label) for fields in table for label in fields[:2])


def _counts_rows(table: list[list[str]]) -> bool:
    first = int(table[0][0] != "0")
    return all(len(fields) > 2 and fields[0] == str(number) for number, fields in enumerate(table, first))


def _stands_out(row: list[str], below: list[list[str]], labels: Container[str] | None) -> bool:
    """Return whether a row with unfamiliar names is a header, because it has words where the rows
    below have numbers.
    """
    below = [fields for fields in below if fields != row]
    if len(row) < 2 or not below:
        return False
    if not row[0]:  # pandas and R leave the column of row numbers unnamed
        return len(row) > 2 and all(fields[0] for fields in below)
    if any(map(is_number, row)) or any(_is_node(label, row, below, labels) for label in row[:2]):
        return False
    for column, name in enumerate(row):
        values = [fields[column] for fields in below if column < len(fields) and fields[column]]
        is_word = not is_no_value(name) and not is_quantity(name)
        is_word &= column < 2 or not _WITH_A_UNIT.fullmatch(name)
        if is_word and any(map(is_number, values)) and all(map(is_quantity, values)):
            return True
    return False


def _header_names(header: Row, body: list[Row], start: Chunk) -> list[str]:
    table = [row.fields for row in body]
    if not table or len(table[0]) != len(header.fields) + 1:
        return header.fields
    # R's write.table and a printed frame give the row numbers no name. They show it by quotes, or by an indent.
    lines = dict(start.lines())
    is_marked = lines[header.line].startswith(('"', "  ")) and _counts_rows(table)
    is_marked |= bool(_QUOTED_ROW_NUMBER.match(lines[body[0].line])) and lines[header.line].startswith('"')
    return ["", *header.fields] if is_marked or _fits_one_further(header.fields, table) else header.fields


def _fits_one_further(names: list[str], table: list[list[str]]) -> bool:
    """Return whether the names suit the columns after a first one of row numbers, and not those from the first on."""
    column, ends = Evidence(table, 0, [], has_all_rows=False).column, named_ends(names) or (0, 1)
    source, target, next_source, next_target = (column(at + shift) for shift in (0, 1) for at in ends)
    are_numbered = column(0).never_repeats and all(map(str.isdecimal, column(0).cells)) and len(table) > 1
    if not (are_numbered and next_source.may_be_labels and next_target.may_be_labels):
        return False
    if any(
        weight_kind(name) and column(at + 1).is_numeric and not column(at).has_numbers for at, name in enumerate(names)
    ):
        return True
    if len(names) > 2 and len(table) > 2 and _counts_rows(table) and next_source.is_numeric == next_target.is_numeric:
        return True
    own, further = source.shared_with(target), next_source.shared_with(next_target)
    return further > 0 and (source.equal_to(target) > 0.3 or (not own and source.is_numeric != target.is_numeric))


def _commented_names(comments: list[str], separator: str, body: list[Row], wanted: list[str]) -> list[str]:
    """Return the names in a comment such as SNAP's `# FromNodeId ToNodeId`."""
    for mark in (separator, " ", ",") if comments and body else ():
        names = split(comments[-1].lstrip("#%/ "), mark) or []
        if len(names) != len(body[0].fields):
            continue
        # Prose such as "from A to B" also has these words, but not side by side.
        ends, common = sorted(named_ends(names) or (0, 0)), sorted(named_ends(names, only_common=True) or ())
        says_more = ends[0] > 0 or any(map(weight_kind, names))
        if _has_all(names, wanted) or common == [0, 1] or (ends[1] - ends[0] == 1 and says_more):
            return names
    return []
