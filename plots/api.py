"""Results as DataFrames, and each figure as a function that draws on a given Axes."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
from matplotlib.axes import Axes

from bisper.errors import BisperError
from plots.figures import columns, views
from plots.figures.files import Drawing, save
from plots.figures.look import Look
from plots.report.rivals import all_duels, speedup_frame
from plots.results.folder import Results, read_folder, read_queries, read_summary
from plots.results.panels import Panel, panels_of
from plots.results.regrouping import along, merged_runs
from plots.results.selection import require_known, selected

Function = TypeVar("Function", bound=Callable[..., Any])

_FIGURE_PARAMETERS = """
    Parameters
    ----------
    results : ResultFolder
        What `load` returned.
    ax : matplotlib.axes.Axes
        The axes to draw on, in the style that is in force. The legend is theirs, and the notes are `ax.texts`.{}
    **selection
        `dataset`, `pairs` and `length` choose one panel, where the results have several. `methods` lists those to
        draw, and `subject` names the one to highlight. `old` is an earlier ResultFolder, or its path, to draw in the
        same panel.

    Returns
    -------
    matplotlib.axes.Axes
        `ax`.

    Raises
    ------
    BisperError
        If the selection leaves several panels, or nothing that this figure shows.
    """


@dataclass(eq=False)
class ResultFolder:
    """The two tables of a result folder. The figures follow them, so you can drop rows before drawing.

    Attributes
    ----------
    summary : pandas.DataFrame
        A row for each cell, as in summary.csv.
    queries : pandas.DataFrame
        A row for each query, as in queries.csv. A slim copy has only the columns that the figures need.
    name : str
        The folder's name.
    """

    summary: pd.DataFrame
    queries: pd.DataFrame
    name: str


def load(folder: str | os.PathLike[str]) -> ResultFolder:
    """Read a folder that `bisper-run` wrote, or a slim copy of one.

    Parameters
    ----------
    folder : path
        The folder.

    Returns
    -------
    ResultFolder
        Its `summary` and its `queries`.

    Raises
    ------
    BisperError
        If the folder holds no results, or damaged ones.
    """
    path = Path(folder)
    return ResultFolder(read_summary(path), read_queries(path), path.resolve().name)


def draw_folder(folder: str | os.PathLike[str]) -> list[Path]:
    """Draw every figure of a result folder into it.

    Parameters
    ----------
    folder : path
        A folder that `bisper-run` wrote.

    Returns
    -------
    list of Path
        The files, error_vs_time.pdf and error_vs_time.png first.
    """
    (results,) = selected([read_folder(Path(folder))])
    return save(views.all_views(results), Path(folder))


def speedups(results: ResultFolder, subject: str | None = None) -> pd.DataFrame:
    """Compute how many times faster one method is than each other, at equal mean error.

    Parameters
    ----------
    results : ResultFolder
        What `load` returned.
    subject : str, optional
        The method's name. By default, the first that the project does not ship.

    Returns
    -------
    pandas.DataFrame
        A row for each graph, query set and rival, as `bisper-plot --speedups FILE.csv` writes them.

    Raises
    ------
    BisperError
        If no other method ran on the subject's graphs and pairs, with the same length.
    """
    (chosen,) = selected([_in_memory(results)], subject=subject)
    return speedup_frame(all_duels(panels_of(chosen), chosen.subject))


def _figure(further_parameters: str = "") -> Callable[[Function], Function]:
    """Complete the docstring of a function that draws."""

    def documented(function: Function) -> Function:
        function.__doc__ = f"{function.__doc__}\n{_FIGURE_PARAMETERS.format(further_parameters)}"
        return function

    return documented


@_figure()
def error_vs_time(results: ResultFolder, ax: Axes, **selection: Any) -> Axes:
    """Draw each method's mean error against its mean query time."""
    return _drawn(views.error_vs_time(_one(_panels(results, **selection)), Look(axes=ax)), ax)


@_figure("\n    pair_count : int\n        The number of pairs that share the preparation.")
def total_time(results: ResultFolder, ax: Axes, pair_count: int = 100, **selection: Any) -> Axes:
    """Draw each method's mean error against its time for some number of pairs, with its preparation."""
    drawing = views.total_time(_one(_panels(results, **selection)), Look(axes=ax), counts=[pair_count])
    return _drawn(drawing, ax)


@_figure()
def max_error_vs_eps(results: ResultFolder, ax: Axes, **selection: Any) -> Axes:
    """Draw each method's largest error against its parameter `eps`."""
    return _drawn(
        views.max_error_vs_eps(_one(_panels(results, **selection)), Look(axes=ax)), ax, "a method with an eps"
    )


@_figure()
def error_vs_work(results: ResultFolder, ax: Axes, **selection: Any) -> Axes:
    """Draw each method's mean error against the edges that it pushed and the steps that it walked."""
    return _drawn(views.error_vs_work(_one(_panels(results, **selection)), Look(axes=ax)), ax, "counted work")


@_figure()
def query_times(results: ResultFolder, ax: Axes, **selection: Any) -> Axes:
    """Draw the median, the quartiles and the extremes of the query times at each setting."""
    return _drawn(views.query_times(_one(_panels(results, **selection)), Look(axes=ax)), ax, "a row for each query")


@_figure("\n    x, y : str\n        Columns of the summary. Panels that differ only in `x` count as one.")
def y_vs_x(results: ResultFolder, ax: Axes, x: str, y: str, **selection: Any) -> Axes:
    """Draw one column of the summary against another."""
    panels = _panels(results, **selection)
    columns.check_columns(pd.concat([panel.cells for panel in panels]), x, y)
    _one(along(panels, x))
    return _drawn(columns.y_vs_x(panels, Look(axes=ax), x=x, y=y), ax)


def _in_memory(results: ResultFolder | str | os.PathLike[str]) -> Results:
    if isinstance(results, str | os.PathLike):
        results = load(results)
    if not isinstance(results, ResultFolder):
        raise BisperError(
            f"a {type(results).__name__} is not a result folder. Pass what plots.load returns, or a path."
        )
    if results.summary.empty:
        raise BisperError(f"the summary of {results.name} has no rows. Keep at least one.")
    return Results.of(results.name, results.summary, results.queries)


def _panels(
    results: ResultFolder,
    *,
    dataset: str | None = None,
    pairs: str | None = None,
    length: int | str | None = None,
    methods: Sequence[str] | None = None,
    subject: str | None = None,
    old: ResultFolder | str | os.PathLike[str] | None = None,
) -> list[Panel]:
    folders = [_in_memory(folder) for folder in (old, results) if folder is not None]
    chosen = selected(folders, methods=methods, datasets=dataset and [dataset], subject=subject)
    panels = panels_of(merged_runs(*chosen) if old is not None else chosen[0])
    for kind, column, value in (("query set", "pairs_name", pairs), ("length", "length", length)):
        if value is not None:
            require_known(kind, str(value), list(dict.fromkeys(panel.first[column] for panel in panels)))
            panels = [panel for panel in panels if panel.first[column] == str(value)]
    return panels


def _one(panels: list[Panel]) -> list[Panel]:
    if len(panels) > 1:
        raise BisperError(
            f"one Axes shows one panel, and these results have {len(panels)}: {'; '.join(p.title for p in panels)}. "
            "Choose with dataset=, pairs= or length=, or drop rows of the summary."
        )
    return panels


def _drawn(drawing: Drawing | None, ax: Axes, needed: str = "") -> Axes:
    if drawing is None:
        raise BisperError(f"this figure needs {needed}, and the selected results have none. Draw error_vs_time.")
    return ax
