"""Where a table keeps the ends and the weight of each edge."""

from dataclasses import dataclass

from bisper.building.edges import counted
from bisper.errors import BisperError
from bisper.messages import Message, option
from bisper.readers.tables.fields import weight_attribute
from bisper.readers.tables.numbers import Notation

ANY_WIDTH = 2**31


@dataclass(frozen=True)
class Layout:
    separator: str
    widths: range  # the numbers of fields that a row may have; each is enough for the ends
    ends: tuple[int, int] = (0, 1)
    weight: int | None = None
    notation: Notation = Notation()  # noqa: RUF009
    attribute: str = ""  # the weight's key, if column 3 is a networkx dictionary, which a row may leave out
    header: tuple[str, ...] = ()  # skipped wherever it recurs, as in files that were joined
    ids: range | None = None  # for formats that number their nodes
    keyword: str = ""  # with which DIMACS starts every edge
    skipped: tuple[str, ...] = ()  # the keywords of its other lines
    advice: str = ""  # for a row of another width, where the table may be no edge list at all

    def labels_of(self, fields: list[str]) -> tuple[str, str]:
        if len(fields) not in self.widths:
            raise BisperError(self._wrong_width(fields))
        source, target = fields[self.ends[0]], fields[self.ends[1]]
        if not (source and target):
            raise BisperError("a node is missing. Fill it in, or remove the row")
        return source, target

    def weight_of(self, fields: list[str], column: int) -> float:
        field = fields[column] if column < len(fields) else ""
        return self.notation.value(weight_attribute(field, self.attribute) if self.attribute else field)

    def _wrong_width(self, fields: list[str]) -> str:
        found = f"{counted(len(fields), 'field')} ({', '.join(repr(field[:30]) for field in fields[:5])})"
        if len(fields) <= max(self.ends):
            way_out = "Correct it, start it with # if it is no edge, or name the " + option(separator=None)
            return f"expected two nodes, and found {found}. " + (self.advice or ("Correct it" if self.ids else way_out))
        expected = self.widths.start if len(fields) < self.widths.start else self.widths.stop - 1
        way_out = Message("Correct it" if self.ids else "Correct it; a label with the separator in it needs quotes")
        if self.ids or self.ends == (0, 1):
            way_out += ". If every row starts with its two nodes, " + option(weights="ignore") + " reads only those"
        return f"found {found} where other lines have {expected}. " + (self.advice or way_out)
