"""Which mark separates the fields of a table."""

import re

from bisper.readers.options import SEPARATORS
from bisper.readers.tables.evidence import MAX_TITLE_ROWS
from bisper.readers.tables.fields import split
from bisper.readers.tables.names import named_ends
from bisper.readers.tables.numbers import is_number

_SPACED_WITH_DECIMAL_COMMA = re.compile(r"[^\s,]+\s+[^\s,]+\s+[\d.]+(,\d+)?")
_QUOTED_FIELD = re.compile(r'(?<![^\s,;|])"(?:[^"]|"")*+"(?![^\s,;|])')


def find_separator(lines: list[str]) -> str:
    # Quoted text holds no separators.
    lines = [_QUOTED_FIELD.sub(lambda field: re.sub(r'[\s,;|"]', "_", field[0]), line) for line in lines[:200]]
    tables = {mark: [split(line, mark) or [] for line in lines] for mark in SEPARATORS.values()}
    fitting = [mark for mark, table in tables.items() if mark != " " and _splits_most(table)]
    for mark in fitting:
        if any(named_ends(fields) for fields in tables[mark][:MAX_TITLE_ROWS]):
            return mark
    if "\t" not in fitting and _fits_spaced_header(tables[" "]):
        return " "
    if not fitting or all(map(_SPACED_WITH_DECIMAL_COMMA.fullmatch, later_half(lines))):
        return "\t" if "\t" in fitting else " "
    if fitting[0] == "\t" and _mixes_tabs_and_spaces(tables["\t"], tables[" "]):
        return " "
    # A mark that the first row lacks, where another splits all rows alike, is part of some field.
    if len(tables[fitting[0]][0]) == 1:
        widths = {mark: set(map(len, tables[mark])) for mark in fitting}
        fewest = 2 if len(set(map(len, tables[fitting[0]][1:]))) > 1 else 3
        return next((mark for mark in fitting if len(widths[mark]) == 1 and min(widths[mark]) >= fewest), fitting[0])
    return fitting[0]


def _fits_spaced_header(table: list[list[str]]) -> bool:
    """Return whether blanks split a header and the rows below it alike, so that commas belong to the labels."""
    at = next((at for at, fields in enumerate(table[:MAX_TITLE_ROWS]) if named_ends(fields)), None)
    if at is None or any(len(fields) != len(table[at]) for fields in table[at:]):
        return False
    return not all(re.fullmatch(r"\d+[,;|]", fields[0]) for fields in table[at + 1 :])


def later_half(items: list) -> list:
    """Return the part of the sample that no title can be in."""
    return items[len(items) // 2 :]


def _splits_most(table: list[list[str]]) -> bool:
    later = [fields for fields in later_half(table) if fields]
    # An attribute dictionary is a field whatever the separator is.
    splits = sum(len(fields) - fields[-1].startswith("{") >= 2 for fields in later)
    return splits > 0 and 2 * splits >= len(later)


def _mixes_tabs_and_spaces(by_tab: list[list[str]], by_blank: list[list[str]]) -> bool:
    def is_numbers(field: str) -> bool:
        return " " in field and all(map(is_number, field.split()))

    if any(is_numbers(field) for fields in by_tab for field in fields[:2]):
        return True
    first = next(at for at, fields in enumerate(by_tab) if len(fields) > 1)  # what comes before may be a title
    return len(set(map(len, by_blank[first:]))) == 1 < len(set(map(len, by_tab[first:])))
