"""The tables that come beside a graph, such as terminals, points, classes and a Circuitscape job's lists.

They may be saved in any way that a graph may: in any encoding, with any separator, under titles, or as a workbook.
"""

import re
from collections.abc import Callable, Container, Iterable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from bisper.errors import BisperError, Caution, warn
from bisper.readers.formats import workbook
from bisper.readers.no_value import is_no_value
from bisper.readers.options import Options
from bisper.readers.registry import File
from bisper.readers.source import LineError, Source
from bisper.readers.tables.fields import COMMENT_MARKS, Row, require_no_spreadsheet_error, split
from bisper.readers.tables.numbers import Notation, is_quantity

# A comma comes late, since it is a decimal mark wherever another separator does as well.
_SEPARATORS = ("\t", ";", "|", ",", " ")
_HINT_FOR_EXCEL = re.compile(r'"?sep=.{0,2}', re.IGNORECASE)
_LINE_IN_ONE_CELL = re.compile(r'[,;\t]*"([^"]*)"[,;\t]*')
_EMPTY_CELL = re.compile(r'(?:"")?[,;\t]')
_LINES_SAMPLED = 50

Lines = list[tuple[int, str]]


def side_file(source: Source, encoding: str | None = None) -> File:
    """Return the file, or for a workbook, its sheet as text."""
    file = File(source, Options(encoding=encoding))
    if not workbook.claims(file):
        return file
    sheet, _, notes = workbook.sheet_as_file(file)
    for note in notes:
        if isinstance(note, Caution):
            warn(note)
    return sheet


def content_lines(file: File, labels: Container[str] = ()) -> Lines:
    """Return the lines that are neither empty nor comments. One of `labels` is no comment, whatever it starts with."""
    lines = [(number, line.strip(" ")) for number, line in file.text.lines() if line.strip(' \t,;|"')]
    if lines and _HINT_FOR_EXCEL.fullmatch(lines[0][1]):
        del lines[0]
    # A table that starts in a later column of a sheet has empty cells before every row.
    while lines and (empty := _EMPTY_CELL.match(lines[-1][1])):
        # A title may stand further to the left.
        if any(not line.startswith(empty[0]) and len(split(line, empty[0][-1]) or []) > 1 for _, line in lines):
            break
        lines = [(number, line.removeprefix(empty[0])) for number, line in lines]
    comments = {row for row in lines if row[1].lstrip().startswith(COMMENT_MARKS) and row[1].rstrip(",;") not in labels}
    for number, line in sorted(comments):
        require_no_spreadsheet_error(number, line)
    return [row for row in lines if row not in comments] if comments else lines


def unquoted(line: str) -> str:
    """A spreadsheet that took a whole line for one cell may put it in quotes, and add empty cells."""
    return match[1] if '"' in line and (match := _LINE_IN_ONE_CELL.fullmatch(line)) else line.rstrip(",;\t ")


def split_lines(lines: Lines, merit: Callable[[list[str]], int]) -> tuple[list[Row], str]:
    """Split lines at the separator whose fields have the most merit."""
    sample = [line for _, line in lines[-_LINES_SAMPLED:]]
    separator = max(_SEPARATORS, key=lambda mark: sum(merit(split(line, mark) or []) for line in sample))
    return [Row(number, split(line, separator) or [line]) for number, line in lines], separator


def _is_title(fields: list[str], width: int) -> bool:
    """A title may mention a year. A row with more numbers, or as wide as the data, is data with a slip in it."""
    values = [is_quantity(field) or is_no_value(field) for field in fields if field]
    return not any(values) or (len(fields) != width and not values[0] and 2 * sum(values) < len(values))


class NumericTable(NamedTuple):
    above: list[Row]  # the titles and the header
    rows: list[Row]
    separator: str

    @classmethod
    def of(cls, lines: Lines) -> "NumericTable":
        lines = [(number, unquoted(line)) for number, line in lines]
        rows, separator = split_lines(lines, lambda fields: sum(map(is_quantity, fields)))
        start = next((at for at, row in enumerate(rows) if not _is_title(row.fields, len(rows[-1].fields))), len(rows))
        start = start if start < len(rows) else min(start, 1)
        return cls(rows[:start], rows[start:], separator)

    @property
    def names(self) -> list[str]:
        """Return the header, which is the last row above the numbers that is as wide as they are."""
        width = len(self.rows[0].fields) if self.rows else 0
        return next((row.fields for row in reversed(self.above) if len(row.fields) >= max(width, 2)), [])

    def numbers(self, columns: Iterable[int]) -> tuple[np.ndarray, list[str]]:
        """Parse some columns in one notation, with NaN for no value. Also return any doubts about that notation."""
        columns = list(columns)
        fields = [row.fields[column] for row in self.rows for column in columns]
        if self.separator != ";":
            with suppress(ValueError):
                return np.array(fields, np.float64).reshape(-1, len(columns)), []
        notation, values = Notation.of(fields, self.separator), []
        for at, field in enumerate(fields):
            try:
                values.append(notation.value(field, "value"))
            except BisperError as fault:
                raise LineError(self.rows[at // len(columns)].line, fault) from None
        return np.array(values).reshape(-1, len(columns)), notation.doubts(fields, self.separator)
