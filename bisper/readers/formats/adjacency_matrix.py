"""An adjacency matrix in a table, with names above it, to its left, on both sides or on neither."""

from collections.abc import Iterator

from bisper.building.edges import Direction, Edges
from bisper.errors import BisperError
from bisper.messages import option
from bisper.readers.lists import Star, add_stars, table_rows
from bisper.readers.no_value import is_empty_cell, is_no_value
from bisper.readers.objects.matrices import LAPLACIAN_ADVICE
from bisper.readers.registry import File, Format
from bisper.readers.source import LineError
from bisper.readers.tables.decision import find_matrix, matrix_doubts, matrix_labels
from bisper.readers.tables.evidence import TRUTH_VALUES, Grid
from bisper.readers.tables.numbers import Notation

_ZEROS = {"0", "0.0", *(word for word, digit in TRUTH_VALUES.items() if digit == "0")}


def read(file: File) -> Edges:
    sample = file.sample
    if (grid := find_matrix(sample.evidence, file.options)) is None:
        raise BisperError(
            "this table is no square block of numbers, so it is no matrix. Leave out " + option(format=None)
        )
    edges = Edges(file.options.rules, f"adjacency matrix, {sample.description}", Direction.MATRIX)
    edges.bad_weight_advice = LAPLACIAN_ADVICE
    labels = matrix_labels(grid) or None
    if labels is None and not grid.row_names:
        edges.notes.append("the table is read as an adjacency matrix, with its nodes numbered from 0")
    else:
        edges.notes.append("the table is read as an adjacency matrix")
    if edges.use_weights("the matrix") and grid.is_binary and sample.evidence.has_all_rows:
        edges.notes.pop()
    notation = Notation.of(grid.distinct, sample.separator)
    edges.notes += notation.doubts(grid.distinct, sample.separator) + matrix_doubts(grid)
    stars = _stars(file, grid, labels, notation)
    if labels is None:
        stars = _by_row_names(list(stars))
    add_stars(edges, stars)
    return edges


def _stars(file: File, grid: Grid, labels: list[str] | None, notation: Notation) -> Iterator[Star]:
    """Without `labels`, the neighbours are the numbers of their columns."""
    columns = labels or list(map(str, range(grid.size)))
    unseen, count = {name: at for at, name in enumerate(columns)}, 0
    is_triangle, may_be_short = grid.is_triangle, grid.column_names or file.sample.evidence.is_padded
    for count, (line, fields) in enumerate(table_rows(file, file.sample.separator, grid.start), 1):
        cells = fields[1:] if grid.row_names else fields
        is_short = len(cells) < (count if is_triangle else grid.size - (count == grid.size)) and not may_be_short
        if count > grid.size or len(cells) > grid.size or is_short:
            raise LineError(
                line, f"the matrix has {grid.size:,} columns, and this row does not fit. Correct or remove it"
            )
        name = fields[0] if grid.row_names and (grid.names_agree or labels is None) else columns[count - 1]
        own = unseen.pop(name, None) if grid.names_agree else count - 1
        if own is None:
            raise LineError(line, f"the row {name[:30]!r} comes twice, or no column has its name. Correct it")
        try:
            values = {
                at: _weight(cell, notation)
                for at, cell in enumerate(cells)
                if not (cell in _ZEROS or is_empty_cell(cell) or (at == own and is_no_value(cell)))
            }
        except BisperError as fault:
            raise LineError(line, fault) from None
        yield line, name, [columns[at] for at, value in values.items() if value], list(filter(None, values.values()))
    if count < grid.size:
        raise BisperError(f"the matrix has {grid.size:,} columns and {count:,} rows, so it is cut off. Fetch it again")


def _weight(cell: str, notation: Notation) -> float:
    if is_no_value(cell):
        raise BisperError(f"a cell of the matrix is {cell!r}. Write its weight, or 0 where there is no edge")
    return notation.value(TRUTH_VALUES.get(cell, cell))


def _by_row_names(stars: list[Star]) -> Iterator[Star]:
    names = [name for _, name, _, _ in stars]
    if len(set(names)) < len(names):
        raise BisperError("two rows of the matrix have one name. Tell them apart")
    return ((line, name, [names[int(at)] for at in columns], values) for line, name, columns, values in stars)


FORMAT = Format("matrix", read)
