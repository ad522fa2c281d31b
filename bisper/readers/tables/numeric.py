"""Short tables of numbers, such as a raster's classes or the coordinates of points."""

from collections.abc import Iterable

from bisper.errors import BisperError
from bisper.readers.source import LineError
from bisper.readers.tables.fields import COMMENT_MARKS, Row, split
from bisper.readers.tables.numbers import Notation, is_quantity

_SEPARATORS = ("\t", ";", "|", ",", " ")


def split_rows(lines: Iterable[tuple[int, str]]) -> tuple[list[Row], str]:
    """Return the rows that are no comments, and the separator that gives the last of them the most numbers.

    Where a comma does no better than another separator, it is a decimal mark.
    """
    filled = [(number, line) for number, line in lines if line.strip(' \t,;|"')]
    filled = [row for row in filled if not row[1].lstrip().startswith(COMMENT_MARKS)]
    if filled and filled[0][1].strip('" ').lower().startswith("sep="):  # a hint that Excel reads
        filled = filled[1:]

    def merit(separator: str) -> tuple[bool, int]:
        fields = split(filled[-1][1], separator) or [] if filled else []
        count = sum(map(is_quantity, fields))
        return count > 1 and (count == len(fields) or separator in "\t;|"), count

    separator = max(_SEPARATORS, key=merit)
    return [Row(number, split(line, separator) or [line]) for number, line in filled], separator


def numbers_in(rows: list[Row], columns: Iterable[int], separator: str) -> list[list[float]]:
    """Parse some columns of each row in one notation. A missing value is NaN."""
    columns = list(columns)
    notation = Notation.of((row.fields[column] for row in rows for column in columns), separator)
    parsed = []
    for row in rows:
        try:
            parsed.append([notation.value(row.fields[column]) for column in columns])
        except BisperError as fault:
            raise LineError(row.line, str(fault).replace("weight", "value")) from None
    return parsed
