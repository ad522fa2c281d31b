"""The report's first screen: what was compared, what won, by how much, and how sure that is."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from plots.report.rivals import Duel, duels_in, why_unrivalled
from plots.report.speedup import Relation
from plots.results.cautions import cautions, who_timed_itself
from plots.results.panels import Panel, processors
from plots.results.points import FEWEST_QUERIES
from plots.results.wording import TIMES, counted, listed, rounded

_MOST_NAMES = 5
_OPPOSITE = {Relation.EQUAL: Relation.EQUAL, Relation.AT_LEAST: Relation.AT_MOST, Relation.AT_MOST: Relation.AT_LEAST}


@dataclass(frozen=True)
class Standing:
    """How the subject did in one panel, told by its result against its strongest rival."""

    panel: Panel
    duels: Sequence[Duel]

    @property
    def wins(self) -> int:
        return sum(duel.is_won is True for duel in self.duels)

    @property
    def unranked(self) -> list[str]:
        """The titles of the rivals that a win says nothing about."""
        return [duel.title_of(duel.rival) for duel in self.duels if duel.speedup is None and self.outcome == "wins"]

    @property
    def closest(self) -> Duel:
        """The worst loss, or else an open case, or else the narrowest win. A rival without a figure comes last."""

        def order(duel: Duel) -> tuple[int, float]:
            return ({False: 0, None: 1, True: 2}[duel.is_won], duel.speedup.factor) if duel.speedup else (3, 0)

        return min(self.duels, key=order)

    @property
    def outcome(self) -> str:
        return {True: "wins", False: "loses", None: "undecided"}[self.closest.is_won]

    @property
    def margin(self) -> tuple[str, str, str]:
        """Return the titles of the faster and the slower of the closest two, and by how much, with its interval."""
        duel = self.closest
        faster, slower = duel.title_of(duel.subject), duel.title_of(duel.rival)
        if (found := duel.speedup) is None:
            return "", "", "0 seconds reported" if duel.untimed else "too few pairs finished"
        factor, relation, limits = found.factor, found.relation, found.interval
        if factor < 1:
            faster, slower, factor, relation = slower, faster, 1 / factor, _OPPOSITE[relation]
            limits = limits and (1 / limits[1], 1 / limits[0])
        interval = f" [{rounded(limits[0])}, {rounded(limits[1])}]" if limits else ""
        return faster, slower, f"{relation}{rounded(factor)}{TIMES}{interval}"


@dataclass(frozen=True)
class Findings:
    subject: str  # its title
    compared: str
    standings: Sequence[Standing]
    headline: str
    certainty: str
    cautions: Sequence[str]

    @classmethod
    def of(cls, panels: Sequence[Panel], subject: str) -> "Findings":
        """Only the panels in which the subject met a rival count, or else those in which it ran alone."""
        standings = [Standing(panel, duels) for panel in panels if (duels := duels_in(panel, subject))]
        own = [standing.panel for standing in standings] or [p for p in panels if subject in set(p.cells["algorithm"])]
        cells = pd.concat([panel.cells for panel in own])
        title = cells.loc[cells["algorithm"] == subject, "algorithm_title"].iloc[-1]
        warnings = cautions(own)
        if mixed := [panel.title for panel in own if len(processors([panel])) > 1]:
            warnings.append(f"The times come from different machines in: {'; '.join(mixed)}. They are not comparable.")
        headline = _headline(title, standings) if standings else why_unrivalled(panels, subject)
        return cls(title, _compared(title, cells, subject), standings, headline, _certainty(own, cells), warnings)


def _compared(title: str, cells: pd.DataFrame, subject: str) -> str:
    rivals = list(cells.loc[cells["algorithm"] != subject].drop_duplicates("algorithm")["algorithm_title"])
    graphs = cells.drop_duplicates(["dataset", "graph_hash"])
    others = _names(rivals, "other method")
    size = f" of up to {counted(graphs['edges'].max(), 'edge')}" if graphs["edges"].notna().any() else ""
    return (
        f"{title} was timed{f' against {others}' if rivals else ''} on {counted(len(graphs), 'graph')}{size}. "
        "Each method estimates the effective resistance between the same pairs of nodes. "
        f"{'A row with L is about the sum of its series up to L steps. ' * bool(cells['length'].str.isdecimal().any())}"
        "Each row gives the strongest rival, by the time of one query at equal mean error, without preparation."
    )


def _headline(title: str, standings: Sequence[Standing]) -> str:
    outcomes = [standing.outcome for standing in standings]
    unranked = list(dict.fromkeys(rival for standing in standings for rival in standing.unranked))
    fastest = "the fastest ranked method" if unranked else "the fastest"
    caveat = f" {_names(unranked, 'rival')} could not be ranked" if unranked else ""
    if len(outcomes) == 1:
        return {
            "wins": f"{title} is {fastest}.{caveat and f'{caveat}.'}",
            "loses": f"{title} is not the fastest.",
            "undecided": f"These runs do not settle whether {title} is the fastest.",
        }[outcomes[0]]
    rest = [
        f" {text} in {outcomes.count(outcome)}."
        for outcome, text in (("loses", "Another method is faster"), ("undecided", "The runs leave it open"))
        if outcome in outcomes
    ]
    caveat = caveat and f"{caveat} in {sum(bool(standing.unranked) for standing in standings)} of the wins."
    return f"{title} is {fastest} in {outcomes.count('wins')} of {len(outcomes)} cases.{''.join(rest)}{caveat}"


def _names(titles: Sequence[str], kind: str) -> str:
    return listed(titles) if 0 < len(titles) <= _MOST_NAMES else counted(len(titles), kind)


def _certainty(panels: Sequence[Panel], cells: pd.DataFrame) -> str:
    points = pd.concat([panel.measured for panel in panels])
    if points.empty:
        return "No cell finished a query."
    sentences = [
        f"Each setting had {_range(cells['planned_queries'], 'pair')} and {_range(points['repeats'], 'seed')}."
    ]
    if (infinite := cells["infinite_pairs"].max()) > 0:
        sentences.append(f"The means leave out up to {counted(infinite, 'pair')} of infinite resistance.")
    if any(len(panel.results.queries) for panel in panels):
        sentences.append("Brackets hold 95% intervals, and a win counts only if its interval is clear of 1.")
    else:
        sentences.append("There are no intervals, since the results hold no single queries.")
    statuses = cells["status"].value_counts()
    if short := [
        f"{statuses[s]} {text}" for s, text in (("partial", "stopped early"), ("failed", "failed")) if s in statuses
    ]:
        sentences.append(f"Of {counted(len(cells), 'run')}, {listed(short)}.")
    if short or not points["is_telling"].all():
        sentences.append(f"To be ranked, a setting needs {FEWEST_QUERIES} pairs of finite resistance in every seed.")
    return " ".join([*sentences, *who_timed_itself(panels)])


def _range(values: pd.Series, unit: str) -> str:
    return f"{values.min():,.0f} to " * bool(values.min() < values.max()) + counted(values.max(), unit)
