"""Whether a table is an adjacency matrix, and which of its rows and columns hold names."""

import re
from collections.abc import Iterable, Iterator

from bisper.errors import BisperError, Caution
from bisper.readers.options import Options
from bisper.readers.tables import names
from bisper.readers.tables.decision.weighing import EDGES, Reading, Sign, Strength, use, weigh
from bisper.readers.tables.evidence import Evidence, Grid
from bisper.readers.tables.numbers import is_fraction, is_number
from bisper.readers.tables.values import Values

RASTER = Reading("it is a raster", "save it as a GeoTIFF, or as an .asc file with an ESRI header")
_CUT_OFF = Reading("it is a matrix", "remove any totals or remarks, or fetch it again if it is cut off")


def find_matrix(table: Evidence, options: Options) -> Grid | None:
    """Return the block that is an adjacency matrix. If the user has named that format, any square block will do."""
    return weigh(EDGES, matrix_signs(table, options), []).grid


def matrix_signs(table: Evidence, options: Options) -> Iterator[Sign]:
    """Yield the signs for the first block of the table that may be a matrix."""
    grids = [grid for grid in table.grids() if options.header in (None, bool(grid.column_names))]
    squares = [grid for grid in grids if grid.is_square and (grid.names_agree or _is_plausible(grid))]
    named = next((grid for grid in squares if grid.names_agree), None)
    bare = next((grid for grid in squares if not grid.column_names and not grid.row_names), None)
    if named and bare and bare.start < named.start and bare.cell(0, 0):  # The names and the corner are numbers.
        is_bare = bare.has_zero_diagonal and bare.size > 3
        if is_bare and _are_ascending_ids(named.column_names):
            for kind, header in (("names", True), ("weights", False)):
                reading = Reading(f"it is a matrix whose first row holds {kind}", use(format="matrix", header=header))
                yield Sign(Strength.EVEN, "the table is square", reading)
            return
        if is_bare or not named.has_zero_diagonal or bare.size <= 3:
            named, squares = None, [grid for grid in squares if not grid.names_agree]
    if named and named.has_totals:
        raise BisperError(f"the last row and column of this matrix, {named.column_names[-1]!r}, are sums. Remove them")
    if options.format == "matrix":
        squares.sort(key=lambda grid: (grid is not named, not grid.has_zero_diagonal))
    elif names.named_ends(table.names) and not (named and named.words_agree):
        return
    for grid in [named] if named else squares:
        is_stated = options.format == "matrix" or (grid is named and not all(map(is_number, grid.column_names)))
        if strength := Strength.CERTAIN if is_stated else _strength(grid):
            matrix = Reading("it is an adjacency matrix", use(format="matrix"), "matrix", grid=grid)
            yield Sign(strength, "the table is square", matrix)
            if grid.size > 3 and not grid.column_names:
                yield Sign(Strength.EVEN, "the table is square", RASTER)
            return
    for grid in grids:
        is_cut = not grid.is_square and len(grid.cells) > 2 and _is_plausible(grid)
        is_cut = is_cut and grid.has_zero_diagonal and grid.is_symmetric and (grid.names_agree or not grid.has_gaps)
        if is_cut or grid.words_agree:
            shape = f"has {grid.size:,} columns and another number of rows"
            yield Sign(Strength.EVEN, f"the table starts like an adjacency matrix, but {shape}", _CUT_OFF)
            return


def _strength(grid: Grid) -> Strength:
    """Up to three columns are an edge list unless more than the shape speaks for a matrix."""
    is_hollow, is_symmetric = grid.has_zero_diagonal, grid.is_symmetric
    is_plain = (
        not grid.row_names and grid.start == bool(grid.column_names) and not any(map(is_number, grid.column_names))
    )
    # Labels are no fractions. Above them, pandas numbers the columns from 0, and other programs name them.
    has_fractions = any(is_fraction(cell) for row in grid.cells for cell in row[:2])
    has_fractions &= grid.column_names[:1] == ["0"] or not any(map(is_number, grid.column_names))
    is_certain = grid.is_triangle or (has_fractions and (grid.is_stochastic or (is_symmetric and not grid.has_gaps)))
    has_fractions &= not grid.row_names
    if grid.size > 3:
        # Small numbers in no order may agree by chance.
        is_named = grid.names_agree and (is_symmetric or _are_ascending_ids(grid.column_names))
        is_certain |= is_hollow or is_named or (is_symmetric and not grid.has_gaps)
        has_ids = Values([grid.cell(at, 0) for at in range(len(grid.cells))]).counts_rows
        is_possible = grid.names_agree or grid.is_binary or has_fractions
        is_possible |= grid.size > 4 and not (grid.row_names or grid.has_gaps or has_ids)
    elif grid.size == 3:
        are_no_edges = any(row[:1] == row[1:2] or any(map(is_fraction, row[:2])) for row in grid.cells)
        is_laplacian = any(cell.startswith("-") for cell in grid.distinct)
        is_certain |= (is_hollow and (is_symmetric or are_no_edges)) or (
            is_symmetric and (grid.is_binary or is_laplacian)
        )
        is_possible = (
            is_hollow
            or has_fractions
            or (is_symmetric and is_plain and all(len(row) == 3 and all(row) for row in grid.cells))
        )
    else:
        is_possible = is_hollow and is_symmetric and bool(grid.column_names)
        is_certain |= is_possible and (bool(grid.row_names) or is_fraction(grid.cell(0, 1)))
        is_possible &= not any(map(is_number, grid.column_names))
    return Strength.CERTAIN if is_certain else Strength.EVEN if is_possible else Strength.NONE


def _is_plausible(grid: Grid) -> bool:
    """Names that are not the same above and beside the block must differ, and must not be a row of its numbers."""
    has_words = not all(map(is_number, grid.column_names))
    are_counted = Values(grid.column_names or [""]).counts_rows
    if len(set(grid.row_names)) < len(grid.row_names) or (grid.column_names and not (has_words or are_counted)):
        return False
    return (has_words and not grid.row_names) or grid.is_triangle or not grid.has_gaps


def _are_ascending_ids(fields: list[str]) -> bool:
    """The first row of a symmetric matrix always agrees with its first column, which alone makes them no names."""
    values = [float(field.replace(",", ".")) for field in fields if is_number(field) and not is_fraction(field)]
    return len(values) == len(fields) and values == sorted(values)


def require_no_cross_table(row_names: Iterable[object], column_names: list[str]) -> None:
    """Check a block of numbers that is not an adjacency matrix."""
    shared = {name for name in column_names if name and not is_number(name)}.intersection(row_names)
    if shared and not names.named_ends(column_names):
        raise BisperError(
            f"{min(shared)!r} names both a row and a column, but the table is no adjacency matrix. "
            "Give it one row and one column for every node, or write one edge in each row"
        )


def matrix_labels(grid: Grid) -> list[str] | None:
    """Return the columns' names, unless the rows have names and theirs are missing or made up, like R's V1."""
    is_made_up = all(re.fullmatch(r"[VX]?\d+", name) for name in grid.column_names)
    return grid.column_names if grid.names_agree or not (is_made_up and grid.row_names) else None


def matrix_doubts(grid: Grid) -> list[str]:
    """Words above and other words beside a block may well name the two sides of a bipartite graph."""
    if grid.names_agree or not (matrix_labels(grid) and grid.row_names) or Values(grid.row_names).is_numeric:
        return []
    row, column = max(zip(grid.row_names, grid.column_names, strict=False), key=lambda pair: pair[0] != pair[1])
    return [Caution(f"the row {row!r} is read as the node {column!r}, by its place; if it is another, list the edges")]
