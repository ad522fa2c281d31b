"""Each method's errors as curves against some cost or parameter."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.path import Path

from plots.figures.scales import ErrorAxis
from plots.figures.sheet import GREY, Sheet, marks
from plots.results.folder import ROUNDING
from plots.results.panels import Method, Panel, Style, shown_errors, under_bound
from plots.results.wording import rounded

Measure = Callable[[pd.DataFrame], pd.Series]

DASHES: tuple[Any, ...] = ("-", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.3, 1, 1.3)))
# It hangs from its point, as an upper limit does.
_ARROW: dict[str, Any] = {
    "marker": Path([(0, 0), (0, -1), (-0.22, -0.68), (0, -1), (0.22, -0.68)], [1, 2, 1, 2, 2]),
    "markersize": 17,
    "markerfacecolor": "none",
    "markeredgewidth": 0.7,
    "linestyle": "",
}


class Curves:
    """Draws the column `error` against `x`. A grid of several parameters gets a dash pattern for each curve."""

    def __init__(self, sheet: Sheet, x: Measure, error: str) -> None:
        self.sheet, self.x, self.error = sheet, x, error
        self.settings = _settings_by_method(sheet.panels)
        methods = {name: method for panel in sheet.panels for name, method in panel.methods.items()}
        drawn = pd.concat([self.drawable(panel.measured) for panel in sheet.panels])
        for name in drawn["algorithm"].unique():
            self._explain(methods[name])
        sheet.explain_hollow(drawn)
        if under_bound(drawn, error).any():
            sheet.explain("below the truth's bound, drawn at it", color=GREY, **_ARROW)
        if any((self.errors(self.drawable(panel.measured)) <= panel.rounding).any() for panel in sheet.panels):
            sheet.notes.append(f"Grey strip, off the scale: errors at rounding level, from 0 to {rounded(ROUNDING)}.")

    def drawable(self, cells: pd.DataFrame) -> pd.DataFrame:
        return cells[(self.x(cells) > 0) & np.isfinite(cells[self.error])]

    def errors(self, cells: pd.DataFrame) -> pd.Series:
        return shown_errors(cells, self.error)

    def draw(self, axes: Axes, panel: Panel, scale: ErrorAxis) -> None:
        if self.drawable(panel.measured).empty:
            axes.text(0.5, 0.5, "nothing measured", transform=axes.transAxes, ha="center", color=GREY)
            axes.tick_params(which="both", labelleft=False, labelbottom=False)
        for method in panel.methods.values():
            for setting, curve in method.curves().items():
                self._draw_curve(axes, self.drawable(curve), scale, method.style, self._dashes(method, setting))

    def _draw_curve(self, axes: Axes, cells: pd.DataFrame, scale: ErrorAxis, style: Style, dashes: Any) -> None:
        x, y = self.x(cells).to_numpy(), scale.place(self.errors(cells))
        bounded = under_bound(cells, self.error).to_numpy()
        exact = (self.errors(cells) <= scale.rounding).to_numpy() | bounded
        axes.plot(x, np.where(exact, np.nan, y), color=style.colour, linestyle=dashes)
        # The slope of a step into the strip or down to a bound means nothing, so it is only hinted at.
        for step in np.flatnonzero(exact[:-1] | exact[1:]):
            axes.plot(x[step : step + 2], y[step : step + 2], color=style.colour, linewidth=0.6, alpha=0.45)
        if bounded.any():
            axes.plot(x[bounded], y[bounded], color=style.colour, clip_on=False, **_ARROW)
        partial = (cells["status"] == "partial").to_numpy()
        for hollow in np.unique(partial):
            chosen = partial == hollow
            axes.plot(x[chosen], y[chosen], linestyle="", zorder=3, **marks(style, hollow=hollow))

    def _dashes(self, method: Method, setting: str) -> Any:
        settings = self.settings[method.name]
        return DASHES[settings.index(setting) if len(settings) <= len(DASHES) else 0]

    def _explain(self, method: Method) -> None:
        settings = self.settings[method.name]
        if len(settings) > len(DASHES):
            self.sheet.explain(f"{method.style.title}, a curve for each setting", **marks(method.style))
            return
        for setting in settings:
            label = ", ".join(filter(None, [method.style.title, setting]))
            self.sheet.explain(label, linestyle=self._dashes(method, setting), **marks(method.style))


def _settings_by_method(panels: Sequence[Panel]) -> dict[str, list[str]]:
    settings: dict[str, list[str]] = defaultdict(list)
    for panel in panels:
        for name, method in panel.methods.items():
            settings[name] += [setting for setting in method.curves() if setting not in settings[name]]
    return settings
