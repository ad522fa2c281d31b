"""The fast path: a kernel that finds the fields of ordinary rows, and leaves each odd line to the general reader.

So it never has to explain a fault, nor know the rules for comments, doubled quotes or wide blanks.
"""

from typing import NamedTuple

import numpy as np

from bisper.kernels.jit import inline, kernel
from bisper.kernels.machine import ONE, TWO, ZERO
from bisper.readers.tables.decimals import NOT_AN_INTEGER, decimal, plain_integer
from bisper.readers.tables.layout import Layout

_LINE_FEED, _SPACE, _TAB, _QUOTE, _HASH, _PERCENT, _SLASH, _ZERO, _NINE, _BRACE, _CLOSE = b'\n \t"#%/09{}'
# What a byte is to the kernel. A suspect one may start a comment, a dictionary or a wide blank.
_PLAIN, _BLANK, _END, _SUSPECT = range(4)
_SUSPECT_BYTES = [*range(32), *b'"#%/{', 0xC2, 0xE1, 0xE2, 0xE3]
_NO_COLUMN = -1


class Scan(NamedTuple):
    """A row for each line that is not blank."""

    ends: np.ndarray  # (k, 2): the label if it is a plain integer, else NOT_AN_INTEGER
    spans: np.ndarray  # (k, 2, 2): where each other label starts and stops
    weights: np.ndarray
    odd_lines: np.ndarray  # (j, 3): the row, and where its line starts and stops. Such a row holds only zeros


class _Rules(NamedTuple):
    separator: int
    keyword: int
    mark: int
    source: int
    target: int
    weight: int
    fewest: int
    most: int
    has_attributes: bool
    takes_text: bool


def scan(text: np.ndarray, layout: Layout) -> Scan:
    kinds = np.full(256, _PLAIN, dtype=np.uint8)
    kinds[_SUSPECT_BYTES] = _SUSPECT
    kinds[[_SPACE, _TAB]] = _BLANK
    kinds[[_LINE_FEED] if layout.separator == " " else [_LINE_FEED, ord(layout.separator)]] = _END
    rules = _Rules(
        ord(layout.separator),
        ord(layout.keyword or "\0"),
        ord(layout.notation.mark or "\0"),
        *layout.ends,
        _NO_COLUMN if layout.weight is None else layout.weight,
        layout.widths.start,
        layout.widths.stop - 1,
        bool(layout.attribute),
        layout.ids is None,
    )
    header = np.frombuffer(layout.header[layout.ends[0]].encode() if layout.header else b"", dtype=np.uint8)
    lines = np.count_nonzero(text == _LINE_FEED)
    found = Scan(
        np.empty((lines, 2), np.int64),
        np.empty((lines, 2, 2), np.uint32),
        np.empty(0 if layout.weight is None else lines),
        np.empty((lines, 3), np.uint32),
    )
    count, odd_count = _scan(text, kinds, rules, header, found)
    return Scan(found.ends[:count], found.spans[:count], found.weights[:count], found.odd_lines[:odd_count])


@inline
def _is_harmless(text: np.ndarray, at: np.uint64, line: np.uint64) -> bool:
    """Return whether a suspect byte is just part of its field."""
    byte, following = text[at], text[at + ONE]
    if byte in (_HASH, _PERCENT, _SLASH):
        before = text[at - ONE] if at > line else _SPACE
        starts_comment = before <= _SPACE or before == _CLOSE or _ZERO <= before <= _NINE
        return not starts_comment or (byte == _SLASH and following != _SLASH)
    if byte == 0xC2:
        return following != 0x85 and following != 0xA0
    if byte == 0xE2:
        last = text[at + TWO]
        return following > 0x81 or (following == 0x80 and 0x8A < last < 0xA8)
    return (byte == 0xE1 and following != 0x9A) or (byte == 0xE3 and (following > 0x80 or text[at + TWO] > 0x80))


@inline
def _field(
    text: np.ndarray, kinds: np.ndarray, at: np.uint64, line: np.uint64, separator: int
) -> tuple[np.uint64, np.uint64, np.uint64, bool]:
    """Return where the trimmed field starts and stops, where the next begins, and whether it is ordinary."""
    is_quoted = text[at] == _QUOTE
    if is_quoted:
        if at > line and text[at - ONE] == _TAB and separator not in (_TAB, _SPACE):
            return at, at, at, False
        at += ONE
        while text[at] == _SPACE:
            at += ONE
    start = stop = at
    while True:
        while kinds[text[at]] == _PLAIN:
            at += ONE
            stop = at
        kind = kinds[text[at]]
        if kind == _SUSPECT and not (is_quoted and text[at] == _QUOTE):
            if not _is_harmless(text, at, line):
                return at, at, at, False
            stop = at + ONE
        elif not is_quoted:
            if kind == _END or separator == _SPACE:
                return start, stop, at, True
        elif text[at] == _QUOTE:
            break
        elif text[at] == _LINE_FEED or text[at] == _TAB:
            return at, at, at, False
        elif kind == _END:
            stop = at + ONE
        at += ONE
    at += ONE
    if separator == _SPACE:
        return start, stop, at, bool(stop > start and (kinds[text[at]] == _BLANK or text[at] == _LINE_FEED))
    while text[at] == _SPACE:
        at += ONE
    return start, stop, at, kinds[text[at]] == _END


@inline
def _equals(text: np.ndarray, start: np.uint64, stop: np.uint64, other: np.ndarray) -> bool:
    if stop - start != np.uint64(len(other)):
        return False
    for at in range(len(other)):  # noqa: SIM110
        if text[start + np.uint64(at)] != other[at]:
            return False
    return True


@inline
def _row(
    text: np.ndarray, kinds: np.ndarray, line: np.uint64, rules: _Rules, header: np.ndarray, found: Scan, row: int
) -> tuple[np.uint64, bool]:
    """Fill one row. Returns how far it came, and whether the line is ordinary."""
    at, column, width = line, 0, 0
    while True:
        while kinds[text[at]] == _BLANK:
            at += ONE
        if text[at] == _LINE_FEED:
            needed = max(rules.fewest, rules.source + 1, rules.target + 1, rules.weight + 1)
            return at, needed <= width <= rules.most
        if rules.has_attributes and column >= 2:
            if column > 2 or text[at] != _BRACE or text[at + ONE] != _CLOSE or text[at + TWO] != _LINE_FEED:
                return at, False
            return at + TWO, rules.weight == _NO_COLUMN
        start, stop, at, is_ordinary = _field(text, kinds, at, line, rules.separator)
        if not is_ordinary or (column == 0 and rules.keyword and (stop - start != ONE or text[start] != rules.keyword)):
            return at, False
        if column == rules.source or column == rules.target:
            side = int(column == rules.target)
            found.ends[row, side] = plain_integer(text, start, stop)
            if found.ends[row, side] == NOT_AN_INTEGER:
                if start == stop or not rules.takes_text or _equals(text, start, stop, header):
                    return at, False
                found.spans[row, side, 0], found.spans[row, side, 1] = start, stop
        elif column == rules.weight:
            found.weights[row] = decimal(text, start, stop, rules.mark)
            if np.isnan(found.weights[row]):
                return at, False
        column += 1
        if stop > start:
            width = column
        if text[at] == rules.separator:
            at += ONE


@kernel
def _scan(text: np.ndarray, kinds: np.ndarray, rules: _Rules, header: np.ndarray, found: Scan) -> tuple[int, int]:
    """Return the numbers of rows and of odd lines. The final line feed stops every inner loop."""
    line, count, odd_count = ZERO, 0, 0
    while line < np.uint64(len(text)):
        if text[line] == _LINE_FEED:
            line += ONE
            continue
        at, is_ordinary = _row(text, kinds, line, rules, header, found, count)
        if not is_ordinary:
            while text[at] != _LINE_FEED:
                at += ONE
            found.ends[count, 0] = found.ends[count, 1] = 0
            odd = found.odd_lines
            odd[odd_count, 0], odd[odd_count, 1], odd[odd_count, 2] = count, line, at
            odd_count += 1
        count += 1
        line = at + ONE
    return count, odd_count
