"""Excel's .xlsx, through openpyxl. A sheet becomes tab-separated text, and is then read as any table is."""

import io
import re
import zipfile
from contextlib import closing, suppress
from itertools import islice
from typing import Any
from xml.parsers import expat

from bisper.building.edges import Edges
from bisper.errors import BisperError, Caution
from bisper.readers.archives import require_no_bomb
from bisper.readers.markup import refuse_entity
from bisper.readers.options import COLUMNS
from bisper.readers.registry import TABLE_SHAPES, File, Format, Sign, library, read_as
from bisper.readers.source import WORKBOOK
from bisper.readers.tables.evidence import MAX_TITLE_ROWS
from bisper.readers.tables.fields import COMMENT_MARKS, SPREADSHEET_ERROR
from bisper.readers.tables.names import find_name, named_ends, plain
from bisper.readers.weights import listed

_MOST_RATIO = 100  # the XML of a real sheet packs 5 to 30 times
_MOST_ROWS = 2**20  # Excel's own limit
_MOST_CELLS = 2**26
_UNCOMPUTED = re.compile(rb"</f>(?:<v ?/>|<v></v>)?</c>")
_EDGE_SHEETS = ("edges", "edgelist", "links", "lines", "branches", "branch", "line")


class _RootReachedError(Exception):
    pass


def claims(file: File) -> bool:
    return file.start.startswith(b"PK\x03\x04") and WORKBOOK in zipfile.ZipFile(file.source.open()).namelist()


def read(file: File) -> Edges:
    sheet, title, notes = sheet_as_file(file)
    edges = read_as(sheet.options.format or "edges", sheet)
    edges.format = f"Excel sheet {title!r}, {edges.format.replace(', tab-separated', '')}"
    edges.notes[:0] = notes
    return edges


def sheet_as_file(file: File) -> tuple[File, str, list[str]]:
    """Return the chosen sheet as a file of text, with its title and the notes about that choice."""
    content = io.BytesIO(file.source.open().read())
    with library("openpyxl", ".xlsx") as openpyxl:
        with zipfile.ZipFile(content) as archive:
            require_no_bomb(archive, _MOST_RATIO)
            _require_no_entities(archive)
            sheets = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
            may_lack_values = any(_UNCOMPUTED.search(archive.read(name)) for name in sheets)
        with closing(openpyxl.load_workbook(content, read_only=True, data_only=True, keep_links=False)) as workbook:
            sheet, notes = _choose_sheet(workbook.worksheets, file.options.columns)
            text = _as_text(sheet)
            if may_lack_values:
                with closing(openpyxl.load_workbook(content, read_only=True, keep_links=False)) as typed:
                    _require_values(sheet, typed[sheet.title])
    shape = file.options.format if file.options.format in TABLE_SHAPES else None
    return file.as_table(text, format=shape), sheet.title, notes


def _require_no_entities(archive: zipfile.ZipFile) -> None:
    """Entities are declared before the first element, so each part is parsed only that far."""

    def stop(*_: object) -> None:
        raise _RootReachedError

    for member in archive.infolist():
        parser = expat.ParserCreate()
        parser.EntityDeclHandler, parser.StartElementHandler = refuse_entity, stop
        with archive.open(member) as part, suppress(_RootReachedError, expat.ExpatError):
            parser.ParseFile(part)


def _require_values(computed: Any, typed: Any) -> None:
    """A program that writes formulas does not compute them, and such a cell would read as an empty one."""
    typed.reset_dimensions()
    for rows in zip(computed.rows, typed.rows, strict=True):
        for value, formula in zip(*rows, strict=True):
            if formula.data_type == "f" and value.value is None and value.data_type == "n":
                raise BisperError(
                    f"the formula in {formula.coordinate} has no stored value. Open the workbook and save it again"
                )


def _choose_sheet(sheets: list[Any], wanted: list[str]) -> tuple[Any, list[str]]:
    """Choose the first sheet that has the user's columns, names its ends or is called edges, or else any with cells."""
    merits = {}
    for sheet in sheets:
        sheet.reset_dimensions()  # the declared ones may be wrong, or vast
        top = [[_field(value) for value in row] for row in islice(sheet.values, 5 * MAX_TITLE_ROWS)]
        if any(map(any, top)):
            has_wanted = any(wanted and all(find_name(name, row) for name in wanted) for row in top)
            merits[sheet] = has_wanted, any(map(named_ends, top[:MAX_TITLE_ROWS])), plain(sheet.title) in _EDGE_SHEETS
    if not merits:
        raise BisperError("the workbook has no cells at the top of any sheet. Put the edges there")
    chosen = max(merits, key=merits.__getitem__)
    if not (others := [sheet.title for sheet in merits if sheet is not chosen]):
        return chosen, []
    note = f"the sheet {chosen.title!r} is read, and not {listed(others)}; save another as CSV to read that"
    return chosen, [Caution(note) if list(merits.values()).count(merits[chosen]) > 1 else note]


def _as_text(sheet: Any) -> str:
    lines, cells = list[str](), 0
    for row in sheet.values:
        fields = [_field(value) for value in row]
        if len(lines) >= _MOST_ROWS or (cells := cells + len(fields)) > _MOST_CELLS:
            raise BisperError(
                f"the sheet is past the limit of {_MOST_ROWS:,} rows or {_MOST_CELLS:,} cells. Save it as CSV"
            )
        is_remark = sum(map(bool, fields)) == 1
        lines.append("\t".join(_quoted(field, is_remark) for field in fields))
    width = max((line.count("\t") for line in lines[:1000]), default=0)
    return "".join(line + "\t" * min(width - line.count("\t"), 64) + "\n" for line in lines)


def _field(value: Any) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return str(int(value))
    return "" if value is None else str(value).translate({9: " ", 10: " ", 13: " "}).strip()


def _quoted(field: str, is_remark: bool) -> str:
    """A cell such as #tag is a label, unless it is alone in its row, or is one of Excel's errors."""
    is_marked = any(mark in field for mark in (*COMMENT_MARKS, '"')) and not SPREADSHEET_ERROR.match(field)
    return (
        '"' + field.replace('"', '""') + '"'
        if is_marked and not (is_remark and field.startswith(COMMENT_MARKS))
        else field
    )


FORMAT = Format("xlsx", read, Sign.MAGIC_BYTES, claims, COLUMNS, holds_tables=True)
