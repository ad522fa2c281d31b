"""Reads the rows of a table whose layout is known: by the kernel where it can, else line by line."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from bisper.building.edges import BadWeightError, Edges
from bisper.building.limits import TooLargeError
from bisper.building.ranking import rank_text
from bisper.errors import BisperError
from bisper.messages import option
from bisper.readers.source import LineError
from bisper.readers.tables.fields import Row, rows, weight_attribute
from bisper.readers.tables.layout import Layout
from bisper.readers.text import Chunk, Text
from bisper.system.storage import StorageError

if TYPE_CHECKING:
    from bisper.readers.tables.vocabulary import Vocabulary

# Below this, reading line by line takes less time than loading the kernel.
SCANNED_FROM_BYTES = 2**18


class TableReader:
    """An id is the label itself where the kernel read an integer. Text has a negative id: odd if the kernel read it."""

    def __init__(self, edges: Edges, layout: Layout, recode: Callable[[np.ndarray], np.ndarray] = np.asarray) -> None:
        self.comments: set[str] = set()
        self._edges = edges
        self._layout = layout
        self._recode = recode
        self._id_of_text: dict[str, int] = {}
        self._vocabulary: Vocabulary | None = None

    def read(self, text: Text) -> None:
        has_scanned = False
        for chunk in text:
            has_scanned |= len(chunk.content) >= SCANNED_FROM_BYTES and self._layout.separator.isascii()
            if not (has_scanned and self._scan(chunk)):
                self._read_rows(rows(chunk, self._layout.separator, text, self.comments))

    def naming(self, ids: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        text_ids, integers = np.split(ids, [np.searchsorted(ids, 0)])
        if not len(text_ids):
            return ids, np.arange(len(ids))
        scanned = self._vocabulary.texts() if self._vocabulary else []
        known = np.array([*scanned, *self._id_of_text], dtype=object)
        texts = known[np.where(text_ids & 1, 0, len(scanned)) + (~text_ids >> 1)].tolist()
        if len(texts) < len(integers):  # they may be integers too, and then the others need not become text
            labels, ranks = rank_text(texts)
            if labels.dtype != object:
                return np.unique(np.concatenate((labels[ranks], integers)), return_inverse=True)
        return rank_text(texts + list(map(str, integers.tolist())))

    def _scan(self, chunk: Chunk) -> bool:
        """Return False if the chunk has a fault or a quote that spans lines. The general reader then reads it again."""
        from bisper.readers.tables import scanner, vocabulary  # these import numba

        layout, text = self._layout, np.frombuffer(chunk.content, dtype=np.uint8)
        ends, spans, weights, odd_lines = scanner.scan(text, layout)
        if 2 * len(odd_lines) > len(ends) + 100:
            return False
        if ends.min(initial=0) < 0:
            self._vocabulary = self._vocabulary or vocabulary.Vocabulary()
            self._vocabulary.number(text, ends, spans)
        try:
            if no_edges := self._fill_odd_rows(chunk, odd_lines, ends, weights):
                ends = np.delete(ends, no_edges, axis=0)
                weights = weights if layout.weight is None else np.delete(weights, no_edges)
            if layout.ids and len(ends) and (ends.min() < layout.ids.start or ends.max() >= layout.ids.stop):
                return False
            self._edges.add(self._recode(ends), None if layout.weight is None else weights)
        except (StorageError, TooLargeError):
            raise
        except BisperError:
            return False
        return True

    def _fill_odd_rows(self, chunk: Chunk, odd_lines: np.ndarray, ends: np.ndarray, weights: np.ndarray) -> list[int]:
        """Returns the rows that are no edges."""
        no_edges = []
        for row, start, stop in odd_lines.tolist():
            found = next(
                rows(Chunk(0, chunk.content[start : stop + 1]), self._layout.separator, iter(()), self.comments), None
            )
            if found is None or (edge := self._edge(found.fields)) is None:
                no_edges.append(row)
                continue
            ends[row] = edge[:2]
            if len(weights):
                weights[row] = edge[2]
        return no_edges

    def _read_rows(self, found: Iterator[Row]) -> None:
        lines, ids, weights = [], list[int](), []
        for line, fields in found:
            try:
                edge = self._edge(fields)
            except BisperError as fault:
                raise LineError(line, fault) from None
            if edge is not None:
                lines.append(line)
                ids += edge[:2]
                weights.append(edge[2])
        ends = self._recode(np.array(ids, dtype=np.int64).reshape(-1, 2))
        try:
            self._edges.add(ends, None if self._layout.weight is None else np.array(weights))
        except BadWeightError as fault:
            raise LineError(lines[fault.row], fault) from None

    def _edge(self, fields: list[str]) -> tuple[int, int, float] | None:
        layout = self._layout
        if fields[0] in layout.skipped or (layout.header and tuple(fields) == layout.header):
            return None
        if layout.keyword and fields[0] != layout.keyword:
            raise BisperError(f"expected a line that starts with {layout.keyword!r}, not {fields[0][:30]!r}")
        source, target = layout.labels_of(fields)
        if layout.weight is None and layout.attribute and len(fields) > 2:
            self._require_no_weight(fields[2])
        return (
            self._id(source),
            self._id(target),
            1.0 if layout.weight is None else layout.weight_of(fields, layout.weight),
        )

    def _id(self, label: str) -> int:
        if (ids := self._layout.ids) is None:
            return self._id_of_text.setdefault(label, -2 - 2 * len(self._id_of_text))
        if not (label.isascii() and label.isdigit() and len(label) < 20 and int(label) in ids):
            raise BisperError(f"expected a node number from {ids.start} to {ids.stop - 1:,}, not {label[:30]!r}")
        return int(label)

    def _require_no_weight(self, field: str) -> None:
        if self._edges.rules.weights != "ignore" and (weight_attribute(field) or not field.startswith("{")):
            raise BisperError(
                "this row has a weight, and earlier rows have none. Add theirs, or use " + option(weights="ignore")
            )
