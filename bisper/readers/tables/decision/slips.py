"""Signs that a table which was read as edges has a slip in it. They cost little, however many labels there are."""

import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Iterator
from decimal import Decimal
from itertools import islice, pairwise

import numpy as np

from bisper.errors import BisperError, Caution
from bisper.graph.labels import NUMBER
from bisper.messages import option
from bisper.readers.options import Options
from bisper.readers.source import LineError
from bisper.readers.tables.decision.weighing import Reading, Sign, Strength
from bisper.readers.tables.fields import COMMENT_MARKS, Row
from bisper.readers.tables.layout import Layout
from bisper.readers.tables.names import is_node_name
from bisper.readers.tables.numbers import is_number
from bisper.readers.tables.sniffing import Sample
from bisper.readers.text import Chunk

_FEW = 5
_HEADINGS = ("source", "target", "from", "to", "src", "dst", "origin", "destination")
_TOTAL = re.compile(r"(grand )?totals?:?|sum:?|count:?|nodes:?|vertices:?|edges:?", re.IGNORECASE)
_SPLIT_NUMBER = re.compile(r"\d+,\d{1,3}|\d{1,3}(,\d{3})+(\.\d+)?")
_DIGIT = re.compile(r"\d")
_ROUNDED_ID = re.compile(r"[1-9]\.[0-9]{1,5}E\+[1-9][0-9]")


def first_row_notes(body: list[Row], ends: tuple[int, int], row_count: int) -> Iterator[str]:
    """Yield a caution about a first row that is read as an edge, but may be none."""
    if not body:
        return
    line, fields = body[0]
    first, *rest = ([row.fields[at] for at in ends if at < len(row.fields)] for row in body)
    seen = {label for pair in rest for label in pair}
    # pandas numbers the columns that have no names.
    is_numbering = fields == list(map(str, range(len(fields)))) and not any(map(is_number, seen))
    # In a large graph, the first edge often shares no node with the next rows.
    is_unlike = not any(map(_DIGIT.search, first)) and all(map(_DIGIT.search, seen))
    stands_out = row_count < 1000 or is_unlike or all(map(is_node_name, first))
    may_be_header = is_numbering or (stands_out and not any(map(is_number, fields)))
    if seen.isdisjoint(first) and may_be_header and len(seen) < 2 * len(rest):
        edge = f"line {line} is read as an edge from {first[0]!r} to {first[1]!r}"
        yield Caution(f"{edge}; if it is a header, use ", option(header=True))


def title_notes(sample: Sample, ends: tuple[int, int]) -> Iterator[str]:
    """A title that names a node and ends as the rows do may be an edge with a slip in it."""
    if not sample.titles or sample.header or not sample.body:
        return
    line, fields = sample.titles[-1]
    labels = sample.evidence.column(ends[0]).distinct | sample.evidence.column(ends[1]).distinct
    is_alike = len(fields) > 1 and is_number(fields[-1]) == is_number(sample.body[0].fields[-1])
    if is_alike and (node := next((field for field in fields if field in labels and not is_number(field)), None)):
        yield Caution(f"line {line} is skipped, but names the node {node[:30]!r}; if it is an edge, correct it")


def second_table_notes(body: list[Row]) -> Iterator[str]:
    """Yield a caution about a heading after a gap, such as that of a list of the nodes."""
    counts = Counter(field for row in body for field in row.fields)
    for above, (line, fields) in pairwise(body):
        is_new = line > above.line + 1 and all(counts[field] == 1 and not is_number(field) for field in fields)
        if is_new and any(map(is_node_name, fields)):
            yield Caution(f"line {line} is read as an edge, but may head another table; if so, remove that table")
            return


def stray_row_signs(labels: np.ndarray, pairs_with: Callable[[list[int]], set[tuple[int, int]]]) -> Iterator[Sign]:
    """Yield a sign against a row of words that is no part of the graph, such as a second header or a total.

    `pairs_with` returns the ranks of the ends of all rows that have one of some ranks.
    """
    first_word, words = _first_word(labels), _words_among_integers(labels)
    places = (
        bisect_left(labels, word, first_word) for name in _HEADINGS for word in (name, name.title(), name.upper())
    )
    headings = [at for at in places if at < len(labels) and labels[at].lower() in _HEADINGS]
    pairs = pairs_with([*words, *headings]) if words or headings else set()
    rows_of = Counter(rank for pair in pairs for rank in set(pair))
    for pair in sorted(pairs):
        suspects = [rank for rank in set(pair) if rank in words + headings and rows_of[rank] == 1]
        is_total = any(rank in words and _TOTAL.fullmatch(labels[rank]) for rank in suspects)
        if is_total or len(suspects) == 2 or (pair[0] == pair[1] and pair[0] in set(words) & set(suspects)):
            row = f"the row with {labels[pair[0]][:30]!r} and {labels[pair[1]][:30]!r}"
            stray = Reading("it is a header, a title or a total", "remove it, or start it with #")
            yield Sign(Strength.EVEN, f"{row} is unlike the others", stray)
            return


def require_cleanly_split_fields(sample: Sample, head: Chunk, layout: Layout, options: Options) -> None:
    """MATLAB ends its rows with a semicolon, and columns that blanks align may have blanks in their labels."""
    rows = [row.fields for row in sample.body[:-1] or sample.body]
    if options.separator or not rows:
        return
    if (
        all(len(fields) == max(layout.ends) + 1 and fields[-1].endswith((";", ",")) for fields in rows)
        and len(rows) > 1
    ):
        raise BisperError(f"the rows end with {rows[0][-1][-1]!r}, which would become a part of the labels. Remove it")
    names = sample.evidence.names
    if sample.separator == "," and layout.weight == len(names) - 1 and options.weight is None:
        _require_no_split_weight(sample.body, len(names))
    if sample.separator != " ":
        return
    # A first row with more blanks than the others looks like a title.
    for table in (sample.body, sample.titles[-1:] * (not sample.header) + sample.body):
        if len({len(row.fields) for row in table}) == 1:
            continue
        wanted = {row.line for row in table}
        lines = [line.strip() for number, line in islice(head.lines(), max(wanted)) if number in wanted]
        aligned = [re.split(r" {2,}", line) for line in lines]
        has_blanks = any(re.fullmatch(r"[^\d\s\"]+( [^\d\s\"]+)+", label) for row in aligned for label in row[:2])
        if has_blanks and len(set(map(len, aligned))) == 1 < len(aligned[0]):
            raise BisperError(
                "the columns are aligned with blanks, and some labels have blanks too. "
                "Put those in quotes, or save the table as CSV. If every blank separates, use "
                + option(separator="space")
            )


def _require_no_split_weight(body: list[Row], width: int) -> None:
    longer = [row for row in body if len(row.fields) > width]
    if longer and all(_SPLIT_NUMBER.fullmatch(",".join(row.fields[width - 1 :])) for row in longer):
        raise LineError(
            longer[0].line,
            f"the weight may be {','.join(longer[0].fields[width - 1 :])!r}, split at its comma. Write it without one. "
            "If the header only lacks a name, use " + option(weight=width),
        )


def require_no_commented_edges(labels: np.ndarray, comments: set[str]) -> None:
    if comments and (clashes := comments.intersection(labels.tolist())):
        raise BisperError(
            f"{min(clashes)!r} is a node, but a line that starts with it reads as a comment. Put such labels in quotes"
        )


def _first_word(labels: np.ndarray) -> int:
    """Among text labels the numbers come first, by value, and then the words, in the order of strings."""
    return bisect_left(labels, True, key=lambda label: NUMBER.fullmatch(label) is None)


def _words_among_integers(labels: np.ndarray) -> list[int]:
    """Return the ranks of the labels that are no integers, if there are only a few."""
    ranks = (
        at for at in reversed(range(len(labels))) if not (labels[at].lstrip("-").isdecimal() and labels[at].isascii())
    )
    odd = list(islice(ranks, _FEW + 1))[::-1]
    return odd if len(odd) <= min(_FEW, len(labels) - len(odd) - 1) else []


def label_notes(labels: np.ndarray) -> Iterator[str]:
    first_word = _first_word(labels)
    if odd := _words_among_integers(labels):
        shown = ", ".join(repr(labels[at][:30]) for at in odd)
        yield Caution(f"all labels are integers but {shown}; check that these are nodes")
    nearest = (labels[min(bisect_left(labels, mark, first_word), len(labels) - 1)] for mark in COMMENT_MARKS)
    if marked := next((word for word in nearest if word.startswith(COMMENT_MARKS)), None):
        yield Caution(
            f"{marked[:30]!r} is read as a node, but lines that start like it are comments unless it is in quotes"
        )
    if rounded := next(filter(_ROUNDED_ID.fullmatch, labels[max(0, first_word - _FEW) : first_word]), None):
        yield Caution(f"{rounded!r} looks like a long id that a spreadsheet has rounded; export the ids as text")
    values = labels[:first_word].astype(np.float64)
    if len(fractions := np.flatnonzero(values != np.floor(values))) > _FEW and len(values) == len(labels):
        yield Caution(f"labels such as {labels[fractions[0]]!r} look like measurements; check that these are nodes")
    for at in np.flatnonzero(values[1:] == values[:-1]):
        if Decimal(labels[at]) == Decimal(labels[at + 1]):
            yield Caution(f"labels are kept as typed, so {labels[at]!r} and {labels[at + 1]!r} are different nodes")
            break
