"""What all labels of an edge list show about its reading. The checks cost little, however many labels there are."""

import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from itertools import islice
from typing import NamedTuple

import numpy as np

from bisper.building.spool import Records
from bisper.errors import BisperError, Caution
from bisper.graph.labels import NUMBER
from bisper.messages import option
from bisper.readers.options import Options
from bisper.readers.tables.decision.weighing import EDGES, Reading, Sign, Strength, weigh
from bisper.readers.tables.evidence import Ends
from bisper.readers.tables.fields import COMMENT_MARKS, Row
from bisper.readers.tables.names import is_node_name, named_ends
from bisper.readers.tables.numbers import is_number
from bisper.readers.tables.sniffing import Sample

_FEW = 5
_HEADINGS = ("source", "target", "from", "to", "src", "dst", "origin", "destination")
_TOTAL = re.compile(r"(grand )?totals?:?|sum:?|count:?|nodes:?|vertices:?|edges:?", re.IGNORECASE)
_DIGIT = re.compile(r"\d")
_ROUNDED_ID = re.compile(r"[1-9]\.[0-9]{1,5}E\+[1-9][0-9]")


class Labelled(NamedTuple):
    labels: np.ndarray  # by rank
    ids: np.ndarray  # ascending
    ranks: np.ndarray  # of each id
    rows: Records  # of two ids each

    def pairs_with(self, wanted: list[int]) -> set[tuple[int, int]]:
        """Return the ranks of both ends of every row that has one of the wanted ranks."""
        ids, blocks = self.ids[np.isin(self.ranks, wanted)], (ends.reshape(-1, 2) for ends, _ in self.rows.blocks())
        found = np.concatenate([ends[np.isin(ends, ids).any(axis=1)] for ends in blocks])
        return set(map(tuple, self.ranks[self.ids.searchsorted(found)].tolist()))


def notes_on_labels(table: Labelled, sample: Sample, ends: Ends, options: Options) -> Iterator[str]:
    names, row_count = sample.evidence.names, len(table.rows)
    if isinstance(table.labels[0], str):
        if not options.format and options.header is not False and row_count > 1:
            weigh(EDGES, _stray_row_signs(table), [])
        yield from _spelling_notes(table.labels)
    if options.header is None and not names:
        yield from _first_row_notes(sample.body, ends, row_count)
    if not (options.format or options.columns or named_ends(names)) and len(table.labels) > 1.7 * row_count > 2:
        yield Caution("few rows share a node with another, so the file may be no edge list")


def _first_row_notes(body: list[Row], ends: tuple[int, int], row_count: int) -> Iterator[str]:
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


def _stray_row_signs(table: Labelled) -> Iterator[Sign]:
    """Yield a sign against a row of words that is no part of the graph, such as a second header or a total."""
    labels = table.labels
    first_word, words = _first_word(labels), _words_among_integers(labels)
    places = (
        bisect_left(labels, word, first_word) for name in _HEADINGS for word in (name, name.title(), name.upper())
    )
    headings = [at for at in places if at < len(labels) and labels[at].lower() in _HEADINGS]
    pairs = table.pairs_with([*words, *headings]) if words or headings else set()
    rows_of = Counter(rank for pair in pairs for rank in set(pair))
    for pair in sorted(pairs):
        suspects = [rank for rank in set(pair) if rank in words + headings and rows_of[rank] == 1]
        is_total = any(rank in words and _TOTAL.fullmatch(labels[rank]) for rank in suspects)
        if is_total or len(suspects) == 2 or (pair[0] == pair[1] and pair[0] in set(words) & set(suspects)):
            row = f"the row with {labels[pair[0]][:30]!r} and {labels[pair[1]][:30]!r}"
            stray = Reading("it is a header, a title or a total", "remove it, or start it with #")
            yield Sign(Strength.EVEN, f"{row} is unlike the others", stray)
            return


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


def _spelling_notes(labels: np.ndarray) -> Iterator[str]:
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
