"""Formats that list a node and its neighbours on each line."""

from collections.abc import Iterable, Iterator

import numpy as np

from bisper.building.edges import BadWeightError, Edges
from bisper.building.ranking import rank_text
from bisper.building.spool import BLOCK
from bisper.readers.registry import File
from bisper.readers.source import LineError
from bisper.readers.tables.fields import Row, rows

Star = tuple[int, str, list[str], list[float] | None]  # a line, its node, the neighbours and their weights


def table_rows(file: File, separator: str, start: int) -> Iterator[Row]:
    """Yield all rows from row `start` of the evidence on, without any empty columns to their left."""
    text, indent = file.text, file.sample.evidence.indent
    text.skip_to(file.sample.line_of(start))
    return (Row(line, fields[indent:]) for chunk in text for line, fields in rows(chunk, separator, text))


def add_stars(edges: Edges, stars: Iterable[Star]) -> None:
    id_of: dict[str, int] = {}
    ids, weights, lines = list[int](), list[float](), list[int]()

    def flush() -> None:
        try:
            edges.add(np.array(ids, dtype=np.int64).reshape(-1, 2), np.array(weights) if edges.meaning else None)
        except BadWeightError as fault:
            raise LineError(lines[fault.row], fault) from None
        del ids[:], weights[:], lines[:]

    for line, label, neighbours, values in stars:
        if not label:
            raise LineError(line, "the row's first field, its node, is empty. Fill it in, or remove the row")
        node = id_of.setdefault(label, len(id_of))
        for neighbour in neighbours:
            ids += node, id_of.setdefault(neighbour, len(id_of))
        weights += values or ()
        lines += [line] * len(neighbours)
        if len(lines) >= BLOCK:
            flush()
    flush()
    edges.add_nodes(np.arange(len(id_of)))
    edges.naming = lambda _: rank_text(list(id_of))
