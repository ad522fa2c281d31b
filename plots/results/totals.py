"""What a number of pairs costs in all: the preparation once, and the mean query time for each."""

from dataclasses import replace

import numpy as np
import pandas as pd

from plots.results.folder import VERSION
from plots.results.panels import Panel, shown_errors
from plots.results.wording import counted

PAIR_COUNTS = (1, 100, 10_000)


def total_seconds(cells: pd.DataFrame, pairs: int) -> pd.Series:
    return cells["preparation"].fillna(0) + pairs * cells["mean_seconds"]


def in_total(panel: Panel, pairs: int) -> Panel:
    """The panel with totals for its times, and of each method the cells that none of its others beats in both."""
    cells = panel.measured.assign(mean_seconds=total_seconds(panel.measured, pairs), shown=shown_errors(panel.measured))
    by_time = cells.sort_values(["mean_seconds", "shown"])
    least_before = by_time.groupby("algorithm")["shown"].transform(lambda e: e.cummin().shift(fill_value=np.inf))
    frontier = cells.loc[cells.index.intersection(by_time.index[by_time["shown"] < least_before])]
    # These are points already, so with one seed they are not pooled again. Each method's points form one curve.
    results = replace(panel.results, parameters=(VERSION,))
    return Panel(f"{panel.graph_title}: {counted(pairs, 'pair')}", frontier.assign(seed=0), results, source=panel)
