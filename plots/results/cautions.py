"""What a reader must know before trusting a comparison. Figures, the report and the terminal all show these."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import pandas as pd

from plots.results.folder import VERSION, read_folder
from plots.results.panels import Panel, panels_of, reports_no_time
from plots.results.wording import counted, duration, listed, rounded

# A round trip through the pipe wakes two sleeping processes, which takes up to a few tenths of a millisecond on a
# virtual machine. One query of a cell may also meet a hiccup of the scheduler.
_PIPE_SECONDS, _PIPE_SHARE, _HICCUP_SECONDS = 5e-4, 0.1, 3e-3
_MOST_CORES = 1.3  # processor time is counted in hundredths of a second


def cautions(panels: Sequence[Panel]) -> list[str]:
    if not panels:
        return []
    panels = [panel.source or panel for panel in panels]
    runs = pd.concat([panel.runs for panel in panels])
    cells = pd.concat([panel.cells for panel in panels])
    return [
        *_mixed_code(panels),
        *_for_each_method(cells[reports_no_time(cells)], _no_time),
        *_for_each_method(runs[_clocks_disagree(runs)], _two_clocks),
        *_for_each_method(runs[runs["cores_used"] > _MOST_CORES], _several_cores),
        *_for_each_method(cells[cells["finite_for_infinite"] > 0], _finite_answers),
    ]


def cautions_of_folder(folder: Path) -> list[str]:
    return cautions(panels_of(read_folder(folder, rows=False)))


def who_timed_itself(panels: Sequence[Panel]) -> list[str]:
    """Return a sentence, or none if the harness's clock timed every method."""
    runs = pd.concat([panel.runs for panel in panels])
    titles = list(runs.loc[runs["self_timed"], "algorithm_title"].unique())
    return [f"{listed(titles)} timed {'itself' if len(titles) == 1 else 'themselves'}."] if titles else []


def _mixed_code(panels: Sequence[Panel]) -> Iterator[str]:
    titles = dict.fromkeys(
        runs["algorithm_title"].iloc[-1]
        for panel in panels
        for _, runs in panel.runs.groupby(["algorithm", VERSION], sort=False)
        if _are_mixed(runs["code_hash"])
    )
    if titles:
        yield (
            f"The points of {listed(titles)} come from different versions of the code. "
            "Run all settings again, or use a new result folder."
        )


def _are_mixed(code_hashes: pd.Series) -> bool:
    """A file that a parameter chooses has its own part, `/NAME:CONTENT`. Another name is no other version."""
    parts = {part for codes in code_hashes for code in codes.split(" + ") for part in code.split("/") if part}
    return len(parts) > len({part.rpartition(":")[0] for part in parts})


def _for_each_method(cells: pd.DataFrame, sentence: Callable[[pd.DataFrame], str]) -> Iterator[str]:
    return (f"{title} {sentence(own)}" for title, own in cells.groupby("algorithm_title", sort=False))


def _clocks_disagree(runs: pd.DataFrame) -> pd.Series:
    own, wall = runs["mean_seconds"], runs["mean_wall_seconds"]
    explained = _PIPE_SECONDS + _PIPE_SHARE * wall + _HICCUP_SECONDS / runs["queries"]
    return runs["self_timed"] & ((wall - own > explained) | (own > (1 + _PIPE_SHARE) * wall))


def _two_clocks(runs: pd.DataFrame) -> str:
    worst = runs.iloc[(runs["mean_wall_seconds"] - runs["mean_seconds"]).abs().argmax()]
    return (
        f"reports {duration(worst['mean_seconds'])} a query where the harness's clock measured "
        f"{duration(worst['mean_wall_seconds'])}. Passing the query to the program and back does not explain that "
        "difference. Check that its timer covers the whole query, and counts seconds."
    )


def _no_time(cells: pd.DataFrame) -> str:
    return (
        f"reports 0 seconds for every query in {counted(len(cells), 'cell')}, which cannot be drawn or ranked. "
        "Print the seconds from a finer clock and with more digits, or print none, so that the harness times it."
    )


def _several_cores(runs: pd.DataFrame) -> str:
    cores = rounded(runs["cores_used"].max())
    return (
        f"used more than one core (up to {cores}), while the built-in methods run on one. "
        "For a fair comparison, limit its threads, as with OMP_NUM_THREADS=1."
    )


def _finite_answers(cells: pd.DataFrame) -> str:
    pairs = counted(cells["finite_for_infinite"].max(), "pair")
    return f"gave a finite answer for {pairs} whose resistance is infinite. Such pairs are left out of the means."
