"""Cells grouped into what may be compared: one graph, one truth, one set of pairs."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from matplotlib.colors import is_color_like
from matplotlib.markers import MarkerStyle

from plots.results.folder import ERRORS, ROUNDING, VERSION, Results
from plots.results.points import has_enough_pairs, point_numbers, pooled
from plots.results.wording import counted, parameter_value

# Paul Tol's colours for colour-blind readers, and markers that can be drawn hollow.
SPARE_COLOURS = ("#CC6677", "#117733", "#004488", "#EE3377", "#663333", "#225555", "#CC3311", "#666633")
SPARE_MARKERS = ("o", "s", "^", "v", "D", "P", "X", "p", "<", ">", "*")
SUBJECT_COLOUR = "#0018E8"  # more vivid than that of any shipped method
GRAPH_KEYS = ["dataset", "dataset_title", "graph_hash"]
DIVERGED = 1e3  # a mean relative error

_UNTRUNCATED = "untruncated"
_PAIRS_TITLES = {"edges": "edges as pairs", "authors": "the authors' pairs"}


@dataclass(frozen=True)
class Style:
    title: str
    colour: str
    marker: str
    is_subject: bool = False

    @classmethod
    def of(cls, cell: pd.Series) -> "Style":
        """The style that a summary row asks for. What it lacks follows from its name, and from being the subject."""
        colour, marker = divmod(zlib.crc32(cell["algorithm"].encode()), len(SPARE_MARKERS))
        spare = SUBJECT_COLOUR if cell["is_subject"] else SPARE_COLOURS[colour % len(SPARE_COLOURS)]
        return cls(
            cell["algorithm_title"] + (" (ours)" if cell["ours"] else ""),
            cell["colour"] if is_color_like(cell["colour"]) else spare,
            cell["marker"] if cell["marker"] in MarkerStyle.filled_markers else SPARE_MARKERS[marker],
            bool(cell["is_subject"]),
        )


@dataclass(frozen=True, eq=False)
class Method:
    """One algorithm's points in one panel."""

    name: str
    style: Style
    cells: pd.DataFrame
    varied: tuple[str, ...]  # the parameters that differ between its points
    along: str  # the column that its curves follow, if any

    def curves(self) -> dict[str, pd.DataFrame]:
        """Return a curve for each setting of the other varied parameters. Of two runs, the new one is first."""
        others = [name for name in self.varied if name not in (self.along, VERSION)]
        cells = self.cells.sort_values([*others, *filter(None, [self.along]), "mean_seconds"], key=_sortable)
        versions = list(self.cells[VERSION].unique())
        cells = cells.sort_values(VERSION, key=lambda labels: -labels.map(versions.index), kind="stable")
        settings = [setting_of(cell, [*others, VERSION]) for _, cell in cells.iterrows()]
        return {str(setting): curve for setting, curve in cells.groupby(np.array(settings), sort=False)}


@dataclass(frozen=True, eq=False)
class Panel:
    title: str
    cells: pd.DataFrame
    results: Results
    along: str = ""  # the column that all its curves follow; by default, each method's first numeric parameter
    source: "Panel | None" = None  # the measured panel, if this one is derived from it

    @classmethod
    def titled(cls, shared: pd.Series, cells: pd.DataFrame, results: Results, along: str = "") -> "Panel":
        """Name a panel after the graph, the length and the pairs in the row `shared`, where they are not empty."""
        graph, length = shared["dataset_title"], shared["length"]
        parts = [
            graph,
            "generated" if shared["generated"] and "generated" not in graph.lower() else "",
            {"": "", "auto": _UNTRUNCATED}.get(length, f"L = {length}"),
            pairs_title(shared["pairs_name"]),
        ]
        return cls(", ".join(filter(None, parts)), cells, results, along)

    @property
    def first(self) -> pd.Series:
        """A cell, for what all of them share."""
        return self.cells.iloc[0]

    @property
    def pairs_name(self) -> str:
        """The same pairs may have been asked for under several names, and the last one counts."""
        return next(filter(None, reversed(self.cells["pairs_name"].tolist())), "")

    @property
    def graph_title(self) -> str:
        return self.title.replace(f", {_UNTRUNCATED}", "")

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
        rows = self.results.left_out
        return rows[rows["dataset"].isin(self.cells["dataset"]) & rows["graph_hash"].isin(self.cells["graph_hash"])]

    @cached_property
    def runs(self) -> pd.DataFrame:
        """The cells that have a place on log-log axes, each with the number of its `point`.

        A point `is_telling` if all its seeds are here, with enough pairs. The seeds that a budget spares are the quick
        ones, so they cannot stand for the others.
        """
        cells = self.cells
        finite = np.isfinite(cells["mean_error"]) & np.isfinite(cells["mean_seconds"]) & (cells["mean_seconds"] > 0)
        has_place = finite & (cells["status"] != "failed") & (cells["queries"] > 0)
        by_point = (has_place & has_enough_pairs(cells)).groupby(point_numbers(cells, self._parameters))
        cells = cells.assign(is_telling=by_point.transform("all"))[has_place]
        cells = cells.assign(point=point_numbers(cells, self._parameters))
        # A setting at which a method diverges would squash all other curves, its own included.
        diverged = cells["point"].isin(cells["point"][cells["mean_relative_error"] > DIVERGED])
        return cells[~diverged | ~cells["algorithm"].isin(cells["algorithm"][~diverged])]

    @cached_property
    def measured(self) -> pd.DataFrame:
        """The points: a row for each group of `runs` that differ only in their seed."""
        return pooled(self.runs)

    @cached_property
    def methods(self) -> dict[str, Method]:
        found = {}
        for name, cells in self.measured.groupby("algorithm", sort=False):
            varied = tuple(column for column in self._parameters if cells[column].map(_text).nunique() > 1)
            along = self.along or next(
                (column for column in varied if column != VERSION and _is_numeric(cells[column])), ""
            )
            found[str(name)] = Method(str(name), Style.of(cells.iloc[-1]), cells, varied, along)
        return found

    @property
    def _parameters(self) -> list[str]:
        return [name for name in self.results.parameters if name != "seed" or self.along == "seed"]


def panels_of(results: Results) -> list[Panel]:
    """The panels of a folder, smallest graph first."""
    groups = [group for _, group in results.cells.groupby([*GRAPH_KEYS, "length", "pair_set"], sort=False)]
    groups.sort(key=lambda group: group["nodes"].fillna(np.inf).iloc[0])
    panels = []
    for group in groups:
        named = group.assign(pairs_name=Panel("", group, results).pairs_name)
        panels.append(Panel.titled(named.iloc[0], named, results))
    return told_apart(panels)


def told_apart(panels: list[Panel]) -> list[Panel]:
    """Add to equal titles what their panels differ in."""
    titled = []
    for panel in panels:
        alike = pd.DataFrame([other.first for other in panels if other.title == panel.title])
        cell, details = panel.first, []
        for column, unit in (("graph_hash", "graph"), ("planned_queries", "pair"), ("pair_set", "draw")):
            if len(values := list(alike[column].unique())) > 1:
                number = values.index(cell[column]) + 1
                details.append(counted(cell[column], unit) if unit == "pair" else f"{unit} {number}")
                alike = alike[alike[column] == cell[column]]
        titled.append(replace(panel, title=", ".join([panel.title, *details])))
    return titled


def split_titles(panels: Sequence[Panel]) -> tuple[str, list[str]]:
    """Return what all the panels' titles share, and the rest of each."""
    parts = []
    for panel in panels:
        # A graph's own title may hold commas.
        graph = panel.first["dataset_title"] if panel.title.startswith(panel.first["dataset_title"]) else ""
        parts.append(list(filter(None, [graph, *panel.title.removeprefix(graph).split(", ")])))
    shared = [part for part in parts[0] if all(part in others for others in parts)]
    if any(set(own) <= set(shared) for own in parts):
        shared = shared[1:]
    return ", ".join(shared), [", ".join(part for part in own if part not in shared) for own in parts]


def pairs_title(name: str) -> str:
    return _PAIRS_TITLES.get(name, f"{name} pairs") if name else ""


def reports_no_time(cells: pd.DataFrame) -> pd.Series:
    """Mark the cells of a program whose clock is too coarse for its queries."""
    return (cells["mean_seconds"] == 0) & (cells["status"] != "failed")


def shown_errors(cells: pd.DataFrame, column: str = "mean_error") -> pd.Series:
    """An error below the truth's bound is unknown, so the bound stands for it."""
    return cells[column].mask(under_bound(cells, column), _truth_bounds(cells, column))


def under_bound(cells: pd.DataFrame, column: str = "mean_error") -> pd.Series:
    return cells[column] < _truth_bounds(cells, column) if column in ERRORS else pd.Series(False, index=cells.index)


def _truth_bounds(cells: pd.DataFrame, column: str) -> pd.Series:
    if column == "mean_relative_error":
        return cells["mean_truth_bound"] * (cells[column] / cells["mean_error"]).fillna(1)
    return cells[column.replace("error", "truth_bound")]


def setting_of(cell: pd.Series, parameters: Sequence[str]) -> str:
    values = {name: _text(cell[name]) for name in parameters}
    return ", ".join(text if name == VERSION else f"{name} = {text}" for name, text in values.items() if text)


def processors(panels: Sequence[Panel]) -> list[str]:
    """The distinct processors. A cell that was resumed on another one names both, joined by a plus."""
    return sorted({cpu for panel in panels for cpus in panel.measured["cpu"] for cpu in cpus.split(" + ") if cpu})


def _text(value: object) -> str:
    return "" if pd.isna(value) else parameter_value(value)


def _is_numeric(values: pd.Series) -> bool:
    """A column is text if any method has text in it, so numbers may stand there as text."""
    return bool(pd.to_numeric(values.map(str), errors="coerce").notna().any())


def _sortable(values: pd.Series) -> pd.Series:
    """Sort numbers by size, and text in the order of its first use."""
    if _is_numeric(values):
        return pd.to_numeric(values.map(str), errors="coerce")
    return pd.Series(pd.factorize(values)[0], index=values.index)
