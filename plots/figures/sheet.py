"""What every figure shares: a grid of panels at a paper's size, with one legend and the notes beneath it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import matplotlib
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D

from plots.figures.files import Drawing
from plots.figures.look import USUAL_POINTS, Look, literal, points_of
from plots.results.cautions import cautions, who_timed_itself
from plots.results.panels import DIVERGED, Method, Panel, Style, processors, reports_no_time, split_titles
from plots.results.wording import counted, listed

MARGIN = 0.06  # inches, as are all sizes here
PAGE_WIDTH, LONE_PANEL_WIDTH = 7.0, 5.6

_ROOMY_PANEL, _NARROWEST_PANEL, _TALLEST_GRID = 2.2, 1.5, 6.5
_NOTE_SIZE = 0.93  # of the legend's text
_HIGHLIGHT = 1.35  # the subject's markers are larger by this, and its lines by its square


def grey() -> str:
    """Return the colour of notes and keys. A style with light text has a dark ground, so it gets a light grey."""
    return "#BBBBBB" if sum(to_rgb(matplotlib.rcParams["text.color"])) > 1.8 else "#555555"


def marks(style: Style, *, hollow: bool = False) -> dict[str, Any]:
    size = matplotlib.rcParams["lines.markersize"] * (1.55 if style.marker == "*" else 1)  # a star has little ink
    return {
        "color": style.colour,
        "marker": style.marker,
        "markerfacecolor": "white" if hollow else style.colour,
        "markersize": size * (_HIGHLIGHT if style.is_subject else 1),
    }


def stroke(style: Style) -> dict[str, Any]:
    width = matplotlib.rcParams["lines.linewidth"] * (_HIGHLIGHT**2 if style.is_subject else 1)
    return {"color": style.colour, "linewidth": width}


class Sheet:
    """A figure in the making. Use it inside `look.applied()`.

    `columns` is the most that suit the figure. A narrow figure gets fewer, unless its rows have a meaning of their own.
    """

    def __init__(
        self,
        panels: Sequence[Panel],
        look: Look,
        *,
        columns: int = 3,
        fixed_rows: bool = False,
        panel_height: float | None = None,
    ) -> None:
        self.panels, self.look = panels, look
        self.legend: dict[str, Line2D] = {}
        self.notes: list[str] = []
        self.columns = min(len(panels), 2 if len(panels) == 4 else columns)
        self._colours = self._users_colours()
        if look.axes:
            self.axes, self.figure = [look.axes], look.axes.figure.figure
            self.width = look.axes.get_window_extent().width / self.figure.dpi
        else:
            self.width = look.width or (LONE_PANEL_WIDTH if self.columns == 1 else PAGE_WIDTH)
            self._lay_out(fixed_rows, panel_height)
        self.heading, titles = "", [panel.title for panel in panels]
        if self.columns > 1 and self.panel_width < _ROOMY_PANEL and not fixed_rows:
            self.heading, titles = split_titles(panels)
        for title, axes in zip(titles, self.axes, strict=True):
            axes.set_title(literal(title, self.panel_width - 0.4, points_of("axes.titlesize")))

    def __iter__(self) -> Iterator[tuple[Panel, Axes]]:
        return zip(self.panels, self.axes, strict=True)

    @property
    def panel_width(self) -> float:
        return self.width / self.columns

    @property
    def row_height(self) -> float:
        return math.inf if self.look.axes else self.grid_height / math.ceil(len(self.axes) / self.columns)

    def style_of(self, method: Method) -> Style:
        return replace(method.style, colour=self._colours.get(method.name, method.style.colour))

    def explain(self, label: str, **look: Any) -> None:
        """Add a legend entry, once."""
        self.legend.setdefault(label, Line2D([], [], **look))

    def explain_hollow(self, cells: pd.DataFrame) -> None:
        if (cells["status"] == "partial").any():
            self.explain("only some pairs finished", linestyle="", **marks(Style("", grey(), "o"), hollow=True))

    def note_clocks(self) -> None:
        """Say where the times come from, for a figure that shows times."""
        if len(cpus := processors(self.panels)) > 1:
            self.notes.append(f"The times come from different machines, and are not comparable: {'; '.join(cpus)}.")
        self.notes += who_timed_itself(self.panels)

    def finish(self, name: str, caption: str, *, x_label: str, y_label: str = "") -> Drawing:
        for place, axes in enumerate(self.axes):
            if place + self.columns >= len(self.axes):
                axes.set_xlabel(literal(x_label, max(1.0, self.panel_width - 0.45), points_of("axes.labelsize")))
            if place % self.columns == 0:
                axes.set_ylabel(literal(y_label, self.row_height - 0.1, points_of("axes.labelsize")))
        self.notes += [*self._absent_cells(), *self._left_out(), *cautions(self.panels)]
        if self.look.axes:
            self._annotate(self.look.axes)
        else:
            self._add_footer()
        return Drawing(name, caption, self.figure, self.look)

    def _lay_out(self, fixed_rows: bool, panel_height: float | None) -> None:
        count, scale = len(self.panels), points_of("font.size") / USUAL_POINTS
        if not fixed_rows:
            most, self.columns = self.columns, min(self.columns, max(1, int(self.width / (scale * _ROOMY_PANEL))))
            while self.columns < most and self.width / (self.columns + 1) >= scale * _NARROWEST_PANEL:
                if panel_height or math.ceil(count / self.columns) * self._panel_height(scale) <= _TALLEST_GRID:
                    break
                self.columns += 1
        rows = math.ceil(count / self.columns)
        self.grid_height = rows * (scale * panel_height if panel_height else self._panel_height(scale))
        self.figure = Figure(figsize=(self.width, self.grid_height))
        FigureCanvasAgg(self.figure)
        self.axes = [self.figure.add_subplot(rows, self.columns, place + 1) for place in range(count)]

    def _panel_height(self, scale: float) -> float:
        if size := self.look.style.get("figure.figsize"):
            return max(self.panel_width * size[1] / size[0], 1.5 * scale)
        return 0.43 * self.panel_width + scale * (1.3 if self.width > 5 else 0.85)

    def _users_colours(self) -> dict[str, str]:
        """A style sheet's cycle of colours replaces the methods' own. The subject takes the first."""
        cycle = self.look.style.get("axes.prop_cycle")
        if not (colours := cycle.by_key().get("color") if cycle else None):
            return {}
        cells = self.panels[0].results.cells.sort_values("is_subject", ascending=False, kind="stable")
        return {name: to_hex(colours[place % len(colours)]) for place, name in enumerate(cells["algorithm"].unique())}

    def _absent_cells(self) -> Iterator[str]:
        absent = pd.concat([panel.cells.drop(index=panel.runs.index) for panel in self.panels])
        absent = absent[~reports_no_time(absent)]  # a caution tells of these
        diverged = absent["mean_relative_error"] > DIVERGED
        reasons = (
            "that failed, finished no query or gave no finite error",
            f"with a mean relative error above {DIVERGED:,.0f}",
        )
        for cells, reason in zip((absent[~diverged], absent[diverged]), reasons, strict=True):
            if len(cells):
                methods = listed(cells["algorithm_title"].unique())
                yield f"Not drawn: {counted(len(cells), 'cell')} of {methods} {reason}."

    def _left_out(self) -> Iterator[str]:
        rows = pd.concat([panel.left_out for panel in self.panels]).drop_duplicates()
        cases = [f"{listed(of['algorithm_title'])} on {graph}" for graph, of in rows.groupby("dataset_title")]
        if cases:
            yield f"Left out, since they do not apply: {'; '.join(cases)}."

    def _note_text(self) -> tuple[str, float]:
        size = _NOTE_SIZE * points_of("legend.fontsize")
        return "\n".join(literal(note, self.width, size) for note in self.notes), size

    def _labels(self) -> list[str]:
        inches = min(self.width - 0.6, 3.4)
        return [literal(label, inches, points_of("legend.fontsize")) for label in self.legend]

    def _annotate(self, axes: Axes) -> None:
        if self.legend:
            axes.legend(list(self.legend.values()), self._labels())
        if self.notes:
            text, size = self._note_text()
            place: dict[str, Any] = {"xycoords": (axes, axes.xaxis.label), "textcoords": "offset points"}
            axes.annotate(text, (0, 0), (0, -4), va="top", size=size, color=grey(), **place)

    def _add_footer(self) -> None:
        """Measure the notes and the legend, and make the figure taller by that much."""
        inches = self.figure.dpi_scale_trans
        height = MARGIN
        if self.notes:
            text, size = self._note_text()
            notes = self.figure.text(MARGIN, height, text, transform=inches, va="bottom", size=size, color=grey())
            height += notes.get_window_extent().height / self.figure.dpi + MARGIN
        if self.legend:
            height += self._add_legend(height)
        top = 0.0
        if self.heading:
            size = points_of("axes.titlesize")
            place: dict[str, Any] = {"transform": inches, "ha": "center", "va": "bottom", "size": size}
            heading = self.figure.text(
                self.width / 2, height + self.grid_height, literal(self.heading, self.width, size), **place
            )
            top = heading.get_window_extent().height / self.figure.dpi + MARGIN
        total = self.grid_height + height + top
        self.figure.set_size_inches(self.width, total)
        ConstrainedLayoutEngine(rect=(0, height / total, 1, self.grid_height / total)).execute(self.figure)
        self.figure.align_ylabels()

    def _add_legend(self, bottom: float) -> float:
        """Add the legend in as many columns as fit, and return its height."""
        labels = self._labels()
        place: dict[str, Any] = {
            "loc": "lower center",
            "bbox_to_anchor": (self.width / 2, bottom),
            "bbox_transform": self.figure.dpi_scale_trans,
            "borderaxespad": 0,
        }
        for columns in range(min(len(labels), 6), 0, -1):
            legend = self.figure.legend(list(self.legend.values()), labels, ncols=columns, **place)
            box = legend.get_window_extent()
            if box.width / self.figure.dpi <= self.width - MARGIN or columns == 1:
                break
            legend.remove()
        return box.height / self.figure.dpi
