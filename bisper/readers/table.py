"""Reads the rows of a table whose layout is known: by the kernel where it can, else line by line."""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from bisper.building.edges import BadWeightError, Edges
from bisper.errors import BisperError
from bisper.graph.labels import rank_text
from bisper.readers.fields import Row, rows, weight_attribute
from bisper.readers.layout import Layout
from bisper.readers.source import LineError
from bisper.readers.text import Chunk, Text

# Below this, reading line by line takes less time than loading the kernel.
SCANNED_FROM_BYTES = 2**18


class TableReader:
    """A label's id is the label itself where the kernel read it, and a negative number where it is kept as text."""

    def __init__(self, edges: Edges, layout: Layout, recode: Callable[[np.ndarray], np.ndarray] = np.asarray) -> None:
        self.comments: set[str] = set()
        self._edges = edges
        self._layout = layout
        self._recode = recode
        self._id_of_text: dict[str, int] = {}

    def read(self, text: Text) -> None:
        for chunk in text:
            if len(chunk.content) < SCANNED_FROM_BYTES or not self._scan(chunk):
                self._read_rows(rows(chunk, self._layout.separator, text, self.comments))

    def naming(self, ids: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        texts = list(reversed(self._id_of_text))
        integers = ids[len(texts) :]
        if not texts:
            return ids, np.arange(len(ids))
        labels, ranks = rank_text(texts)
        if labels.dtype == object:
            return rank_text(texts + [str(label) for label in integers.tolist()]) if len(integers) else (labels, ranks)
        return np.unique(np.concatenate((labels[ranks], integers)), return_inverse=True)

    def _scan(self, chunk: Chunk) -> bool:
        from bisper.readers.scanner import scan  # imports numba

        if scanned := scan(chunk.content, self._layout):
            with suppress(BadWeightError):
                self._edges.add(self._recode(scanned[0]), scanned[1])
                return True
        return False

    def _read_rows(self, found: Iterator[Row]) -> None:
        layout, known = self._layout, self._id_of_text
        header = list(layout.header)
        lines, ids, weights = [], [], []
        for line, fields in found:
            try:
                if fields == header or (layout.ids and not self._is_edge(fields)):
                    continue
                for label in layout.labels_of(fields):
                    ids.append(known.setdefault(label, ~len(known)) if layout.ids is None else _id(label, layout.ids))
                if layout.weight is not None:
                    weights.append(layout.weight_of(fields, layout.weight))
                elif layout.has_attributes and len(fields) > 2:
                    self._require_no_weight(fields[2])
            except BisperError as fault:
                raise LineError(line, fault) from None
            lines.append(line)
        ends = self._recode(np.array(ids, dtype=np.int64).reshape(-1, 2))
        try:
            self._edges.add(ends, None if layout.weight is None else np.array(weights))
        except BadWeightError as fault:
            raise LineError(lines[fault.row], fault) from None

    def _is_edge(self, fields: list[str]) -> bool:
        keyword = self._layout.keyword
        if fields[0] in self._layout.skipped:
            return False
        if keyword and fields[0] != keyword:
            raise BisperError(f"expected a line that starts with {keyword!r}, not {fields[0][:30]!r}")
        return True

    def _require_no_weight(self, field: str) -> None:
        if self._edges.rules.weights != "ignore" and (weight_attribute(field) or not field.startswith("{")):
            raise BisperError("this row has a weight, and earlier rows have none. Mend them, or use --weights ignore")


def _id(field: str, ids: range) -> int:
    if not (field.isascii() and field.isdigit() and len(field) < 20 and int(field) in ids):
        raise BisperError(f"expected a node number from {ids.start} to {ids.stop - 1:,}, not {field[:30]!r}")
    return int(field)
