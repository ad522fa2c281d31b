"""Each method's errors as curves against some cost or parameter."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from plots.figures.scales import ErrorAxis
from plots.figures.sheet import GREY, Sheet, marks
from plots.results.folder import ROUNDING
from plots.results.panels import Method, Panel, Style
from plots.results.wording import rounded

Measure = Callable[[pd.DataFrame], pd.Series]

DASHES: tuple[Any, ...] = ("-", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.3, 1, 1.3)))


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
        if (drawn[error] <= ROUNDING).any():
            sheet.notes.append(f"Grey strip, off the scale: errors at rounding level, from 0 to {rounded(ROUNDING)}.")

    def drawable(self, cells: pd.DataFrame) -> pd.DataFrame:
        return cells[(self.x(cells) > 0) & np.isfinite(cells[self.error])]

    def draw(self, axes: Axes, panel: Panel, scale: ErrorAxis) -> None:
        if self.drawable(panel.measured).empty:
            axes.text(0.5, 0.5, "nothing measured", transform=axes.transAxes, ha="center", color=GREY)
            axes.tick_params(which="both", labelleft=False, labelbottom=False)
        for method in panel.methods.values():
            for setting, curve in method.curves().items():
                self._draw_curve(axes, self.drawable(curve), scale, method.style, self._dashes(method, setting))

    def _draw_curve(self, axes: Axes, cells: pd.DataFrame, scale: ErrorAxis, style: Style, dashes: Any) -> None:
        x, y = self.x(cells).to_numpy(), scale.place(cells[self.error])
        exact = (cells[self.error] <= ROUNDING).to_numpy()
        axes.plot(x, np.where(exact, np.nan, y), color=style.colour, linestyle=dashes)
        # The slope of a step into the strip means nothing, so it is only hinted at.
        for step in np.flatnonzero(exact[:-1] | exact[1:]):
            axes.plot(x[step : step + 2], y[step : step + 2], color=style.colour, linewidth=0.6, alpha=0.45)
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
