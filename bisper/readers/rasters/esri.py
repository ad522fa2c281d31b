"""ESRI's ASCII grid, .asc: a header of keys and values, then the cells row by row."""

import csv
import math
import re
from contextlib import suppress
from itertools import accumulate, islice
from pathlib import Path

import numpy as np

from bisper.building.limits import require_memory_and_disk
from bisper.errors import BisperError, Caution
from bisper.graph.grid import Grid
from bisper.readers.rasters.raster import USUAL_NODATA, Raster, cells_of
from bisper.readers.rasters.sidecars import projection_beside
from bisper.readers.registry import File
from bisper.readers.source import LineError
from bisper.readers.tables.fields import COMMENT_MARKS
from bisper.readers.tables.numbers import Notation, is_quantity
from bisper.readers.text import Chunk
from bisper.system.progress import report
from bisper.system.storage import atomic_path, write_text

_KEYS = "ncols|nrows|[xy]ll(?:corner|center|centre)|cellsize|d[xy]|nodata(?:_?value)?"
_HEADER_LINE = re.compile(rf'"?({_KEYS})"?[\s,;:=|]+"?([^\s;"|]*[^\s;",|])[\s,;"|]*', re.IGNORECASE)
_MOST_CELLS_PER_BYTE = 10_000  # of a compressed file


def _header(file: File) -> tuple[dict[str, str], int]:
    """Return the values by key, and the last line that has one. A title may come first."""
    values, last = {}, 0
    for number, line in islice(file.text.head.filled_lines(COMMENT_MARKS), 20):
        if match := _HEADER_LINE.fullmatch(line):
            values[match[1].lower().replace("_", "").removesuffix("value")], last = match[2], number
        elif values and line.strip(',;"\t |'):
            break
    return values, last


def claims(file: File) -> bool:
    return len((keys := _header(file)[0].keys()) & {"ncols", "nrows"}) > 0 and len(keys) > 1


def read(file: File) -> Raster:
    header, last = _header(file)
    sizes = [re.fullmatch(r"(\d{1,18})([.,]0*)?", header.get(key, "")) for key in ("nrows", "ncols")]
    if not (sizes[0] and sizes[1]):
        raise BisperError("an ESRI raster starts with the lines `ncols N` and `nrows N`. Add them")
    rows, columns = int(sizes[0][1]), int(sizes[1][1])
    declared = f"the header declares {rows:,} x {columns:,} cells"
    if rows * columns > file.source.size * (_MOST_CELLS_PER_BYTE if file.source.layers else 1):
        raise BisperError(f"{declared}, more than the file can hold. Fetch it again, or correct the header")
    require_memory_and_disk(rows * columns, rows * columns, weighted=True)
    is_aligned = _rows_end_with_lines(file.text.head, last, columns)
    file.text.skip_to(last + 1)
    # NODATA may be a word or a sign, such as GRASS's asterisk.
    marker = header.get("nodata", str(USUAL_NODATA))
    nodata, parts, count = _number(marker) if is_quantity(marker) else math.nan, [np.empty(0)], 0
    for chunk in file.text:
        parts.append(_cells(chunk, columns, marker))
        if (count := count + len(parts[-1])) > rows * columns:
            raise BisperError(
                f"{declared}, and the file has more. Correct the header, or remove what follows the cells"
            )
    if count < rows * columns:
        raise BisperError(f"{declared}, and the file has {count:,}, so it is cut off or has gaps. Fetch it again")
    notes: list[str] = []
    if not is_aligned:
        notes.append(Caution(f"the cells are read {columns:,} to a row, as ncols says, though the lines differ"))
    try:
        grid = Grid(rows, columns, _transform(header, rows), projection_beside(file.source.path))
    except BisperError:
        grid = Grid(rows, columns)
        notes.append(Caution("the header's origin or cell size is no usable number, so the raster has no georeference"))
    return Raster(cells_of(np.concatenate(parts).reshape(rows, columns), nodata), grid, nodata, notes)


def require_writable(grid: Grid) -> None:
    if not grid.has_square_cells:
        sizes = "{:.10g} by {:.10g}".format(*grid.cell_size)
        raise BisperError(f"an .asc file cannot hold oblong cells, and these are {sizes}. Write a .tif file")
    if not grid.is_north_up:
        raise BisperError("an .asc file cannot hold a rotated or flipped grid. Write a .tif file")


def write(path: Path, values: np.ndarray, grid: Grid, nodata: float) -> None:
    """Numbers keep all their digits. A known coordinate reference system goes into a .prj file beside the raster."""
    left, bottom = grid.lower_left
    header = {"ncols": grid.columns, "nrows": grid.rows, "xllcorner": left, "yllcorner": bottom}
    header |= {"cellsize": grid.cell_size[0], "NODATA_value": nodata}
    with atomic_path(path) as scratch, scratch.open("w", encoding="ascii", newline="") as file:
        file.writelines(f"{key} {_line([value])}" for key, value in header.items())
        for row in values:
            report(f"writing {path.name}")
            file.write(_line(np.where(np.isnan(row), nodata, row).tolist()))
    if grid.crs:
        write_text(path.with_suffix(".prj"), grid.crs)


def _line(numbers: list[float]) -> str:
    return (" ".join(map(str, numbers)) + " ").replace(".0 ", " ")[:-1] + "\n"


def _number(text: str) -> float:
    return Notation("," if "," in text else ".").value(text, "value")


def _transform(header: dict[str, str], rows: int) -> tuple[float, ...] | None:
    origins = [next((key for key in header if key.startswith(f"{axis}ll")), None) for axis in "xy"]
    sizes = [header.get(f"d{axis}", header.get("cellsize")) for axis in "xy"]
    if not (sizes[0] and sizes[1]):
        return None
    width, height = _number(sizes[0]), _number(sizes[1])
    if not (width > 0 and height > 0):
        raise BisperError("a cell's size must be positive")
    if not any(origins) and width == height:
        return None
    left, bottom = (
        _number(header[key]) - (0.0 if key.endswith("corner") else size / 2) if key else 0.0
        for key, size in zip(origins, (width, height), strict=True)
    )
    return width, 0.0, left, 0.0, -height, bottom + rows * height


def _rows_end_with_lines(head: Chunk, last: int, columns: int) -> bool:
    """The format lets lines break anywhere, but more often ncols and nrows are swapped, or a cell is missing."""
    lines = (line for number, line in head.filled_lines(COMMENT_MARKS) if number > last)
    ends = {0, *accumulate(len(_fields(line, columns)) for line in islice(lines, 50))}
    return ends.issuperset(range(0, max(ends), columns or 1))


def _cells(chunk: Chunk, columns: int, nodata: str) -> np.ndarray:
    if not chunk.content.translate(None, b"0123456789.eE+- \t\n"):
        with suppress(ValueError):
            return np.array(chunk.content.split(), dtype=np.float64)
    lines = [(number, _fields(line, columns)) for number, line in chunk.filled_lines(COMMENT_MARKS)]
    distinct = {field for _, fields in lines for field in fields}
    # GIS programs write no thousands separators, but some write decimal commas.
    notation = Notation.of(distinct, ";")
    values = {nodata: math.nan}
    for number, fields in lines:
        try:
            values |= {field: notation.value(field, "cell") for field in set(fields) - values.keys()}
        except BisperError as fault:
            raise LineError(number, fault) from None
    return np.array([values[field] for _, fields in lines for field in fields], dtype=np.float64)


def _fields(line: str, columns: int) -> list[str]:
    """A spreadsheet may have saved the cells with commas or semicolons between them, and with quotes."""
    words = line.split()
    if ";" in line or "|" in line:
        fields = re.split("[;|]", line)
    elif "," in line and not (all(map(is_quantity, words)) and (len(words) > 1 or columns == 1)) and "\t" not in line:
        fields = next(csv.reader([line], skipinitialspace=True))
    else:
        fields = words
    return [trimmed for field in fields if (trimmed := field.strip().strip('"'))]
