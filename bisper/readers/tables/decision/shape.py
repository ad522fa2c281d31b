"""Whether a table lists edges, is a matrix, or lists each node's neighbours."""

import re
from collections.abc import Iterable

from bisper.errors import BisperError, Caution
from bisper.readers.options import Options
from bisper.readers.tables import names
from bisper.readers.tables.evidence import Evidence, Grid
from bisper.readers.tables.numbers import is_fraction, is_number, is_quantity
from bisper.readers.tables.values import Values

AS_LISTS = "If each row is a node and its neighbours, use --format adjlist"
_AS_EDGES = "if each row is an edge, use --format edges"


def decide_shape(table: Evidence, options: Options) -> str:
    """Return the name of the format: `edges`, `matrix`, `adjlist` or `sif`."""
    if options.columns or not table.rows:
        return "edges"
    require_whole_labels(table, options)
    if find_matrix(table, options):
        return "matrix"
    if table.has_lists_in_cells:
        return "adjlist"
    if names.named_ends(table.names) or any(map(names.weight_kind, table.names)):
        return "edges"
    _require_no_names_on_the_right(table)
    if len(table.names) > 2 and all(is_quantity(cell) for row in table.rows for cell in row[1:] if cell):
        require_no_cross_table(table.column(0).distinct, table.names[1:])
    lists = table.lists
    is_ragged = len(lists.widths) > 1
    if (
        is_ragged
        and _second_is_relation(table)
        and all(map(is_number, table.column(3).distinct)) == (table.column(2).is_numeric)
    ):
        return "sif"
    if not lists.are_alike or (table.names and not lists.start and not is_ragged):
        return "edges"
    if len(lists.rows) == 2 and not is_ragged and not table.names:
        _require_no_edge_index(*lists.rows)
    return "adjlist" if lists.firsts_differ and not lists.has_repeats and _are_lists(table) else "edges"


def require_whole_labels(table: Evidence, options: Options) -> None:
    """Python prints a tuple as (0, 1), which a split at its comma or its blank cuts in two."""
    cells = table.column(table.indent).cells
    is_open = [cell.startswith(("(", "[")) and not {")", "]"} & set(cell) for cell in cells]
    if cells and all(is_open) and options.format is None:
        raise BisperError(
            f"the rows start with {cells[0][:30]!r}, a bracket that the field does not close. "
            "Remove brackets around edges, and put quotes around labels such as (0, 1)"
        )


def _require_no_names_on_the_right(table: Evidence) -> None:
    head, *body = table.lines
    lasts = {row[-1] for row in body}
    is_named = 2 < len(lasts) == len(body) and lasts <= set(head) and not any(map(is_number, lasts))
    if is_named and all(is_quantity(cell) for row in body for cell in row[:-1] if cell):
        raise BisperError("this matrix has the names of its rows in the last column. Move them to the first")


def _are_lists(table: Evidence) -> bool:
    lists = table.lists
    shortest, longest, are_nodes = min(lists.widths), max(lists.widths), lists.rest_among_front >= 0.5
    if shortest < longest and (lists.are_mutual or (are_nodes and (longest > 3 or shortest == 1))):
        if table.is_padded and shortest > 2 and not lists.are_mutual:
            return False  # weights, and beside them a column with gaps
        return len(lists.widths) > 2 or lists.are_mutual or shortest < 3 or _either_lists_or_edges()
    if len(lists.widths) > 3 and not table.is_padded and table.column(0).is_numeric:
        return True
    if longest > 3 and (lists.are_mutual or (shortest < longest and not table.is_padded)):
        return _either_lists_or_edges()
    return False


def _either_lists_or_edges() -> bool:
    raise BisperError(f"this reads both as adjacency lists and as edges. {AS_LISTS}; {_AS_EDGES}")


def _require_no_edge_index(first: list[str], second: list[str]) -> None:
    rest = list(zip(first[2:], second[2:], strict=True))
    is_shared = any(source in second or target in first for source, target in rest)
    if len(first) > 4 or (len(first) == 4 and is_shared and all(source != target for source, target in rest)):
        raise BisperError(
            f"the table has two rows of {len(first):,} nodes. If they are the sources and the targets, "
            f"use --format edge_index; {_AS_EDGES}"
        )


def _second_is_relation(table: Evidence) -> bool:
    first, second = table.column(0), table.column(1)
    targets = Values([field for row in table.rows for field in row[2:]])
    if not table.names and second.distinct and all(map(names.is_relation, second.distinct)):
        return not second.shared_with(first)
    if table.names or any(map(is_number, second.distinct)) or second.shared_with(first) or second.shared_with(targets):
        return False
    return second.is_handful and first.shared_with(targets) > 0


def find_matrix(table: Evidence, options: Options) -> Grid | None:
    """Return the block that is an adjacency matrix. With --format matrix, any square one will do."""
    grids = [grid for grid in table.grids() if options.header in (None, bool(grid.column_names))]
    squares = [grid for grid in grids if grid.is_square and (grid.names_agree or _is_plausible(grid))]
    named = next((grid for grid in squares if grid.names_agree), None)
    bare = next((grid for grid in squares if not grid.column_names and not grid.row_names), None)
    if named and bare and bare.start < named.start and bare.cell(0, 0):  # the names are numbers, and so is the corner
        is_bare = bare.has_zero_diagonal and bare.size > 3
        if is_bare and _are_ascending_ids(named.column_names):
            raise BisperError(
                "the first row and column of this matrix may be names or weights. "
                "Use --format matrix --header for names, or --format matrix --no-header for weights"
            )
        if is_bare or not named.has_zero_diagonal or bare.size <= 3:
            squares, named = [grid for grid in squares if not grid.names_agree], None
    if named and named.has_totals:
        raise BisperError(f"the last row and column of this matrix, {named.column_names[-1]!r}, are sums. Remove them")
    if options.format == "matrix":
        return named or next((grid for grid in squares if grid.has_zero_diagonal), squares[0] if squares else None)
    if named and not all(map(is_number, named.column_names)):
        return named
    if names.named_ends(table.names):
        return None
    if found := next((grid for grid in ([named] if named else squares) if _is_matrix(grid)), None):
        return found
    for grid in grids:
        is_cut = not grid.is_square and len(grid.cells) > 2 and _is_plausible(grid)
        is_cut = is_cut and grid.has_zero_diagonal and grid.is_symmetric and (grid.names_agree or not grid.has_gaps)
        if is_cut or grid.words_agree:
            raise BisperError(
                f"this starts like an adjacency matrix, but has {grid.size:,} columns and another number of rows. "
                "Remove any totals or remarks, or fetch it again if it is cut off"
            )
    return None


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
    """Return the names of the columns, unless they are missing or made up (R's V1, V2, ...) and
    the rows have better ones.
    """
    is_made_up = all(re.fullmatch(r"[VX]?\d+", name) for name in grid.column_names)
    return grid.column_names if grid.names_agree or not (is_made_up and grid.row_names) else None


def matrix_doubts(grid: Grid) -> list[str]:
    """Words above and other words beside a block may well name the two sides of a bipartite graph."""
    is_named_twice = matrix_labels(grid) and grid.row_names and not Values(grid.row_names).is_numeric
    if is_named_twice and not grid.names_agree:
        row, column = max(zip(grid.row_names, grid.column_names, strict=False), key=lambda pair: pair[0] != pair[1])
        return [
            Caution(f"the row {row!r} is read as the node {column!r}, by its place; if it is another, list the edges")
        ]
    return []


def _is_plausible(grid: Grid) -> bool:
    """Names that do not vouch for each other must differ, and must not be a row of the numbers."""
    has_words = not all(map(is_number, grid.column_names))
    are_counted = Values(grid.column_names or [""]).counts_rows
    if len(set(grid.row_names)) < len(grid.row_names) or (grid.column_names and not (has_words or are_counted)):
        return False
    return (has_words and not grid.row_names) or grid.is_triangle or not grid.has_gaps


def _is_matrix(grid: Grid) -> bool:
    """Up to three columns are an edge list unless more than the shape speaks for a matrix."""
    is_hollow, is_symmetric = grid.has_zero_diagonal, grid.is_symmetric
    if grid.size > 3:
        # Small numbers in no order may agree by chance.
        is_named = grid.names_agree and (is_symmetric or _are_ascending_ids(grid.column_names))
        if is_hollow or is_named or (is_symmetric and not grid.has_gaps):
            return True
        has_ids = Values([grid.cell(at, 0) for at in range(len(grid.cells))]).counts_rows
        is_doubtful = grid.names_agree or grid.is_binary
        is_doubtful |= grid.size > 4 and not (grid.row_names or grid.has_gaps or has_ids)
    elif grid.size == 3:
        are_no_edges = any(row[:1] == row[1:2] or any(map(is_fraction, row[:2])) for row in grid.cells)
        is_laplacian = any(cell.startswith("-") for cell in grid.distinct)
        if (is_hollow and (is_symmetric or are_no_edges)) or (is_symmetric and (grid.is_binary or is_laplacian)):
            return True
        is_doubtful = is_hollow
    else:
        is_named = bool(grid.column_names) and not any(map(is_number, grid.column_names))
        if not (is_hollow and is_symmetric) or (grid.row_names and not grid.column_names):
            return False
        if grid.row_names or is_fraction(grid.cell(0, 1)):
            return True
        is_doubtful = is_named
    if is_doubtful:
        raster = ". A raster needs its ESRI header" * (grid.size > 3 and not grid.column_names)
        raise BisperError(
            f"the table is square. If it is an adjacency matrix, use --format matrix; {_AS_EDGES}{raster}"
        )
    return False
