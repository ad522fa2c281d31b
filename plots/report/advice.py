"""The table "Which method should I use?": the least total time, by graph, accuracy and number of pairs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from plots.results.panels import Panel, setting_of
from plots.results.paper import PRINTED, SOLVER, TUNED
from plots.results.totals import PAIR_COUNTS, total_seconds
from plots.results.wording import counted, duration, listed, rounded

ACCURACIES = (1e-2, 1e-4, 1e-6)
TIE = 1.5  # a preparation is timed once and takes no turns, so a smaller ratio may be noise


class Offer(NamedTuple):
    """A method's quickest cell that is accurate enough."""

    algorithm: str
    title: str
    setting: str
    seconds: float

    def __str__(self) -> str:
        return f"{self.title}, {duration(self.seconds)}"


@dataclass(frozen=True)
class Case:
    panel: Panel
    accuracy: float
    pairs: int
    promised: tuple[Offer, ...]  # of cells whose eps is at most the accuracy, quickest first
    unpromised: tuple[Offer, ...]  # of those that merely turned out so accurate

    @classmethod
    def of(cls, panel: Panel, accuracy: float, pairs: int) -> "Case":
        cells = panel.measured
        cells = cells[cells["max_error"] + cells["max_truth_bound"] <= accuracy]
        cells = cells[~(cells["finite_for_infinite"] > 0)]
        promises = cells["eps"] <= accuracy
        # Without a promise, a few lucky pairs show nothing.
        offers = (_offers(panel, cells[chosen], pairs) for chosen in (promises, ~promises & cells["is_telling"]))
        return cls(panel, accuracy, pairs, *offers)

    @property
    def best(self) -> tuple[Offer, ...]:
        """The quickest with a promise, and those that tie with it."""
        return tuple(offer for offer in self.promised if offer.seconds <= TIE * self.promised[0].seconds)

    @property
    def gamble(self) -> Offer | None:
        """The quickest without a promise, if it is clearly quicker, and no other setting of the best method."""
        best = {offer.algorithm for offer in self.best}
        offer = next((offer for offer in self.unpromised if offer.algorithm not in best), None)
        return offer if offer and (not best or TIE * offer.seconds < self.promised[0].seconds) else None

    @property
    def runner_up(self) -> Offer | None:
        return next(iter(self.promised[len(self.best) :]), None)

    def seconds_of(self, *algorithms: str) -> float | None:
        """The least promised time of any of them."""
        return next((offer.seconds for offer in self.promised if offer.algorithm in algorithms), None)


def cases_of(panel: Panel) -> list[list[Case]]:
    """A row for each accuracy, and a column for each number of pairs."""
    return [[Case.of(panel, accuracy, pairs) for pairs in PAIR_COUNTS] for accuracy in ACCURACIES]


def solver_against_bisper(cases: Sequence[Case]) -> list[str]:
    """In plain sentences. BiSPER is the quicker of its two versions."""
    ratios, unfinished = [], []
    for case in cases:
        solver, bisper = case.seconds_of(SOLVER), case.seconds_of(TUNED, PRINTED)
        if solver and bisper:
            ratios.append((bisper / solver, case))
        elif solver and _bisper_finished_nothing(case):
            unfinished.append(case)
    wins = [ratio for ratio, _ in ratios if ratio > TIE]
    losses = [(1 / ratio, case) for ratio, case in ratios if ratio < 1 / TIE]
    sentences = []
    if wins:
        compared = counted(len(ratios), "case")
        sentences.append(f"The solver beats BiSPER in {len(wins)} of the {compared} that both finished, {_by(wins)}.")
    if losses:
        where = "; ".join(_named(case) for _, case in losses)
        sentences.append(f"BiSPER beats the solver in {len(losses)}, {_by([ratio for ratio, _ in losses])}: {where}.")
    if ties := len(ratios) - len(wins) - len(losses):
        sentences.append(f"They are level in {ties}.")
    if unfinished:
        graphs = listed(dict.fromkeys(case.panel.graph_title for case in unfinished))
        count = counted(len(unfinished), "case")
        sentences.append(f"In {count}, on {graphs}, the solver answered and BiSPER finished no pair within its budget.")
    return sentences


def _offers(panel: Panel, cells: pd.DataFrame, pairs: int) -> tuple[Offer, ...]:
    quickest = cells.assign(total=total_seconds(cells, pairs)).sort_values("total").drop_duplicates("algorithm")
    return tuple(
        Offer(name, cell["algorithm_title"], setting_of(cell, panel.methods[name].varied), cell["total"])
        for name, cell in quickest.set_index("algorithm").iterrows()
        if isinstance(name, str)
    )


def _bisper_finished_nothing(case: Case) -> bool:
    cells = case.panel.cells
    asked = cells[cells["algorithm"].isin([TUNED, PRINTED]) & (cells["eps"] <= case.accuracy)]
    return bool(len(asked) and asked["queries"].sum() == 0 and asked["cause"].str.contains("budget").any())


def _by(ratios: Sequence[float]) -> str:
    return f"by {' to '.join(dict.fromkeys(map(rounded, (min(ratios), max(ratios)))))} times"


def _named(case: Case) -> str:
    return f"{case.panel.graph_title} to within {rounded(case.accuracy)} for {counted(case.pairs, 'pair')}"
