"""Frames of pandas, polars and Arrow. Their first rows go as text to the decision that files go to."""

import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bisper.building.edges import Edges
from bisper.building.ranking import rank_values
from bisper.errors import BisperError
from bisper.readers.no_value import gaps_in
from bisper.readers.objects.columns import add_labelled_rows, as_numbers
from bisper.readers.objects.matrices import matrix_edges
from bisper.readers.options import Options
from bisper.readers.tables.decision import (
    decide_columns,
    find_matrix,
    matrix_doubts,
    matrix_labels,
    require_no_cross_table,
)
from bisper.readers.tables.evidence import SAMPLE_ROWS, Evidence, Grid
from bisper.readers.tables.names import find_name, named_ends

GIVEN_WEIGHTS = "the argument `weights`"
_SAMPLE_CELLS = 200_000


@dataclass(frozen=True)
class Frame:
    names: list[str]  # "" for a column that has none
    length: int
    column: Callable[[int], np.ndarray]  # with None or NaN in its gaps
    index: np.ndarray | None = None  # pandas' labels of the rows, or None where they are just counted
    headings: list[Any] | None = None  # the names, where they need not be text


def is_instance(value: Any, module: str, *names: str) -> bool:
    """Test `isinstance` without an import, since no object comes from a module that was never loaded."""
    return any(isinstance(value, getattr(sys.modules.get(module), name, ())) for name in names)


def as_frame(value: Any, options: Options) -> Frame | None:
    if is_instance(value, "pandas", "Series") and value.index.nlevels > 1:
        value = value.to_frame("weight" if value.name is None else value.name)
    if is_instance(value, "pandas", "DataFrame"):
        return _from_pandas(value, options)
    if is_instance(value, "polars", "DataFrame", "LazyFrame"):
        frame = value.lazy().collect()
        return Frame(frame.columns, frame.height, lambda at: frame.to_series(at).to_numpy())
    if is_instance(value, "pyarrow", "Table", "RecordBatch"):
        return Frame(value.schema.names, value.num_rows, lambda at: _from_arrow(value.column(at)))
    return None


def _from_arrow(column: Any) -> np.ndarray:
    return np.fromiter(column.to_pylist(), object) if column.null_count else column.to_numpy(zero_copy_only=False)


def _from_pandas(frame: Any, options: Options) -> Frame:
    names, levels = list(map(str, frame.columns)), ["" if name is None else str(name) for name in frame.index.names]
    is_wanted = any(find_name(name, levels) and not find_name(name, names) for name in options.columns)
    has_ends = named_ends(levels) or (not named_ends(names) and named_ends([*levels, *names]))
    if is_wanted or has_ends or (len(levels) > 1 and len(names) < 2):
        frame = frame.rename_axis([level or f"level_{at}" for at, level in enumerate(levels)])
        if levels[2:] == ["key"] and "key" not in options.columns:  # it tells a multigraph's parallel edges apart
            frame = frame.droplevel(2)
        frame = frame.reset_index(allow_duplicates=True)

    def column(at: int) -> np.ndarray:
        series = frame.iloc[:, at]
        return (
            series.to_numpy(object, na_value=None) if series.dtype.kind != "f" and series.hasnans else series.to_numpy()
        )

    index = frame.index.to_numpy() if len(frame) <= _SAMPLE_CELLS else None
    return Frame(list(map(str, frame.columns)), len(frame), column, index, frame.columns.tolist())


def frame_edges(frame: Frame, given: Any, options: Options, format: str, prefers_edges: bool = False) -> Edges:
    """`given` are weights that came apart. With `prefers_edges`, a frame is a matrix only if its names say so."""
    if len(frame.names) < 2:
        raise BisperError(f"a frame of edges needs two columns of nodes, and this one has {frame.names}")
    count = min(frame.length, SAMPLE_ROWS, max(10, _SAMPLE_CELLS // len(frame.names)))
    arrays = [frame.column(at) for at in range(len(frame.names))]
    rows = [list(row) for row in zip(*(map(_text, array[:count].tolist()) for array in arrays), strict=True)]
    names = frame.names if any(frame.names) else []
    if names and not options.columns and given is None and options.format != "edges":
        if grid := _find_matrix(frame, rows, options, prefers_edges):
            return _labelled_matrix(frame, arrays, grid, options, format)
        _require_no_cross_table(frame, arrays)
        if options.format == "matrix":
            raise BisperError("an adjacency matrix is a square block of numbers, and this table is none")
    edges = Edges(options.rules, format)
    table = Evidence(rows, 0, names, has_all_rows=count == frame.length, is_padded=True)
    ends, weight = decide_columns(table, options if given is None else replace(options, weights="ignore"), edges)
    sources, targets = arrays[ends[0]], arrays[ends[1]]
    if (gaps := gaps_in(sources) | gaps_in(targets)).any():
        raise BisperError(f"row {np.argmax(gaps)} lacks a node. If NA is a label, read with keep_default_na=False")
    weights = given if given is not None and edges.use_weights(GIVEN_WEIGHTS) else None
    add_labelled_rows(edges, sources, targets, weights if weight is None else arrays[weight])
    return edges


def _text(value: Any) -> str:
    if isinstance(value, float):
        return "" if np.isnan(value) else str(int(value)) if value.is_integer() else repr(value)
    return "" if value is None else str(value)


def _row_labels(frame: Frame) -> list[Any]:
    return list(range(frame.length)) if frame.index is None else frame.index.tolist()


def _require_no_cross_table(frame: Frame, arrays: list[np.ndarray]) -> None:
    if frame.index is not None and all(array.dtype.kind in "biuf" for array in arrays):
        require_no_cross_table(frame.index.tolist(), frame.names)


def _find_matrix(frame: Frame, rows: list[list[str]], options: Options, prefers_edges: bool) -> Grid | None:
    if not rows or len(frame.names) - frame.length not in (0, 1):
        return None
    lines = [frame.names, *rows]
    if len(frame.names) == frame.length:
        labels = ["", *map(_text, _row_labels(frame))]
        lines = [[label, *line] for label, line in zip(labels, lines, strict=False)]
    table = Evidence(lines, 1, lines[0], has_all_rows=len(rows) == frame.length, is_padded=True)
    is_numbered = frame.names == list(map(str, range(len(frame.names))))
    # Three rows of edges that were symmetric with a zero diagonal would end with a weight of 0.
    is_hollow_square = frame.length == 3 and rows == [list(column) for column in zip(*rows, strict=True)]
    is_hollow_square = is_hollow_square and all(rows[at][at] == "0" for at in range(3))
    if prefers_edges and is_numbered and frame.length <= 3 and not is_hollow_square:
        return None
    try:
        grid = find_matrix(table, replace(options, header=True))
    except BisperError:
        if prefers_edges:
            return None
        raise
    return grid if grid and grid.start == 1 and grid.size == frame.length and grid.row_names else None


def _labelled_matrix(frame: Frame, arrays: list[np.ndarray], grid: Grid, options: Options, format: str) -> Edges:
    row_labels = _row_labels(frame) if len(arrays) == frame.length else arrays[0].tolist()
    matrix = np.column_stack([as_numbers(array, frame.length) for array in arrays[-grid.size :]])
    labels = row_labels
    if grid.names_agree:
        place = {name: at for at, name in enumerate(grid.column_names)}
        order = [place.pop(_text(label), -1) for label in row_labels]
        if -1 in order:
            raise BisperError("the rows and the columns of this matrix have different names. Give them the same")
        matrix = matrix[:, order]
    elif matrix_labels(grid):
        labels = (frame.headings or frame.names)[-grid.size :]
    if len(set(labels)) < len(labels):
        raise BisperError("two rows of the matrix have one name. Tell them apart")
    edges = matrix_edges(
        np.where(np.isnan(matrix), 0, matrix), options, format.replace("rows of edges", "adjacency matrix")
    )
    edges.notes += matrix_doubts(grid)
    edges.naming = lambda _: rank_values(labels)
    return edges
