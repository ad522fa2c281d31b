"""What every figure shares: a grid of panels at a paper's size, with one legend and the notes beneath it."""

import io
import math
import re
import textwrap
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib.style
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D

from bisper.system.storage import atomic_path
from plots.results.panels import Panel, Style, processors
from plots.results.wording import counted, listed

GREY = "#555555"
MARGIN = 0.06  # inches, as are all sizes here
PAGE_WIDTH, LONE_PANEL_WIDTH = 7.0, 5.6

_LOOK = {
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.linewidth": 0.6,
    "axes.axisbelow": True,
    "grid.color": "#E6E6E6",
    "grid.linewidth": 0.5,
    "xtick.labelsize": 7.5,
    "ytick.labelsize": 7.5,
    "legend.fontsize": 7,
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
    "lines.markeredgewidth": 0.8,
    "text.hinting": "no_hinting",  # so that text is as wide in every file as when it was laid out
    "text.parse_math": False,  # a name with dollar signs is still a name
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
}


@contextmanager
def house_style() -> Iterator[None]:
    """The same look whatever the user's matplotlibrc says."""
    with matplotlib.style.context(["default", _LOOK]), warnings.catch_warnings():
        # A name in a script that the font lacks is drawn as boxes, which says as much as a warning for each letter.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        yield


def wrapped(text: str, width: int = 1000) -> str:
    """Text without control characters, in lines of at most `width` characters."""
    return textwrap.fill(re.sub(r"[\x00-\x1f]", " ", text), width, break_on_hyphens=False)


def marks(style: Style, *, hollow: bool = False) -> dict[str, Any]:
    face = "white" if hollow else style.colour
    size = 6.5 if style.marker == "*" else 4.2  # a star has little ink for its width
    return {"color": style.colour, "marker": style.marker, "markerfacecolor": face, "markersize": size}


@dataclass(frozen=True, eq=False)
class Drawing:
    """A finished figure. `name` is the stem of its files."""

    name: str
    caption: str
    figure: Figure

    def encoded(self, kind: str, dpi: int = 220) -> bytes:
        """The bytes of a "png" or "pdf" file. They hold no date, so equal results give equal files."""
        stream = io.BytesIO()
        metadata = {"CreationDate": None} if kind == "pdf" else {"Software": None}
        with house_style():
            self.figure.savefig(stream, format=kind, dpi=dpi, metadata=metadata)
        return stream.getvalue()


def save(drawings: Iterable[Drawing], folder: Path, kinds: Sequence[str] = ("pdf", "png")) -> list[Path]:
    paths = []
    for drawing in drawings:
        for kind in kinds:
            paths.append(folder / f"{drawing.name}.{kind}")
            with atomic_path(paths[-1]) as scratch:
                scratch.write_bytes(drawing.encoded(kind))
    return paths


class Sheet:
    """A figure in the making. Use it inside `house_style`."""

    def __init__(self, panels: Sequence[Panel], *, columns: int = 3, panel_height: float | None = None) -> None:
        self.columns = min(len(panels), 2 if len(panels) == 4 else columns)
        rows = math.ceil(len(panels) / self.columns)
        self.width = LONE_PANEL_WIDTH if self.columns == 1 else PAGE_WIDTH
        self.grid_height = rows * (panel_height or {1: 3.7, 2: 2.8}.get(self.columns, 2.3))
        self.figure = Figure(figsize=(self.width, self.grid_height))
        self.canvas = FigureCanvasAgg(self.figure)
        self.panels = panels
        self.axes = [self.figure.add_subplot(rows, self.columns, place + 1) for place in range(len(panels))]
        self.legend: dict[str, Line2D] = {}
        self.notes: list[str] = []
        for panel, axes in self:
            axes.set_title(wrapped(panel.title, int(self.width / self.columns * 14)))

    def __iter__(self) -> Iterator[tuple[Panel, Axes]]:
        return zip(self.panels, self.axes, strict=True)

    def explain(self, label: str, **look: Any) -> None:
        """Add a legend entry, once."""
        self.legend.setdefault(label, Line2D([], [], **look))

    def explain_hollow(self, cells: pd.DataFrame) -> None:
        if (cells["status"] == "partial").any():
            self.explain("only some pairs finished", linestyle="", **marks(Style("", GREY, "o"), hollow=True))

    def note_machines(self) -> None:
        if len(cpus := processors(self.panels)) > 1:
            self.notes.append(f"The times come from different machines, and are not comparable: {'; '.join(cpus)}.")

    def finish(self, name: str, caption: str, *, x_label: str, y_label: str = "") -> Drawing:
        for place, axes in enumerate(self.axes):
            if place + self.columns >= len(self.axes):
                axes.set_xlabel(x_label)
            if place % self.columns == 0:
                axes.set_ylabel(y_label)
        self._note_absent_cells()
        self._note_left_out()
        self._add_footer()
        return Drawing(name, caption, self.figure)

    def _note_absent_cells(self) -> None:
        absent = [
            cell["algorithm_title"] for p in self.panels for _, cell in p.cells.drop(index=p.measured.index).iterrows()
        ]
        if absent:
            self.notes.append(
                f"Not drawn: {counted(len(absent), 'cell')} of {listed(dict.fromkeys(absent))} that failed, "
                "finished no query or gave no finite error."
            )

    def _note_left_out(self) -> None:
        rows = pd.concat([panel.left_out for panel in self.panels]).drop_duplicates()
        cases = [f"{listed(of['algorithm_title'])} on {graph}" for graph, of in rows.groupby("dataset_title")]
        if cases:
            self.notes.append(f"Left out, since they do not apply: {'; '.join(cases)}.")

    def _add_footer(self) -> None:
        """Measure the notes and the legend, and make the figure taller by that much."""
        inches = self.figure.dpi_scale_trans
        height = MARGIN
        if self.notes:
            text = "\n".join(wrapped(note, int(self.width * 19.5)) for note in self.notes)
            notes = self.figure.text(2 * MARGIN, height, text, transform=inches, va="bottom", size=6.3, color=GREY)
            height += notes.get_window_extent().height / self.figure.dpi + MARGIN
        if self.legend:
            height += self._add_legend(height)
        total = self.grid_height + height
        self.figure.set_size_inches(self.width, total)
        ConstrainedLayoutEngine(rect=(0, height / total, 1, self.grid_height / total)).execute(self.figure)
        self.figure.align_ylabels()

    def _add_legend(self, bottom: float) -> float:
        """Add the legend in as many columns as fit, and return its height."""
        labels = [wrapped(label, 60) for label in self.legend]
        place: dict[str, Any] = {
            "loc": "lower center",
            "bbox_to_anchor": (self.width / 2, bottom),
            "bbox_transform": self.figure.dpi_scale_trans,
        }
        look: dict[str, Any] = {"frameon": False, "borderaxespad": 0, "handlelength": 3, "columnspacing": 1.2}
        for columns in range(min(len(labels), 6), 0, -1):
            legend = self.figure.legend(list(self.legend.values()), labels, ncols=columns, **place, **look)
            box = legend.get_window_extent()
            if box.width / self.figure.dpi <= self.width - 2 * MARGIN or columns == 1:
                break
            legend.remove()
        return box.height / self.figure.dpi
