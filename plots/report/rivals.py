"""The subject against each other method: the table of speed-ups."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from bisper.errors import BisperError
from plots.report.speedup import Relation, Speedup, compare
from plots.results.cautions import who_timed_itself
from plots.results.panels import Panel, reports_no_time, split_titles
from plots.results.points import FEWEST_QUERIES
from plots.results.tables import Table
from plots.results.wording import listed, rounded

_SIGNS = {
    Relation.EQUAL: "",
    Relation.AT_LEAST: "\N{GREATER-THAN OR EQUAL TO} ",
    Relation.AT_MOST: "\N{LESS-THAN OR EQUAL TO} ",
}
_NO_FIGURE = "\N{EN DASH}"


@dataclass(frozen=True, eq=False)
class Duel:
    """The subject against one rival in one panel."""

    panel: Panel
    subject: str
    rival: str
    speedup: Speedup | None  # None if one of them finished too few pairs, or reports no time
    queries: int
    repeats: int  # the fewest seeds behind a point that was compared

    @classmethod
    def of(cls, panel: Panel, subject: str, rival: str) -> "Duel":
        if subject not in panel.methods or rival not in panel.methods:
            return cls(panel, subject, rival, None, 0, 0)
        comparison = compare(panel, subject, rival)
        # Of a bound from each side, the one that tells which method is faster says more.
        found = sorted(comparison.speedups, key=lambda speedup: speedup.settles(1) is None)
        return cls(panel, subject, rival, next(iter(found), None), comparison.queries, comparison.repeats)

    @property
    def is_won(self) -> bool | None:
        """Whether the subject is faster. None if the interval or a bound leaves that open."""
        return self.speedup.settles(1) if self.speedup else None

    @property
    def untimed(self) -> list[str]:
        """The titles of those of the two that have no point, and report 0 seconds."""
        silent = set(self.panel.cells.loc[reports_no_time(self.panel.cells), "algorithm"]) - set(self.panel.methods)
        return [self.title_of(name) for name in (self.subject, self.rival) if name in silent]

    def title_of(self, algorithm: str) -> str:
        cells = self.panel.cells
        return cells.loc[cells["algorithm"] == algorithm, "algorithm_title"].iloc[-1]


def duels_in(panel: Panel, subject: str) -> list[Duel]:
    algorithms = list(panel.cells["algorithm"].unique())
    return [Duel.of(panel, subject, rival) for rival in algorithms if rival != subject and subject in algorithms]


def all_duels(panels: Sequence[Panel], subject: str) -> list[Duel]:
    """Raise BisperError if the subject has no rival anywhere."""
    if duels := [duel for panel in panels for duel in duels_in(panel, subject)]:
        return duels
    raise BisperError(why_unrivalled(panels, subject))


def why_unrivalled(panels: Sequence[Panel], subject: str) -> str:
    cells = pd.concat([panel.cells for panel in panels])
    own, others = cells[cells["algorithm"] == subject], cells[cells["algorithm"] != subject]
    same_pairs = others.merge(own[["graph_hash", "pair_set"]].drop_duplicates())
    if same_pairs.empty:
        return (
            f"{subject} has no other method to be compared with. "
            "Run one on the same graph and pairs, into the same folder."
        )
    ours, theirs = (
        listed(["R" if length == "auto" else f"R_{length}" for length in side["length"].unique()])
        for side in (own, same_pairs)
    )
    return (
        f"{subject} is scored against {ours} and the other methods against {theirs}, so they cannot be compared. "
        "Run all with length=auto, or write `length: ${length}` in each method's YAML file."
    )


def speedup_frame(duels: Sequence[Duel]) -> pd.DataFrame:
    return pd.DataFrame(map(_row, duels))


def _row(duel: Duel) -> dict[str, Any]:
    cell, found = duel.panel.first, duel.speedup
    low, high = found.interval if found and found.interval else (math.nan, math.nan)
    numbers = (found.least, found.most, *found.errors) if found else (math.nan,) * 4
    return {
        "dataset": cell["dataset"],
        "subject": duel.subject,
        "rival": duel.rival,
        "speedup": found.factor if found else math.nan,
        "bound": found.relation.strip() if found else "",
        "low": low,
        "high": high,
        **dict(zip(("least", "most", "from_error", "to_error"), numbers, strict=True)),
        "queries": duel.queries,
        "repeats": duel.repeats,
        "pairs_name": duel.panel.pairs_name,
        **{key: cell[key] for key in ("length", "dataset_title")},
        **{key: None if pd.isna(cell[key]) else int(cell[key]) for key in ("nodes", "edges")},
        "folder": duel.panel.results.name,
        "note": "" if found else _why_unranked(duel),
    }


def _why_unranked(duel: Duel) -> str:
    if duel.untimed:
        return f"{listed(duel.untimed)} reported 0 seconds"
    return f"one of the two failed, or finished fewer than {FEWEST_QUERIES} pairs of finite resistance in some seed"


def speedup_table(duels: Sequence[Duel]) -> Table:
    """A row for each rival and a column for each panel. What all the panels share goes into the caption."""
    panels = list(dict.fromkeys(duel.panel for duel in duels))
    shared, header = split_titles(panels)
    if len(set(header)) < len(header):
        header = [f"{text}, {panel.results.name}" for text, panel in zip(header, panels, strict=True)]
    entries = {(duel.rival, duel.panel): _entry(duel.speedup) for duel in duels}
    titles = {duel.rival: duel.title_of(duel.rival) for duel in duels}
    rows = [[title, *(entries.get((rival, panel), _NO_FIGURE) for panel in panels)] for rival, title in titles.items()]
    setting = f" ({shared})" if shared else ""
    found = [duel.speedup for duel in duels if duel.speedup]
    or_untimed = ", or that a method reported 0 seconds" * any(duel.untimed for duel in duels)
    explanations = {
        "Brackets hold 95% intervals.": any(speedup.interval for speedup in found),
        "Where the two methods' errors do not overlap, the entry is a bound.": any(s.relation for s in found),
        f"A dash means that too few pairs were measured{or_untimed}.": any(_NO_FIGURE in row for row in rows),
    }
    sentences = [f"How many times faster {duels[0].title_of(duels[0].subject)} is, at equal mean error{setting}."]
    sentences += [sentence for sentence, applies in explanations.items() if applies] + who_timed_itself(panels)
    return Table(" ".join(sentences), ["Against", *header], rows)


def _entry(speedup: Speedup | None) -> str:
    if speedup is None:
        return _NO_FIGURE
    interval = f" [{rounded(speedup.interval[0])}, {rounded(speedup.interval[1])}]" if speedup.interval else ""
    return f"{_SIGNS[speedup.relation]}{rounded(speedup.factor)}{interval}"
