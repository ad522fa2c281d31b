"""What the first rows of a table show, whether they come from a file, a frame or a spreadsheet. Nothing is decided."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product

from bisper.readers.no_value import is_empty_cell, is_no_value
from bisper.readers.tables.names import is_total_name, respelled
from bisper.readers.tables.numbers import is_fraction, is_number, is_quantity
from bisper.readers.tables.values import Values

SAMPLE_ROWS = 1000
COLUMNS_SEARCHED = 12
TRUTH_VALUES = {"True": "1", "TRUE": "1", "true": "1", "False": "0", "FALSE": "0", "false": "0"}
MAX_TITLE_ROWS = 20

Ends = tuple[int, int]
Rows = list[list[str]]  # without the empty fields at their ends


def _number(cell: str) -> float | str:
    return float(cell.replace(",", ".")) if is_number(cell) else 0.0 if is_empty_cell(cell) else cell


@dataclass(frozen=True)
class Grid:
    """The table seen as a block of numbers, perhaps with names above it and to its left."""

    start: int  # the place of its first row of numbers
    size: int  # its number of columns
    column_names: list[str]
    row_names: list[str]
    cells: Rows
    is_square: bool

    def cell(self, row: int, column: int) -> str:
        return self.cells[row][column] if column < len(self.cells[row]) else ""

    @property
    def _side(self) -> int:
        return min(self.size, len(self.cells), 50)

    @cached_property
    def distinct(self) -> set[str]:
        return set().union(*self.cells)

    @property
    def is_numeric(self) -> bool:
        filled = [cell for cell in self.distinct if not is_no_value(cell)]
        return bool(filled) and all(map(is_quantity, filled))

    @property
    def is_binary(self) -> bool:
        return all(_number(cell) in (0, 1) for cell in self.distinct)

    @property
    def has_gaps(self) -> bool:
        places = product(range(self._side), range(self.size))
        return any(row != column and not self.cell(row, column) for row, column in places)

    @property
    def names_agree(self) -> bool:
        rows = set(self.row_names)
        return (
            1 < len(rows) == len(self.row_names) and rows <= set(self.column_names) and not any(map(is_fraction, rows))
        )

    @property
    def words_agree(self) -> bool:
        return self.names_agree and not any(map(is_number, self.column_names))

    @property
    def has_totals(self) -> bool:
        is_total = is_total_name(self.column_names[-1])
        return is_total and all(math.isclose(sum(row[:-1]), row[-1], rel_tol=0.02) for row in self._first_rows)

    @property
    def is_stochastic(self) -> bool:
        lines = self._first_rows, list(zip(*self._first_rows, strict=True))
        return any(all(math.isclose(sum(line), 1, rel_tol=0.02) for line in each) for each in lines)

    @property
    def _first_rows(self) -> list[list[float]]:
        rows = [[_number(self.cell(row, at)) for at in range(self.size)] for row in range(self._side)]
        return [[value if isinstance(value, float) else 0.0 for value in row] for row in rows]

    @property
    def is_triangle(self) -> bool:
        """Return whether each row stops at the diagonal, and the rows are no lists of neighbours."""
        if self.size < 3 or any(len(row) != at + 1 for at, row in enumerate(self.cells)):
            return False
        if len(diagonal := {_number(row[-1]) for row in self.cells}) == 1 and any(map(is_fraction, self.distinct)):
            return True
        return diagonal == {0} and self.size > 3 and not Values([row[0] for row in self.cells]).counts_rows

    @property
    def has_zero_diagonal(self) -> bool:
        diagonal = (self.cell(at, at) for at in range(self._side))
        return all(_number(cell) == 0 or is_no_value(cell) for cell in diagonal)

    @property
    def is_symmetric(self) -> bool:
        places = product(range(self._side), repeat=2)
        return all(_number(self.cell(row, column)) == _number(self.cell(column, row)) for row, column in places)


@dataclass(frozen=True)
class Evidence:
    lines: Rows  # all rows, with any titles and header
    start: int  # the place of the first row below those
    names: list[str]  # of the columns, if they have any
    has_all_rows: bool  # whether these are all the rows
    is_padded: bool = False  # whether all rows have as many fields, if empty ones count

    @cached_property
    def rows(self) -> Rows:
        return self.lines[self.start :]

    @cached_property
    def width(self) -> int:
        return max([len(self.names), *map(len, self.rows)])

    def name(self, column: int) -> str:
        return self.names[column] if column < len(self.names) else ""

    def shown(self, column: int) -> str:
        """Return what the user would type for a column."""
        name = self.name(column)
        return name if name and self.names.count(name) == 1 else str(column + 1)

    def may_be_edges(self, ends: Ends) -> bool:
        """Return whether two columns alone would make a plausible graph, so that a message may advise reading them."""
        pairs = [pair for pair in zip(*(self.column(at).cells for at in ends), strict=True) if all(pair)]
        labels = {label for pair in pairs for label in pair}
        # A file with sections, such as atoms and then bonds, changes its kind of row from one to the next.
        kinds = Counter(tuple(map(is_number, pair)) for pair in pairs)
        is_uniform = max(kinds.values(), default=0) >= 0.9 * len(self.rows)
        is_connected = len(labels) <= 1.5 * len(pairs) + 1 or len({is_number(label) for label in labels}) == 1
        return is_uniform and is_connected and not any(map(is_fraction, labels))

    @property
    def has_lists_in_cells(self) -> bool:
        return self.width == 2 and self.column(1).are_lists_of(self.column(0))

    def column(self, at: int) -> Values:
        if at not in self._columns:
            self._columns[at] = Values([row[at] if at < len(row) else "" for row in self.rows])
        return self._columns[at]

    @cached_property
    def _columns(self) -> dict[int, Values]:
        return {}

    @cached_property
    def indent(self) -> int:
        return indent_of(self.lines)

    def grids(self) -> Iterator[Grid]:
        """Yield each way to see the table as a block of numbers, those with more names first."""
        lines = [list(map(TRUTH_VALUES.get, line[self.indent :], line[self.indent :])) for line in self.lines]
        is_past_titles = False
        for top, line in enumerate(lines[:MAX_TITLE_ROWS]):
            below = lines[top + 1 :]
            # The corner may be filled, blank or left out.
            for names, body, has_row_names in [
                (line[1:], below, True),
                (line, below, True),
                (line, below, False),
                ([], lines[top:], False),
                ([], lines[top:], True),
            ]:
                widest = max(map(len, body), default=0) - has_row_names
                size = len(names) or widest
                if size >= max(2, widest) and body and all(names) and len(set(names)) == len(names):
                    is_square = len(body) == size or (len(body) < size and not self.has_all_rows)
                    row_names = [row[0] for row in body] if has_row_names else []
                    cells = [row[1:] for row in body] if has_row_names else body
                    spelled = respelled(names, row_names) if len(names) == len(row_names) else names
                    grid = Grid(len(lines) - len(body), size, spelled, row_names, cells, is_square)
                    if is_past_titles and not (is_square and grid.words_agree and grid.is_numeric):
                        continue
                    may_be_lists = line[0] and self.lists.are_alike and not any(map(is_quantity, grid.distinct))
                    if (
                        grid.words_agree
                        and (size > 3 or not line[0])
                        and not (may_be_lists and self.lists.are_possible)
                    ):
                        yield grid  # It is no edge list, even if it is cut off or has words in it.
                    elif (is_square or size > 3) and grid.is_numeric:
                        yield grid
            if is_past_titles:
                return
            # Only titles may come before a matrix. That of a pivot table has two cells, as an edge has.
            is_shape = len(below) > 2 and line == [str(len(below))] * 2 and len(below[0]) == len(below)
            is_past_titles = top >= self.start and len(line) > 1 and not is_shape
            if is_past_titles and (len(line) > 2 or len(below[0] if below else ()) < 4):
                return

    @cached_property
    def lists(self) -> "Lists":
        """Words above rows of numbers are a title."""
        numbered = [all(map(is_number, line)) for line in self.lines]
        start = numbered.index(True) if all(numbered[self.start :]) and any(numbered[self.start :]) else 0
        return Lists(start, [[field for field in line if field] for line in self.lines[start:]], self.has_all_rows)


@dataclass(frozen=True)
class Lists:
    """The table seen as a node and its neighbours in each row."""

    start: int
    rows: Rows
    has_all_rows: bool

    @cached_property
    def widths(self) -> set[int]:
        return set(map(len, self.rows))

    @cached_property
    def _front(self) -> set[str]:
        return {field for row in self.rows for field in row[:2]}

    @cached_property
    def _rest(self) -> set[str]:
        return {field for row in self.rows for field in row[2:]}

    @property
    def firsts_differ(self) -> bool:
        return len({row[0] for row in self.rows}) == len(self.rows)

    @cached_property
    def are_alike(self) -> bool:
        """Return whether the fields after the second look like the first two: whole numbers or
        words, and no weights.
        """
        kinds = [{is_number(field) for field in fields} for fields in (self._front, self._rest)]
        has_weights = any(is_fraction(field) or field.startswith("{") for field in self._rest)
        return bool(self._rest) and kinds[1] <= kinds[0] and not has_weights

    @cached_property
    def are_possible(self) -> bool:
        """Return whether each node has one row, and few rows name a neighbour twice."""
        repeats = sum(len(set(row[1:])) < len(row) - 1 for row in self.rows)
        return self.firsts_differ and 4 * repeats <= len(self.rows)

    @property
    def rest_among_front(self) -> float:
        return len(self._rest & self._front) / max(len(self._rest), 1)

    @property
    def are_mutual(self) -> bool:
        """Return whether the nodes that have a row list each other in return, some of them beyond the second field."""
        listed = {row[0]: set(row[1:]) for row in self.rows}
        arcs = [(node, other) for node, others in listed.items() for other in others if other in listed]
        is_beyond = any(other in listed and other != row[0] for row in self.rows for other in row[2:])
        have_rows = not self.has_all_rows or len(arcs) >= 0.8 * sum(map(len, listed.values()))
        return is_beyond and have_rows and all(node in listed[other] for node, other in arcs)


def indent_of(rows: Rows) -> int:
    """Return the number of empty columns to the left, as in a sheet whose table starts at B2."""
    return min((next((at for at, field in enumerate(row) if field), 0) for row in rows), default=0)
