"""Columns of labels and of weights, as arrays or lists."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from bisper.building import spool
from bisper.building.edges import BadWeightError, Edges
from bisper.building.limits import require_memory_and_disk
from bisper.building.ranking import rank_values
from bisper.errors import BisperError, Caution
from bisper.messages import message_of, option
from bisper.readers.no_value import gaps_in, unmasked
from bisper.readers.tables.numbers import Notation

_EXACT_FLOATS = 2**53
_NO_NODE = "an edge has None, NaN or a masked entry in place of a node. Drop that row"


def add_labelled_rows(edges: Edges, sources: Any, targets: Any, weights: Any) -> None:
    ends = _integer_ids(sources, targets)
    if ends is None:
        ends = _object_ids(edges, sources, targets)
    numbers = None if weights is None else as_numbers(weights, len(ends))
    add_rows(edges, ends[:, 0], ends[:, 1], numbers, lambda row: f"edge ({sources[row]}, {targets[row]}) in row {row}")


def add_rows(
    edges: Edges, sources: np.ndarray, targets: np.ndarray, weights: np.ndarray | None, where: Callable[[int], str]
) -> None:
    """Add edges between ids. `where` names the row of a bad weight."""
    require_memory_and_disk(0, len(sources) // 2, weights is not None)
    for start in range(0, len(sources), spool.BLOCK):
        part = slice(start, start + spool.BLOCK)
        try:
            edges.add(np.column_stack((sources[part], targets[part])), None if weights is None else weights[part])
        except BadWeightError as fault:
            raise BisperError(f"{where(start + fault.row)}: " + message_of(fault)) from None


def as_numbers(values: Any, count: int) -> np.ndarray:
    """Text is read as it would be in a file."""
    try:
        array = values if isinstance(values, list) else np.asarray(unmasked(values))
        if isinstance(array, list) or (array.dtype.kind in "OUT" and array.ndim == 1):
            notation = Notation.of(value.strip() for value in array[:1000] if isinstance(value, str))
            array = [notation.value(value.strip()) if isinstance(value, str) else value for value in array]
        if np.iscomplexobj(array):
            raise TypeError("they are complex")
        numbers = np.asarray(array, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as cause:
        fault = str(cause) if isinstance(cause, BisperError) else f"a weight is no real number ({cause}). Correct it"
        raise BisperError(f"{fault}, or drop all weights with " + option(weights="ignore")) from cause
    if numbers.shape != (count,):
        raise BisperError(f"expected one weight for each of the {count:,} edges, not an array of shape {numbers.shape}")
    return numbers


def _integer_ids(sources: Any, targets: Any) -> np.ndarray | None:
    """Return the labels themselves, if they are arrays of integers. Floats count, as beside a column of weights."""
    for column in (sources, targets):
        if not isinstance(column, np.ndarray) or column.dtype.kind not in "iuf":
            return None
        if gaps_in(column).any():
            raise BisperError(_NO_NODE)
        if column.dtype.kind == "u" and column.max(initial=0) >= 2**63:
            return None
        if column.dtype.kind == "f" and not ((np.abs(column) < _EXACT_FLOATS) & (column == np.rint(column))).all():
            raise BisperError(
                "node labels in a float array must be whole numbers below 2^53. "
                "Pass the labels as integers, and the weights apart"
            )
    return np.column_stack((sources.astype(np.int64, copy=False), targets.astype(np.int64, copy=False)))


def _object_ids(edges: Edges, sources: Any, targets: Any) -> np.ndarray:
    place: dict[Hashable, int] = {}
    try:
        pairs = zip(*_of_one_type(edges, sources, targets), strict=True)
        ids = [place.setdefault(label, len(place)) for pair in pairs for label in pair]
    except TypeError as cause:
        raise BisperError(f"a node label must be hashable: {cause}") from cause
    labels = [label.item() if isinstance(label, np.generic) else label for label in place]
    if any(label is None or (isinstance(label, float) and np.isnan(label)) for label in labels):
        raise BisperError(_NO_NODE)
    edges.naming = lambda _: rank_values(labels)
    return np.array(ids, dtype=np.int64).reshape(-1, 2)


def _of_one_type(edges: Edges, *columns: Any) -> list[list[Any]]:
    """One word in a column makes a CSV reader keep all of it as text, while the other column becomes integers."""
    lists = [column.tolist() if isinstance(column, np.ndarray) else column for column in columns]
    for at, column in enumerate(columns):
        has_integers = isinstance(column, np.ndarray) and column.dtype.kind in "iu"
        if has_integers and not set(texts := list(map(str, lists[at]))).isdisjoint(lists[1 - at]):
            edges.notes.append(Caution("one column has integers and the other text, so 2 and '2' are one node"))
            lists[at] = texts
    return lists
