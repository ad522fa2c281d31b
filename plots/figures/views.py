"""The figures of a result folder. A view that has nothing to show is None."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from plots.figures.curves import Curves
from plots.figures.scales import ErrorAxis, set_log_x
from plots.figures.sheet import GREY, Drawing, Sheet, house_style, marks, wrapped
from plots.results.folder import ROUNDING, Results
from plots.results.panels import Method, Panel, panels_of, setting_of, shown_errors
from plots.results.totals import PAIR_COUNTS, in_total
from plots.results.wording import duration, listed

MEAN_ERROR = "mean absolute error"
NOTABLE_SECONDS = 0.01
PREPARATION_LOOK: dict[str, Any] = {"linewidth": 2.2, "alpha": 0.25, "solid_capstyle": "butt"}


def all_views(results: Results) -> list[Drawing]:
    panels = panels_of(results)
    views = (error_vs_time, total_time, max_error_vs_eps, query_times, error_vs_work)
    return [drawing for view in views if (drawing := view(panels))]


@house_style()
def error_vs_time(panels: Sequence[Panel], *, in_pairs: bool = False, note: str = "") -> Drawing:
    """The paper's figure. With `in_pairs`, each row holds two panels on the same scales."""
    sheet = Sheet(panels, columns=2 if in_pairs or any(panel.is_certified for panel in panels) else 3)
    curves = Curves(sheet, _milliseconds, "mean_error")
    for place, (panel, axes) in enumerate(sheet):
        alike = [panel, panels[place ^ 1]] if in_pairs else [panel]
        cells = pd.concat([other.measured for other in alike])
        reaches = [_with_preparation(cell) for other in alike for _, cell in _notable_preparations(other)]
        set_log_x(axes, [*_milliseconds(cells), *reaches])
        scale = ErrorAxis(axes, curves.errors(cells), max(other.rounding for other in alike))
        curves.draw(axes, panel, scale)
        _draw_preparations(sheet, axes, panel, scale)
    sheet.note_machines()
    sheet.notes += filter(None, [note])
    caption = "Mean error against mean query time. Lower left is better."
    return sheet.finish("error_vs_time", caption, x_label="mean query time (ms)", y_label=MEAN_ERROR)


@house_style()
def total_time(panels: Sequence[Panel]) -> Drawing | None:
    """A row for each graph that has a certified truth, and a column for each number of pairs."""
    rows = [[in_total(panel, pairs) for pairs in PAIR_COUNTS] for panel in panels if panel.is_certified]
    if not rows:
        return None
    sheet = Sheet([panel for row in rows for panel in row], columns=len(PAIR_COUNTS), panel_height=1.9)
    curves = Curves(sheet, lambda cells: cells["mean_seconds"], "mean_error")
    for place, (panel, axes) in enumerate(sheet):
        errors = curves.errors(pd.concat([other.measured for other in rows[place // len(PAIR_COUNTS)]]))
        set_log_x(axes, panel.measured["mean_seconds"])
        curves.draw(axes, panel, ErrorAxis(axes, errors, panel.rounding))
    sheet.note_machines()
    sheet.notes.append("A total is the preparation plus the mean query time for each pair. Beaten cells are not drawn.")
    caption = "Mean error against the total time for 1, 100 and 10,000 pairs, with factors, eigenvalues and indexes."
    return sheet.finish("total_time", caption, x_label="total time (s)", y_label=MEAN_ERROR)


@house_style()
def max_error_vs_eps(panels: Sequence[Panel]) -> Drawing | None:
    panels = [panel for panel in panels if (panel.measured["eps"] > 0).any()]
    if not panels:
        return None
    sheet = Sheet(panels)
    curves = Curves(sheet, lambda cells: cells["eps"], "max_error")
    guarantee: dict[str, Any] = {"color": "black", "linewidth": 0.8, "linestyle": (0, (6, 2))}
    sheet.explain("guarantee: error = eps", **guarantee)
    for panel, axes in sheet:
        cells = curves.drawable(panel.measured)
        decades = set_log_x(axes, cells["eps"])
        scale = ErrorAxis(axes, [*curves.errors(cells), *cells["eps"]], panel.rounding)
        ends = np.maximum(10 ** np.array([decades.low, decades.high]), ROUNDING)
        axes.plot(ends, ends, **guarantee)
        axes.fill_between(ends, ends, max(axes.get_ylim()[1], ends[1]), color="#FBEDE6", linewidth=0, zorder=0)
        curves.draw(axes, panel, scale)
    caption = "The largest error of each cell against the eps that it was given. Above the line, eps was missed."
    return sheet.finish("max_error_vs_eps", caption, x_label="eps", y_label="largest absolute error")


@house_style()
def error_vs_work(panels: Sequence[Panel]) -> Drawing | None:
    panels = [panel for panel in panels if (_work(panel.measured) > 0).any()]
    if not panels:
        return None
    sheet = Sheet(panels)
    curves = Curves(sheet, _work, "mean_error")
    for panel, axes in sheet:
        cells = curves.drawable(panel.measured)
        set_log_x(axes, _work(cells))
        curves.draw(axes, panel, ErrorAxis(axes, curves.errors(cells), panel.rounding))
    idle = [m.style.title for panel in panels for m in panel.methods.values() if (_work(m.cells) == 0).any()]
    if idle:
        sheet.notes.append(f"Not drawn: cells of {listed(dict.fromkeys(idle))} that count no pushes or steps.")
    caption = "Mean error against counted work, which does not depend on the machine."
    return sheet.finish("error_vs_work", caption, x_label="edges pushed + walk steps, a query", y_label=MEAN_ERROR)


@house_style()
def query_times(panels: Sequence[Panel]) -> Drawing | None:
    panels = [panel for panel in panels if panel.measured["cell"].isin(panel.results.queries["cell"]).any()]
    if not panels:
        return None
    sheet = Sheet(panels, columns=2, panel_height=0.9 + 0.105 * max(len(panel.measured) for panel in panels))
    for panel, axes in sheet:
        _draw_spreads(axes, panel)
    sheet.explain("median", color=GREY, marker="o", linestyle="")
    sheet.explain("middle half", color=GREY, linewidth=3.5, alpha=0.45, solid_capstyle="butt")
    sheet.explain("fastest to slowest", color=GREY, linewidth=0.7)
    sheet.explain_hollow(pd.concat([panel.measured for panel in panels]))
    sheet.note_machines()
    return sheet.finish("query_times", "The spread of the query times within each cell.", x_label="query time (ms)")


def _milliseconds(cells: pd.DataFrame) -> pd.Series:
    return cells["mean_seconds"] * 1e3


def _work(cells: pd.DataFrame) -> pd.Series:
    return cells["mean_edges_pushed"].fillna(0) + cells["mean_walk_steps"].fillna(0)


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
    notable = _notable_preparations(panel)
    for method, cell in notable:
        times = [1e3 * cell["mean_seconds"], _with_preparation(cell)]
        error = shown_errors(method.cells)[cell.name]
        axes.plot(times, scale.place([error] * 2), color=method.style.colour, **PREPARATION_LOOK)
    if notable:
        sheet.explain("with its share of preparation", color=GREY, **PREPARATION_LOOK)
        costs = "; ".join(
            f"{method.style.title} {duration(cell['preparation'])}".replace(" ", "\N{NO-BREAK SPACE}")
            for method, cell in notable
        )
        where = f" ({panel.title})" if len(sheet.panels) > 1 else ""
        sheet.notes.append(f"Preparation{where}, paid once and not in the query times: {costs}.")


def _draw_spreads(axes: Axes, panel: Panel) -> None:
    times = {cell: rows["seconds"].to_numpy(float) * 1e3 for cell, rows in panel.results.queries.groupby("cell")}
    rows = [
        (method, cell)
        for method in panel.methods.values()
        for curve in method.curves().values()
        for _, cell in curve.iterrows()
        if cell["cell"] in times
    ]
    set_log_x(axes, np.concatenate([times[cell["cell"]] for _, cell in rows]))
    for row, (method, cell) in enumerate(rows):
        least, lower, median, upper, most = np.quantile(times[cell["cell"]], [0, 0.25, 0.5, 0.75, 1])
        colour = method.style.colour
        axes.plot([least, most], [row, row], color=colour, linewidth=0.7)
        axes.plot([lower, upper], [row, row], color=colour, linewidth=3.5, alpha=0.45, solid_capstyle="butt")
        axes.plot([median], [row], **marks(method.style, hollow=cell["status"] == "partial"))
    labels = [", ".join(filter(None, [method.style.title, setting_of(cell, method.varied)])) for method, cell in rows]
    axes.set_yticks(range(len(rows)), [wrapped(_clipped(label)) for label in labels], fontsize=6)
    axes.set_ylim(len(rows) - 0.3, -0.7)
    axes.tick_params(axis="y", length=0)


def _clipped(label: str, most: int = 48) -> str:
    """A label that leaves its panel room. The end stays, because it tells the cells apart."""
    return label if len(label) <= most else f"{label[: most // 2]}…{label[-most // 2 :]}"
