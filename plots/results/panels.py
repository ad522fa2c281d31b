"""Cells grouped into what may be compared: one graph, one truth, one set of pairs."""

import zlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from matplotlib.colors import is_color_like
from matplotlib.markers import MarkerStyle

from plots.results.folder import ROUNDING, Results
from plots.results.wording import counted, parameter_value

# Paul Tol's colours for colour-blind readers, and markers that can be drawn hollow.
SPARE_COLOURS = ("#CC6677", "#117733", "#004488", "#EE3377", "#663333", "#225555", "#CC3311", "#666633")
SPARE_MARKERS = ("o", "s", "^", "v", "D", "P", "X", "p", "<", ">", "*")
_UNTRUNCATED = ", untruncated"


@dataclass(frozen=True)
class Style:
    title: str
    colour: str
    marker: str

    @classmethod
    def of(cls, cell: pd.Series) -> "Style":
        """The style that a summary row asks for. What it lacks follows from its name alone, so it never changes."""
        colour, marker = divmod(zlib.crc32(cell["algorithm"].encode()), len(SPARE_MARKERS))
        return cls(
            cell["algorithm_title"] + (" (ours)" if cell["ours"] else ""),
            cell["colour"] if is_color_like(cell["colour"]) else SPARE_COLOURS[colour % len(SPARE_COLOURS)],
            cell["marker"] if cell["marker"] in MarkerStyle.filled_markers else SPARE_MARKERS[marker],
        )


@dataclass(frozen=True, eq=False)
class Method:
    """One algorithm's measured cells in one panel."""

    name: str
    style: Style
    cells: pd.DataFrame
    varied: tuple[str, ...]  # the parameters that differ between its cells

    def curves(self) -> dict[str, pd.DataFrame]:
        """The cells along the first varied parameter, for each setting of the others."""
        cells = self.cells.sort_values([*self.varied[1:], *self.varied[:1], "mean_seconds"])
        settings = [setting_of(cell, self.varied[1:]) for _, cell in cells.iterrows()]
        return {str(setting): curve for setting, curve in cells.groupby(np.array(settings), sort=False)}


@dataclass(frozen=True, eq=False)
class Panel:
    title: str
    cells: pd.DataFrame
    results: Results

    @property
    def first(self) -> pd.Series:
        """A cell, for what all of them share."""
        return self.cells.iloc[0]

    @property
    def graph_title(self) -> str:
        return self.title.replace(_UNTRUNCATED, "")

    @property
    def is_certified(self) -> bool:
        """Whether it has errors, and all of them are against a truth with a bound."""
        return bool(len(self.measured) and self.measured["mean_truth_bound"].notna().all())

    @property
    def rounding(self) -> float:
        """Errors up to this say nothing. A truth with a bound needs no such guess."""
        return 0.0 if self.is_certified else ROUNDING

    @property
    def left_out(self) -> pd.DataFrame:
        rows, cell = self.results.left_out, self.first
        return rows[(rows["dataset"] == cell["dataset"]) & (rows["graph_hash"] == cell["graph_hash"])]

    @cached_property
    def measured(self) -> pd.DataFrame:
        """The cells that have a place on log-log axes."""
        cells = self.cells
        finite = np.isfinite(cells["mean_error"]) & np.isfinite(cells["mean_seconds"]) & (cells["mean_seconds"] > 0)
        return cells[finite & (cells["status"] != "failed") & (cells["queries"] > 0)]

    @cached_property
    def methods(self) -> dict[str, Method]:
        found = {}
        for name, cells in self.measured.groupby("algorithm", sort=False):
            varied = tuple(column for column in self.results.parameters if cells[column].nunique(dropna=False) > 1)
            found[str(name)] = Method(str(name), Style.of(cells.iloc[-1]), cells, varied)
        return found


def panels_of(results: Results) -> list[Panel]:
    """The panels of a folder, smallest graph first."""
    cells = results.cells
    keys = ["dataset", "dataset_title", "length", "graph_hash", "pair_set"]
    groups = [group for _, group in cells.groupby(keys, sort=False)]
    groups.sort(key=lambda group: group["nodes"].fillna(np.inf).iloc[0])
    return _told_apart([Panel(_title(group.iloc[0]), group, results) for group in groups])


def shown_errors(cells: pd.DataFrame, column: str = "mean_error") -> pd.Series:
    """An error below the truth's bound is unknown, so the bound stands for it."""
    return cells[column].mask(under_bound(cells, column), cells[column.replace("error", "truth_bound")])


def under_bound(cells: pd.DataFrame, column: str = "mean_error") -> pd.Series:
    return cells[column] < cells[column.replace("error", "truth_bound")]


def setting_of(cell: pd.Series, parameters: Sequence[str]) -> str:
    return ", ".join(f"{name} = {parameter_value(cell[name])}" for name in parameters if _is_set(cell[name]))


def processors(panels: Sequence[Panel]) -> list[str]:
    """The distinct processors. A cell that was resumed on another one names both, joined by a plus."""
    return sorted({cpu for panel in panels for cpus in panel.measured["cpu"] for cpu in cpus.split(" + ") if cpu})


def _title(cell: pd.Series) -> str:
    title = cell["dataset_title"]
    if cell["generated"] and "generated" not in title.lower():
        title += ", generated"
    return title + {"": "", "auto": _UNTRUNCATED}.get(cell["length"], f", L = {cell['length']}")


def _told_apart(panels: list[Panel]) -> list[Panel]:
    uses = Counter(panel.title for panel in panels)
    return [replace(p, title=f"{p.title}, {_identity(p.first)}") if uses[p.title] > 1 else p for p in panels]


def _identity(cell: pd.Series) -> str:
    return f"{counted(cell['planned_queries'], 'pair')} {cell['pair_set'][:4]} of graph {cell['graph_hash'][:4]}"


def _is_set(value: object) -> bool:
    return not pd.isna(value) and value != ""
