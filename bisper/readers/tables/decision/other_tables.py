"""Signs that a table lists something other than edges, such as nodes, points or a raster's cells."""

import math
import re
from collections.abc import Iterator
from itertools import pairwise

from bisper.readers.options import Options
from bisper.readers.tables import names
from bisper.readers.tables.decision.matrices import RASTER
from bisper.readers.tables.decision.shape import LISTS
from bisper.readers.tables.decision.weighing import Reading, Sign, Strength
from bisper.readers.tables.evidence import COLUMNS_SEARCHED, Ends, Evidence
from bisper.readers.tables.numbers import is_fraction, is_quantity

_CYTOSCAPE_EDGE = re.compile(r".+ \([^()]+\) .+")
_ONE_EDGE_A_ROW = "write one edge in each row"


def other_table_signs(table: Evidence, ends: Ends, options: Options, *, are_named: bool) -> Iterator[Sign]:
    def sign(observation: str, condition: str, way: str) -> Sign:
        return Sign(Strength.EVEN, observation, Reading(condition, way))

    source, target = map(table.column, ends)
    if target.are_lists_of(source):
        yield sign(f"the cells of column {table.shown(ends[1])} list several nodes", "they do", _ONE_EDGE_A_ROW)
    if are_named:
        return
    shared_names = [table.column(at).distinct for at in names.find_name("shared name", table.names)]
    if any(_CYTOSCAPE_EDGE.fullmatch(cell) for cells in shared_names for cell in cells):
        observation = "this looks like a Cytoscape edge table, which has both nodes in one column"
        yield sign(observation, "it is one", "export the network as SIF or GraphML")
    elif not options.format and _is_raster(table, names.axes(table.names) or ends):
        yield Sign(Strength.EVEN, "the rows give x, y and a value for the points of a grid, as in a raster", RASTER)
    elif found := [table.name(at) for at in ends if at in names.coordinates(table.names)]:
        way = "give each point an id, and write two ids in each row"
        yield sign(f"the column {found[0]!r} holds coordinates, not nodes", "the rows are line segments", way)
    elif names.heads_nodes(table.names) and table.column(0).never_repeats and len(table.rows) > 1:
        if not source.shared_with(target):
            yield sign("this looks like a table of nodes", "it is one", "open the table of edges instead")
    elif not options.format and _is_block_of_numbers(table, ends):
        observation = "this is a block of numbers, but no square adjacency matrix, and no columns in it look like nodes"
        yield sign(observation, "it is an incidence matrix", _ONE_EDGE_A_ROW)
        yield Sign(Strength.EVEN, observation, RASTER)
        if table.column(0).never_repeats and table.lists.rest_among_front >= 0.5:
            yield Sign(Strength.EVEN, observation, LISTS)


def _is_raster(table: Evidence, axes: Ends) -> bool:
    """Complete graphs fill a grid too, but their nodes are numbered in steps of 1, and seldom called x and y."""
    columns = [table.column(at) for at in axes]
    if table.width < 3 or not all(column.is_numeric and all(column.cells) for column in columns):
        return False
    xs, ys = (sorted({float(cell.replace(",", ".")) for cell in column.distinct}) for column in columns)
    points = len(set(zip(columns[0].cells, columns[1].cells, strict=True)))
    if points < max(len(table.rows), 4) or (table.has_all_rows and min(len(xs), len(ys)) < 2):
        return False
    steps = [[after - before for before, after in pairwise(values)] for values in (xs, ys) if len(values) > 1]
    is_regular = all(math.isclose(min(each), max(each), rel_tol=0.01) for each in steps)
    is_numbering = all(set(each) == {1} for each in steps) and xs[0].is_integer()
    lacking = len(xs) * len(ys) - points
    is_full = lacking < (1 if table.has_all_rows else max(len(xs), len(ys)))
    # Cells without data are often left out.
    if axes == names.axes(table.names):
        return is_full or (is_regular and not is_numbering and lacking <= points)
    is_grid = is_regular and (is_full or (not is_numbering and 4 * lacking <= points))
    is_complete_graph = is_numbering and (xs == ys or 1 in (ys[0] - xs[-1], xs[0] - ys[-1]) or not table.has_all_rows)
    is_large = min(len(xs), len(ys)) > 2 or (not is_numbering and (len(steps) == 1 or any(x % 1 for x in xs)))
    return (
        is_grid
        and is_large
        and (is_full or math.isclose(steps[0][0], steps[-1][0], rel_tol=0.01))
        and not is_complete_graph
    )


def _is_block_of_numbers(table: Evidence, ends: Ends) -> bool:
    """Incidence matrices, rasters and measurements have no columns of nodes."""
    cells = [cell for row in table.rows for cell in row[1:]]
    if table.width < 4 or len(table.rows) < 3 or not all(map(is_quantity, set(cells) - {""})):
        return False
    heads, zeros = table.column(0), sum(cell in ("", "0", "0.0") for cell in cells)
    is_incidence = heads.never_repeats and not heads.is_numeric and "0" in table.column(ends[1]).distinct
    # In a raster, or in lists of equal length, every column holds the same values.
    alike = [heads.shared_with(table.column(at)) >= 0.4 for at in range(1, min(table.width, COLUMNS_SEARCHED))]
    pairs = {tuple(row[:2]) for row in table.rows if row[:1] != row[1:2]}
    is_uniform = sum(alike) >= 0.8 * len(alike) and (len(pairs) < len(table.rows) or table.lists.are_possible)
    return (
        (is_uniform and not table.names and table.width > 5)
        or (set(cells) <= {"0", "1", ""} and len(heads.distinct - {"0", "1"}) in (0, len(table.rows)))
        or (is_incidence and 3 * zeros > len(cells))
        or any(map(is_fraction, table.column(ends[1]).distinct))
    )
