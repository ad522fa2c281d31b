"""The fast path: a kernel that reads a chunk of plain integer rows, and gives up on anything else.

It never has to explain a fault: the general reader reads the chunk again, and names the line.
"""

import numpy as np

from bisper.kernels.jit import inline, kernel
from bisper.kernels.machine import ONE, ZERO
from bisper.readers.fields import SPREADSHEET_ERROR
from bisper.readers.layout import Layout

_LINE_FEED, _SPACE, _TAB, _QUOTE, _HASH, _PERCENT, _SLASH, _ZERO, _NINE, _BRACE, _CLOSE, _TILDE = b'\n \t"#%/09{}~'
_LARGEST_TENTH = (2**63 - 1) // 10
_GAVE_UP = -1


def scan(content: bytes, layout: Layout) -> tuple[np.ndarray, np.ndarray | None] | None:
    """The ends and weights of the rows in `content`, or None if it needs the general reader."""
    if layout.has_attributes and layout.weight is not None:
        return None
    if b"#" in content and SPREADSHEET_ERROR.search(content.decode()):
        return None
    text = np.frombuffer(content, dtype=np.uint8)
    ends = np.empty((np.count_nonzero(text == _LINE_FEED), 2), dtype=np.int64)
    copied = 2 if layout.has_attributes else layout.weight
    weight_text = np.empty(0 if copied is None else len(content), dtype=np.uint8)
    columns = (*layout.ends, -1 if copied is None else copied)
    widths = (layout.widths.start, layout.widths.stop)
    count, size = _scan(text, ord(layout.separator), ord(layout.keyword or "\0"), columns, widths, ends, weight_text)
    if count == _GAVE_UP:
        return None
    ends, ids = ends[:count], layout.ids
    if count and ids is not None and (ends.min() < ids.start or ends.max() >= ids.stop):
        return None
    fields = weight_text[:size].tobytes()
    if layout.weight is None:
        return None if fields.translate(None, b"{}\n") else (ends, None)
    weights = _floats(fields, layout.decimal_mark)
    return None if weights is None or len(weights) != count else (ends, weights)


def _floats(text: bytes, mark: str) -> np.ndarray | None:
    """Python's own conversion, so that both paths round alike."""
    if text.translate(None, b"0123456789eE+-\n" + mark.encode()):
        return None
    try:
        return np.fromiter(map(float, text.replace(b",", b".").split()), dtype=np.float64)
    except ValueError:
        return None


@inline
def _integer(text: np.ndarray, start: np.uint64, stop: np.uint64) -> int:
    """The value of digits that have no leading zero and fit in 63 bits."""
    if start == stop or (text[start] == _ZERO and stop - start > ONE):
        return _GAVE_UP
    value = 0
    for at in range(start, stop):
        if text[at] < _ZERO or text[at] > _NINE or value >= _LARGEST_TENTH:
            return _GAVE_UP
        value = value * 10 + int(text[at] - _ZERO)
    return value


@kernel
def _scan(
    text: np.ndarray,
    separator: int,
    keyword: int,
    columns: tuple[int, int, int],
    widths: tuple[int, int],
    ends: np.ndarray,
    weight_text: np.ndarray,
) -> tuple[int, int]:
    """Fill `ends` and copy each weight to a line of `weight_text`. The final line feed stops every inner loop."""
    at, count, size = ZERO, 0, 0
    while at < np.uint64(len(text)):
        if text[at] in (_HASH, _PERCENT) or (text[at] == _SLASH and text[at + ONE] == _SLASH):
            while text[at] != _LINE_FEED:
                at += ONE
        if keyword and text[at] != _LINE_FEED and (text[at] != keyword or text[at + ONE] > _SPACE):
            return _GAVE_UP, 0
        column = width = 0
        while text[at] != _LINE_FEED:
            while text[at] == _SPACE or (text[at] == _TAB and separator != _TAB):
                at += ONE
            start = at
            while _SPACE < text[at] <= _TILDE and text[at] != separator:
                if text[at] in (_QUOTE, _HASH, _PERCENT, _SLASH) or (text[at] == _BRACE and text[at + ONE] != _CLOSE):
                    return _GAVE_UP, 0
                at += ONE
            stop = at
            while text[at] == _SPACE or (text[at] == _TAB and separator != _TAB):
                at += ONE
            if text[at] == separator:
                at += ONE
            elif text[at] != _LINE_FEED and (separator != _SPACE or at == stop):
                return _GAVE_UP, 0
            if column == columns[0] or column == columns[1]:
                value = _integer(text, start, stop)
                if value == _GAVE_UP:
                    return _GAVE_UP, 0
                ends[count, 0 if column == columns[0] else 1] = value
            elif column == columns[2]:
                for source in range(start, stop):
                    weight_text[size] = text[source]
                    size += 1
                weight_text[size] = _LINE_FEED
                size += 1
            column += 1
            if stop > start:
                width = column
        if column:
            if not widths[0] <= width < widths[1]:
                return _GAVE_UP, 0
            count += 1
        at += ONE
    return count, size
