"""Time against the size of the graph."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure

from plots.figures.files import Drawing
from plots.figures.look import OUR_LOOK, literal

_COLOURS, _MARKERS = ("#000000", "#0072B2", "#6A3D9A", "#D55E00", "#009E73"), "*sod^"


def time_against_size(table: pd.DataFrame, panels: Mapping[str, Mapping[str, str]], caption: str) -> Drawing:
    """Draw a panel for each title, with a curve for each of its columns of seconds, against the column `edges`."""
    table = table.sort_values("edges")
    with OUR_LOOK.applied():
        figure = Figure(figsize=(3.5 * len(panels), 3.6))
        row = figure.subplots(1, len(panels), squeeze=False)[0]
        for axes, (title, curves) in zip(row, panels.items(), strict=True):
            for (column, label), colour, marker in zip(curves.items(), _COLOURS, _MARKERS, strict=False):
                axes.loglog(table["edges"], table[column], color=colour, marker=marker, label=literal(label))
            axes.set(title=literal(title), xlabel="Edges", ylabel="Time (s)")
            axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2))
        figure.subplots_adjust(left=0.18 / len(panels), right=0.98, top=0.92, bottom=0.36, wspace=0.25)
    return Drawing("time_vs_size", caption, figure, OUR_LOOK)
