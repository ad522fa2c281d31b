"""Each method's points as curves of one column against another."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.path import Path

from plots.figures.scales import VerticalAxis
from plots.figures.sheet import Sheet, grey, marks, stroke
from plots.results.folder import ERRORS, ROUNDING
from plots.results.panels import Method, Panel, Style, shown_errors, under_bound
from plots.results.wording import rounded

# The three lists have coprime lengths, so a method's first 60 curves all differ. A curve of one point has no dashes.
DASHES: tuple[Any, ...] = ("-", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.3, 1, 1.3)))
_SHADES = (0.0, 0.35, -0.4)  # the share of white, or of black
_FILLS = ("full", "left", "right", "bottom", "top")
# It hangs from its point, as an upper limit does.
_ARROW: dict[str, Any] = {
    "marker": Path([(0, 0), (0, -1), (-0.22, -0.68), (0, -1), (0.22, -0.68)], [1, 2, 1, 2, 2]),
    "markersize": 17,
    "markerfacecolor": "none",
    "markeredgewidth": 0.7,
    "linestyle": "",
}


@dataclass(frozen=True)
class Column:
    """A column of the summary as numbers on an axis."""

    name: str
    unit: float = 1.0  # by which its values are multiplied
    positive: bool = True  # whether other values have no place on the axis
    categories: tuple[str, ...] = ()  # for a column of text, whose values stand at 0, 1, ...

    def values(self, cells: pd.DataFrame) -> pd.Series:
        if self.categories:
            return cells[self.name].map(str).map({text: place for place, text in enumerate(self.categories)})
        values = shown_errors(cells, self.name) if self.name in ERRORS else cells[self.name]
        return pd.to_numeric(values, errors="coerce") * self.unit

    def has_place(self, cells: pd.DataFrame) -> pd.Series:
        values = self.values(cells).astype(float)
        return np.isfinite(values) & ((values > 0) | (not self.positive))

    def factors(self, cells: pd.DataFrame) -> np.ndarray:
        """Return the factors of the intervals over seeds, which are NaN where there is none."""
        name = f"{self.name}_factor"
        return cells[name].to_numpy(float) if name in cells else np.full(len(cells), np.nan)


class Curves:
    """Draws `y` against `x`. Where a method has several curves, each has its own look and its own legend entry."""

    def __init__(self, sheet: Sheet, x: Column, y: Column) -> None:
        self.sheet, self.x, self.y = sheet, x, y
        self.settings = _settings_by_method(sheet.panels)
        methods = {name: method for panel in sheet.panels for name, method in panel.methods.items()}
        drawn = pd.concat([self.drawable(panel.measured) for panel in sheet.panels])
        for name in drawn.sort_values("is_subject", ascending=False, kind="stable")["algorithm"].unique():
            self._explain(methods[name])
        sheet.explain_hollow(drawn)
        if under_bound(drawn, y.name).any():
            sheet.explain("below the truth's bound, drawn at it", color=grey(), **_ARROW)
        if np.isfinite([x.factors(drawn), y.factors(drawn)]).any():
            seeds = " to ".join(map(str, sorted({*drawn["repeats"][drawn["repeats"] > 1].agg(["min", "max"])})))
            sheet.notes.append(f"Thin bars are 95% intervals over {seeds} seeds.")
        is_rounding = ((self.heights(panel.measured) <= panel.rounding).any() for panel in sheet.panels)
        if y.name in ERRORS and any(is_rounding):
            sheet.notes.append(f"Grey strip, off the scale: errors at rounding level, from 0 to {rounded(ROUNDING)}.")

    def drawable(self, cells: pd.DataFrame) -> pd.DataFrame:
        return cells[self.x.has_place(cells) & self.y.has_place(cells)]

    def positions(self, cells: pd.DataFrame) -> pd.Series:
        return self.x.values(self.drawable(cells))

    def heights(self, cells: pd.DataFrame) -> pd.Series:
        return self.y.values(self.drawable(cells))

    def draw(self, axes: Axes, panel: Panel, scale: VerticalAxis) -> None:
        if self.drawable(panel.measured).empty:
            axes.text(0.5, 0.5, "nothing measured", transform=axes.transAxes, ha="center", color=grey())
            axes.tick_params(which="both", labelleft=False, labelbottom=False)
        for method in panel.methods.values():
            for setting, curve in method.curves().items():
                cells = self.drawable(curve)
                if panel.along:
                    cells = cells.iloc[np.argsort(self.x.values(cells).to_numpy(), kind="stable")]
                self._draw_curve(axes, cells, scale, *self._look(method, setting))

    def _draw_curve(
        self, axes: Axes, cells: pd.DataFrame, scale: VerticalAxis, style: Style, dashes: Any, fill: dict[str, Any]
    ) -> None:
        x, heights = self.x.values(cells).to_numpy(float), self.y.values(cells).to_numpy(float)
        y, bounded = scale.place(heights), under_bound(cells, self.y.name).to_numpy()
        exact, layer = (heights <= scale.rounding) | bounded, 2 + 2 * style.is_subject
        axes.plot(x, np.where(exact, np.nan, y), linestyle=dashes, zorder=layer, **stroke(style))
        # The slope of a step into the strip or down to a bound means nothing, so it is only hinted at.
        for step in np.flatnonzero(exact[:-1] | exact[1:]):
            axes.plot(x[step : step + 2], y[step : step + 2], color=style.colour, linewidth=0.6, alpha=0.45)
        if bounded.any():
            axes.plot(x[bounded], y[bounded], color=style.colour, clip_on=False, **_ARROW)
        across, upwards = self.x.factors(cells), np.where(exact, np.nan, self.y.factors(cells))
        for bars, at, middle, factors in ((axes.hlines, y, x, across), (axes.vlines, x, y, upwards)):
            if (has := np.isfinite(factors)).any():
                bars(at[has], (middle / factors)[has], (middle * factors)[has], colors=style.colour, linewidth=0.6)
        partial = (cells["status"] == "partial").to_numpy()
        for hollow in np.unique(partial):
            chosen = partial == hollow
            axes.plot(x[chosen], y[chosen], linestyle="", zorder=layer + 1, **marks(style, hollow=hollow), **fill)

    def _look(self, method: Method, setting: str) -> tuple[Style, Any, dict[str, Any]]:
        """Return a curve's style, its dashes, and how its markers are filled."""
        style, number = self.sheet.style_of(method), self.settings[method.name].index(setting)
        if shade := _SHADES[number % len(_SHADES)]:
            red, green, blue = (1 - abs(shade)) * np.array(to_rgb(style.colour)) + max(shade, 0)
            style = replace(style, colour=to_hex((red, green, blue)))
        fill = {"fillstyle": _FILLS[number % len(_FILLS)], "markerfacecoloralt": "#D0D0D0"}
        return style, DASHES[number % len(DASHES)], fill

    def _explain(self, method: Method) -> None:
        for setting in self.settings[method.name]:
            style, dashes, fill = self._look(method, setting)
            label = ", ".join(filter(None, [style.title, setting]))
            self.sheet.explain(label, linestyle=dashes, **stroke(style) | marks(style), **fill)


def _settings_by_method(panels: Sequence[Panel]) -> dict[str, list[str]]:
    settings: dict[str, list[str]] = defaultdict(list)
    for panel in panels:
        for name, method in panel.methods.items():
            settings[name] += [setting for setting in method.curves() if setting not in settings[name]]
    return settings
