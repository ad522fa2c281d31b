"""The figures of a result folder. A view that has nothing to show is None."""

from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from plots.figures.curves import Column, Curves
from plots.figures.files import Drawing, tex_failure
from plots.figures.look import OUR_LOOK, Look, literal, points_of
from plots.figures.scales import ErrorAxis, set_log_x
from plots.figures.sheet import Sheet, grey, marks
from plots.results.folder import ROUNDING, Results
from plots.results.panels import Method, Panel, panels_of, setting_of, shown_errors
from plots.results.totals import PAIR_COUNTS, in_total
from plots.results.wording import counted, duration, listed

View = TypeVar("View", bound=Callable[..., Drawing | None])

MEAN_ERROR = "mean absolute error"
NOTABLE_SECONDS = 0.01
PREPARATION_LOOK: dict[str, Any] = {"linewidth": 2.2, "alpha": 0.25, "solid_capstyle": "butt"}

_MEAN_ERRORS, _MILLISECONDS = Column("mean_error", positive=False), Column("mean_seconds", 1e3)


def in_look(view: View) -> View:
    """Run a view in the style of its second argument."""

    @wraps(view)
    def styled(panels: Sequence[Panel], look: Look = OUR_LOOK, **options: Any) -> Drawing | None:
        with look.applied():
            try:
                return view(panels, look, **options)
            except RuntimeError as cause:
                if look.style.get("text.usetex"):
                    raise tex_failure(cause) from cause
                raise

    return cast(View, styled)


def all_views(results: Results, look: Look = OUR_LOOK) -> list[Drawing]:
    panels = panels_of(results)
    views: list[Callable[..., Drawing | None]] = [
        error_vs_time,
        total_time,
        max_error_vs_eps,
        query_times,
        error_vs_work,
    ]
    return [drawing for view in views if (drawing := view(panels, look))]


@in_look
def error_vs_time(panels: Sequence[Panel], look: Look = OUR_LOOK, *, in_pairs: bool = False, note: str = "") -> Drawing:
    """The paper's figure. With `in_pairs`, each row holds two panels on the same scales."""
    columns = 2 if in_pairs or any(panel.is_certified for panel in panels) else 3
    sheet = Sheet(panels, look, columns=columns, fixed_rows=in_pairs)
    curves = Curves(sheet, _MILLISECONDS, _MEAN_ERRORS)
    for place, (panel, axes) in enumerate(sheet):
        alike = [panel, panels[place ^ 1]] if in_pairs else [panel]
        cells = pd.concat([other.measured for other in alike])
        reaches = [_with_preparation(cell) for other in alike for _, cell in _notable_preparations(other)]
        set_log_x(axes, [*curves.positions(cells), *reaches])
        scale = ErrorAxis(axes, curves.heights(cells), max(other.rounding for other in alike))
        curves.draw(axes, panel, scale)
        _draw_preparations(sheet, axes, panel, scale)
    _note_preparations(sheet)
    sheet.note_clocks()
    sheet.notes += filter(None, [note])
    caption = "Mean error against mean query time. Lower left is better."
    return sheet.finish("error_vs_time", caption, x_label="mean query time (ms)", y_label=MEAN_ERROR)


@in_look
def total_time(
    panels: Sequence[Panel], look: Look = OUR_LOOK, *, counts: Sequence[int] = PAIR_COUNTS
) -> Drawing | None:
    """A row for each graph that has a certified truth, and a column for each number of pairs."""
    panels = [panel for panel in panels if panel.is_certified or look.axes]
    rows = [[in_total(panel, pairs) for pairs in counts] for panel in panels]
    if not rows:
        return None
    sheet = Sheet(
        [panel for row in rows for panel in row], look, columns=len(counts), fixed_rows=True, panel_height=1.9
    )
    curves = Curves(sheet, Column("mean_seconds"), _MEAN_ERRORS)
    for place, (panel, axes) in enumerate(sheet):
        row, column = divmod(place, len(counts))
        errors = curves.heights(pd.concat([other.measured for other in rows[row]]))
        set_log_x(axes, panel.measured["mean_seconds"])
        curves.draw(axes, panel, ErrorAxis(axes, errors, panel.rounding))
        axes.tick_params(labelleft=column == 0)
        # The graph is named once, above the middle of its row.
        graph = literal(panels[row].graph_title, sheet.width - 0.9, points_of("axes.titlesize"))
        axes.set_title(f"{graph}\n" * (column == len(counts) // 2) + counted(counts[column], "pair"))
    sheet.note_clocks()
    sheet.notes.append(
        "A total is the preparation plus the mean query time for each pair. "
        "A setting is not drawn if another of its method is both faster and more accurate."
    )
    caption = "Mean error against the total time for 1, 100 and 10,000 pairs, with factors, eigenvalues and indexes."
    return sheet.finish("total_time", caption, x_label="total time (s)", y_label=MEAN_ERROR)


@in_look
def max_error_vs_eps(panels: Sequence[Panel], look: Look = OUR_LOOK) -> Drawing | None:
    panels = [panel for panel in panels if (panel.measured["eps"] > 0).any()]
    if not panels:
        return None
    sheet = Sheet(panels, look)
    curves = Curves(sheet, Column("eps"), Column("max_error", positive=False))
    guarantee: dict[str, Any] = {"color": "black", "linewidth": 0.8, "linestyle": (0, (6, 2))}
    sheet.explain("guarantee: error = eps", **guarantee)
    for panel, axes in sheet:
        cells = curves.drawable(panel.measured)
        decades = set_log_x(axes, cells["eps"])
        scale = ErrorAxis(axes, [*curves.heights(cells), *cells["eps"]], panel.rounding)
        ends = np.maximum(10 ** np.array([decades.low, decades.high]), ROUNDING)
        axes.plot(ends, ends, **guarantee)
        axes.fill_between(ends, ends, max(axes.get_ylim()[1], ends[1]), color="#FBEDE6", linewidth=0, zorder=0)
        curves.draw(axes, panel, scale)
    caption = "The largest error of each cell against the eps that it was given. Above the line, eps was missed."
    return sheet.finish("max_error_vs_eps", caption, x_label="eps", y_label="largest absolute error")


@in_look
def error_vs_work(panels: Sequence[Panel], look: Look = OUR_LOOK) -> Drawing | None:
    panels = [panel for panel in panels if (panel.measured["work"] > 0).any()]
    if not panels:
        return None
    sheet = Sheet(panels, look)
    curves = Curves(sheet, Column("work"), _MEAN_ERRORS)
    for panel, axes in sheet:
        set_log_x(axes, curves.positions(panel.measured))
        curves.draw(axes, panel, ErrorAxis(axes, curves.heights(panel.measured), panel.rounding))
    idle = [m.style.title for panel in panels for m in panel.methods.values() if (m.cells["work"] == 0).any()]
    if idle:
        sheet.notes.append(f"Not drawn: cells of {listed(dict.fromkeys(idle))} that count no pushes or steps.")
    caption = "Mean error against counted work, which does not depend on the machine."
    return sheet.finish("error_vs_work", caption, x_label="edges pushed + walk steps, a query", y_label=MEAN_ERROR)


@in_look
def query_times(panels: Sequence[Panel], look: Look = OUR_LOOK) -> Drawing | None:
    panels = [panel for panel in panels if panel.runs["cell"].isin(panel.results.queries["cell"]).any()]
    if not panels:
        return None
    sheet = Sheet(panels, look, columns=2, panel_height=0.9 + 0.105 * max(len(panel.measured) for panel in panels))
    for panel, axes in sheet:
        _draw_quantiles(sheet, axes, panel)
        # The labels push the axes to the right, where a centred title would leave the figure.
        axes.title.set(x=1, horizontalalignment="right")
    sheet.explain("median", color=grey(), marker="o", linestyle="")
    sheet.explain("middle half", color=grey(), linewidth=3.5, alpha=0.45, solid_capstyle="butt")
    sheet.explain("fastest to slowest", color=grey(), linewidth=0.7)
    sheet.explain_hollow(pd.concat([panel.measured for panel in panels]))
    sheet.note_clocks()
    return sheet.finish("query_times", "The spread of the query times within each cell.", x_label="query time (ms)")


def _with_preparation(cell: pd.Series) -> float:
    return 1e3 * (cell["mean_seconds"] + cell["preparation"] / cell["planned_queries"])


def _notable_preparations(panel: Panel) -> list[tuple[Method, pd.Series]]:
    """For each method, the cell whose preparation weighs most, if it adds a quarter to the time of its queries."""
    notable = []
    for method in panel.methods.values():
        cells = method.cells[method.cells["preparation"] >= NOTABLE_SECONDS]
        weight = cells["preparation"] / (cells["mean_seconds"] * cells["planned_queries"])
        if weight.max() >= 0.25:
            notable.append((method, cells.loc[weight.idxmax()]))
    return notable


def _draw_preparations(sheet: Sheet, axes: Axes, panel: Panel, scale: ErrorAxis) -> None:
    for method, cell in _notable_preparations(panel):
        times = [1e3 * cell["mean_seconds"], _with_preparation(cell)]
        error = shown_errors(method.cells)[cell.name]
        axes.plot(times, scale.place([error] * 2), color=sheet.style_of(method).colour, **PREPARATION_LOOK)
        sheet.explain("with its share of preparation", color=grey(), **PREPARATION_LOOK)


def _note_preparations(sheet: Sheet) -> None:
    """Give each method's range over the panels, which keeps the note short."""
    times: dict[str, list[float]] = {}
    for _, cell in (notable for panel in sheet.panels for notable in _notable_preparations(panel)):
        times.setdefault(cell["algorithm_title"], []).append(cell["preparation"])
    ranges = {title: " to ".join(dict.fromkeys(map(duration, (min(own), max(own))))) for title, own in times.items()}
    if costs := "; ".join(f"{title} {text}".replace(" ", "\N{NO-BREAK SPACE}") for title, text in ranges.items()):
        sheet.notes.append(f"Preparation, paid once and not in the query times: {costs}.")


def _draw_quantiles(sheet: Sheet, axes: Axes, panel: Panel) -> None:
    queries = panel.results.queries.merge(panel.runs[["cell", "point"]], on="cell")
    times = {point: rows["seconds"].to_numpy(float) * 1e3 for point, rows in queries.groupby("point")}
    rows = [
        (method, cell)
        for method in panel.methods.values()
        for curve in method.curves().values()
        for _, cell in curve.iterrows()
        if cell["point"] in times
    ]
    set_log_x(axes, np.concatenate([times[cell["point"]] for _, cell in rows]))
    for row, (method, cell) in enumerate(rows):
        least, lower, median, upper, most = np.quantile(times[cell["point"]], [0, 0.25, 0.5, 0.75, 1])
        style = sheet.style_of(method)
        axes.plot([least, most], [row, row], color=style.colour, linewidth=0.7)
        axes.plot([lower, upper], [row, row], color=style.colour, linewidth=3.5, alpha=0.45, solid_capstyle="butt")
        axes.plot([median], [row], **marks(style, hollow=cell["status"] == "partial"))
    labels = [", ".join(filter(None, [method.style.title, setting_of(cell, method.varied)])) for method, cell in rows]
    size = 0.75 * points_of("ytick.labelsize")
    most_characters = int(72 * sheet.panel_width / size)  # which leaves the bars two fifths of the panel
    axes.set_yticks(range(len(rows)), [literal(_clipped(label, most_characters)) for label in labels], fontsize=size)
    axes.set_ylim(len(rows) - 0.3, -0.7)
    axes.tick_params(axis="y", length=0)
    axes.grid(visible=False, axis="y")


def _clipped(label: str, most: int) -> str:
    """Shorten a label, first by its spaces and then in its middle. The end stays, because it tells the cells apart."""
    label = label if len(label) <= most else label.replace(" = ", "=")
    return label if len(label) <= most else f"{label[: most // 3]}…{label[most // 3 - most :]}"
