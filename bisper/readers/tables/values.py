"""What the values of one column show, alone and beside another's."""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import count, pairwise

from bisper.readers.no_value import is_no_value
from bisper.readers.tables.numbers import is_fraction, is_number, is_quantity, may_be_weight

_COUNTED = re.compile(r"([^0-9]*+)([0-9]{1,18})")
_HANDFUL = 8
_LIST_MARKS = re.compile(r"[,;|]")


def listed_in(cell: str) -> list[str]:
    """Return the labels in a cell such as `b, c`, `2 3` or `['b', 'c']`."""
    parts = (
        _LIST_MARKS.split(cell) if _LIST_MARKS.search(cell) or not cell.replace(" ", "").isdecimal() else cell.split()
    )
    return [label for part in parts if (label := part.strip(" '\"[]"))]


@dataclass(frozen=True)
class Values:
    """The values of one column of a table."""

    cells: list[str]

    @cached_property
    def distinct(self) -> set[str]:
        return set(self.cells) - {""}

    @cached_property
    def is_numeric(self) -> bool:
        return bool(self.distinct) and all(map(is_number, self.distinct))

    @cached_property
    def has_numbers(self) -> bool:
        """Return whether it could hold weights, perhaps with some gaps or slips."""
        filled = [cell for cell in self.distinct if not is_no_value(cell)]
        return any(map(is_quantity, filled)) or (bool(filled) and all(map(may_be_weight, filled)))

    @property
    def has_only_words(self) -> bool:
        return all(cell[:1].isalpha() for cell in self.cells)

    @cached_property
    def may_be_labels(self) -> bool:
        return all(self.cells) and not (self.is_numeric and any(map(is_fraction, self.distinct)))

    @property
    def never_repeats(self) -> bool:
        return len(self.distinct) == len(self.cells)

    @cached_property
    def counter(self) -> str | None:
        """Return the L of L1, L2, L3, or "" for 1, 2, 3. None if the column does not count the rows."""
        first = _COUNTED.fullmatch(self.cells[0]) if len(self.cells) > 1 else None
        if not first:
            return None
        counted = (f"{first[1]}{number:0{len(first[2])}}" for number in count(int(first[2])))
        return first[1] if all(map(str.__eq__, self.cells, counted)) else None

    @property
    def counts_rows(self) -> bool:
        return self.counter == ""

    @cached_property
    def ascends(self) -> bool:
        """Return whether these are whole numbers that never fall."""
        if not all(cell.isdecimal() and len(cell) < 20 for cell in self.cells):
            return False
        return all(above <= below for above, below in pairwise(map(int, self.cells)))

    @property
    def is_handful(self) -> bool:
        return len(self.distinct) <= min(_HANDFUL, len(self.cells) - 1)

    def shared_with(self, other: "Values") -> float:
        """Return the fraction of labels that two columns have in common, relative to the one that has more."""
        return len(self.distinct & other.distinct) / max(len(self.distinct), len(other.distinct), 1)

    def are_lists_of(self, other: "Values") -> bool:
        """Return whether many cells list several labels of a column whose own cells do not."""
        lists = [parts for cell in self.distinct if len(parts := listed_in(cell)) > 1]
        if 4 * len(lists) < max(len(self.distinct), 1) or any(len(listed_in(cell)) > 1 for cell in other.distinct):
            return False
        are_ids = all(map(str.isdecimal, other.distinct.union(*lists))) and not all(map(is_quantity, self.distinct))
        known = other.distinct | self.distinct  # a last node may have no row, and be listed alone
        are_nodes = (known.issuperset(parts) and not other.distinct.isdisjoint(parts) for parts in lists)
        return are_ids or 2 * sum(are_nodes) >= len(lists)

    def identifies(self, other: "Values") -> bool:
        """Return whether each value always comes with the same one of the other column, as a name does with its id."""
        return len(set(zip(self.cells, other.cells, strict=True))) == len(self.distinct) == len(other.distinct)

    def equal_to(self, other: "Values") -> float:
        """Return the fraction of rows that would be self-loops."""
        return sum(map(str.__eq__, self.cells, other.cells)) / max(len(self.cells), 1)
