"""The figure of any column of the summary against any other, such as time against the graph's size."""

import re
from collections.abc import Sequence

import pandas as pd
from matplotlib.axis import Axis

from bisper.errors import BisperError
from plots.figures.curves import Column, Curves
from plots.figures.files import Drawing
from plots.figures.look import OUR_LOOK, Look
from plots.figures.scales import ErrorAxis, VerticalAxis, set_categories, set_scale
from plots.figures.sheet import Sheet
from plots.figures.views import MEAN_ERROR, in_look
from plots.results.folder import ERRORS, INTERNAL, column_of
from plots.results.panels import Panel
from plots.results.regrouping import along
from plots.results.selection import require_known
from plots.results.wording import listed

# The label and the unit of an axis. Any other column is labelled with its name.
_KNOWN = {
    "mean_error": (MEAN_ERROR, 1.0),
    "max_error": ("largest absolute error", 1.0),
    "mean_relative_error": ("mean relative error", 1.0),
    "mean_seconds": ("mean query time (ms)", 1e3),
    "mean_wall_seconds": ("mean query time with the pipe (ms)", 1e3),
    "prepare_seconds": ("time to prepare (s)", 1.0),
    "index_seconds": ("time to build the index (s)", 1.0),
    "index_bytes": ("size of the index (MB)", 1e-6),
    "peak_bytes": ("peak memory (MB)", 1e-6),
    "mean_edges_pushed": ("edges pushed, a query", 1.0),
    "mean_walk_steps": ("walk steps, a query", 1.0),
    "mean_degree": ("mean degree", 1.0),
    "length": ("length L", 1.0),
    "pairs_name": ("query set", 1.0),
    "dataset": ("graph", 1.0),
    "algorithm": ("method", 1.0),
}


def check_columns(cells: pd.DataFrame, x: str, y: str) -> None:
    """Raise BisperError unless both columns have values, and those of `y` are numbers."""
    known = [name for name in cells if name not in INTERNAL and len(_filled(cells[name]))]
    for name in map(column_of, (x, y)):
        if name in cells and name not in known:
            raise BisperError(
                f"the column {name} is empty in the selected results, since none of their cells recorded it. "
                "Choose another column, or methods that have this one."
            )
        require_known("column", name, known)
    if not _is_numeric(cells[column_of(y)]):
        raise BisperError(f"the column {y} holds text, which only the horizontal axis takes. Swap x and y.")


@in_look
def y_vs_x(panels: Sequence[Panel], look: Look = OUR_LOOK, *, x: str, y: str) -> Drawing:
    """`panels` are the usual ones. Those that differ only in `x` are joined."""
    panels = along(panels, x)
    cells = pd.concat([panel.measured for panel in panels])
    across, upwards = _column(cells, column_of(x)), _column(cells, column_of(y))
    drawable = [
        panel for panel in panels if (across.has_place(panel.measured) & upwards.has_place(panel.measured)).any()
    ]
    sheet = Sheet(drawable or panels[:1], look)
    curves = Curves(sheet, across, upwards)
    for panel, axes in sheet:
        _set_horizontal(axes.xaxis, across, curves.positions(panel.measured))
        heights = curves.heights(panel.measured)
        curves.draw(
            axes, panel, ErrorAxis(axes, heights, panel.rounding) if y in ERRORS else VerticalAxis(axes, heights)
        )
    for column in (across, upwards):
        if len(absent := cells[~column.has_place(cells)]):
            sheet.notes.append(f"Not drawn, for lack of {column.name}: {listed(absent['algorithm_title'].unique())}.")
    if "seconds" in x + y:
        sheet.note_clocks()
    x_label, y_label = (_KNOWN.get(name, (name,))[0] for name in (x, y))
    name = re.sub(r"[^\w.-]", "_", f"{y}_vs_{x}")
    return sheet.finish(name, f"The {y_label} against the {x_label}.", x_label=x_label, y_label=y_label)


def _column(cells: pd.DataFrame, name: str) -> Column:
    if _is_numeric(cells[name]):
        return Column(name, _KNOWN.get(name, ("", 1.0))[1], positive=False)
    name = f"{name}_title" if name in ("dataset", "algorithm") else name
    return Column(name, positive=False, categories=tuple(_filled(cells[name]).map(str).unique()))


def _set_horizontal(axis: Axis, column: Column, positions: pd.Series) -> None:
    if column.categories:
        set_categories(axis, column.categories)
    else:
        set_scale(axis, positions)


def _filled(values: pd.Series) -> pd.Series:
    return values[values.notna() & (values.map(str) != "")]


def _is_numeric(values: pd.Series) -> bool:
    return bool(pd.to_numeric(_filled(values).map(str), errors="coerce").notna().all())
