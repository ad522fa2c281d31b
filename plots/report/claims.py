"""The paper's empirical claims, each with the rule by which the stored rows decide it."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from plots.report.speedup import Comparison, Relation, compare, telling_cells
from plots.report.verdicts import (
    Evidence,
    Finding,
    Judgement,
    Outcome,
    Verdict,
    best_error,
    described,
    exceeds,
    holds_if,
)
from plots.results.folder import ROUNDING
from plots.results.panels import Panel
from plots.results.paper import DATASETS, EXPERIMENT_I, EXPERIMENT_II, EXPERIMENT_III, EXPERIMENTS, LANDMARK_METHODS
from plots.results.wording import TIMES, duration, error_size, rounded

SPARSE_GRAPHS = ("dblp", "youtube", "livejournal")
PUSH_METHODS = ("bipush", "push")


@dataclass(frozen=True)
class Claim:
    key: str
    section: str
    statement: str
    rule: str
    examine: Callable[[Evidence], Iterable[Finding]]
    one_suffices: bool = False

    def verdict(self, panels: Sequence[Panel], subject: str) -> Verdict:
        return Verdict.of(self.examine(Evidence(panels, subject)), one_suffices=self.one_suffices)


def _faster(panel: Panel, subject: str, rival: str, *, by: float, below: float = math.inf) -> Judgement:
    comparison = compare(panel, subject, rival, below=below)
    return exceeds(comparison, by), described(comparison, by)


def _peaks_at_a_thousand(panel: Panel, subject: str, rival: str) -> Judgement:
    comparison = compare(panel, subject, rival)
    found = comparison.speedups + comparison.outside
    peaks = "; ".join(f"a peak of {s.relation}{rounded(s.most, 3)}{TIMES} at errors of {s.error_range}" for s in found)
    peaks = peaks or described(comparison)
    if any(s.settles(1000, peak=True) for s in found):
        return Outcome.HOLDS, peaks
    refuted = any(s.settles(1000, peak=True) is False for s in comparison.speedups)
    return Outcome.FAILS if refuted else Outcome.UNDECIDED, peaks


def _comparable(panel: Panel, subject: str, rival: str) -> Judgement:
    comparison = compare(panel, subject, rival)
    keeps_up, far_ahead = exceeds(comparison, 0.1), exceeds(comparison, 10)
    evidence = described(comparison, 0.1, 10)
    if keeps_up == Outcome.FAILS or far_ahead == Outcome.HOLDS:
        return Outcome.FAILS, evidence
    return Outcome.UNDECIDED if Outcome.UNDECIDED in (keeps_up, far_ahead) else Outcome.HOLDS, evidence


def _ahead_at_small_errors(panel: Panel, subject: str, rival: str, *, by: float, below: float) -> Judgement:
    ours, theirs = best_error(panel, subject), best_error(panel, rival)
    if ours < below <= theirs and not _has_silent_cells(panel, rival):
        return Outcome.HOLDS, f"its best mean error is {error_size(theirs)}, against {error_size(ours)}"
    return _faster(panel, subject, rival, by=by, below=below)


def _stays_within(panel: Panel, subject: str, *, column: str, limit: float, show: Callable[[float], str]) -> Judgement:
    cells = telling_cells(panel.methods[subject])
    cells = cells[cells["eps"].between(1e-3, 1e-1)]
    if cells.empty:
        return Outcome.UNDECIDED, "no cell with eps from 1e-3 to 0.1 finished enough pairs"
    grid = ", ".join(map(rounded, sorted(set(cells["eps"]))))
    return holds_if(cells[column].max() <= limit, f"largest: {show(cells[column].max())}, over eps = {grid}")


def _more_accurate(panel: Panel, subject: str, rival: str) -> Judgement:
    ours, theirs = best_error(panel, subject), best_error(panel, rival)
    if math.isnan(ours) or math.isnan(theirs):
        return Outcome.UNDECIDED, "too few finished pairs"
    evidence = f"{error_size(ours)} against {error_size(theirs)}"
    ahead = ours <= max(theirs, ROUNDING)
    if _has_silent_cells(panel, rival if ahead else subject) and ours > ROUNDING:
        return Outcome.UNDECIDED, f"{evidence}, but a cell that failed or was cut short might do better"
    return holds_if(ahead, evidence)


def _has_silent_cells(panel: Panel, algorithm: str) -> bool:
    """Whether some cell failed, or finished too few pairs to tell its error."""
    return bool(
        (panel.cells["algorithm"] == algorithm).sum() > telling_cells(panel.methods[algorithm])["repeats"].sum()
    )


def _gains_more_on_sparse_graphs(evidence: Evidence) -> Iterator[Finding]:
    duels: dict[str, list[Comparison]] = {}
    for dataset in EXPERIMENT_I.datasets:
        panels = [panel for panel in evidence.runs(EXPERIMENT_I, dataset) if "geer" in panel.methods]
        duels[dataset] = [compare(panel, evidence.subject, "geer") for panel in panels]
        if not panels:
            yield Finding(DATASETS[dataset], Outcome.NOT_RUN)
    for sparse in SPARSE_GRAPHS:
        for dense in [name for name in duels if name not in SPARSE_GRAPHS]:
            where = f"{DATASETS[sparse]} against {DATASETS[dense]}"
            yield from (Finding(where, *_larger(first, second)) for first in duels[sparse] for second in duels[dense])


def _larger(first: Comparison, second: Comparison) -> Judgement:
    if len(first.speedups) != 1 or len(second.speedups) != 1:
        return Outcome.UNDECIDED, "no single speed-up on both graphs"
    (one,), (other,) = first.speedups, second.speedups
    larger = one.factor > other.factor
    winner, loser = (one, other) if larger else (other, one)
    if loser.relation == Relation.AT_LEAST or not winner.settles(loser.limits[1]):
        return Outcome.UNDECIDED, f"{one} against {other}"
    return holds_if(larger, f"{one} against {other}")


def _everywhere(test: Callable[[Panel, str, str], Judgement]) -> Callable[[Evidence], Iterator[Finding]]:
    return lambda evidence: (finding for experiment in EXPERIMENTS for finding in evidence.against(experiment, test))


_TEN_TIMES = partial(_faster, by=10)

CLAIMS = (
    Claim(
        "ten-times",
        "Abstract",
        "BiSPER is at least 10 times faster than the baselines at the same error.",
        "The speed-up is above 10 against every baseline of the three experiments, on every dataset.",
        _everywhere(_TEN_TIMES),
    ),
    Claim(
        "thousand-times",
        "Abstract",
        "The speed-up reaches 1000 times.",
        "It is above 1000 at some error, against some baseline, on some dataset. Refuting it takes all the runs.",
        _everywhere(_peaks_at_a_thousand),
        one_suffices=True,
    ),
    Claim(
        "fastest",
        EXPERIMENT_I.title,
        "BiSPER has the shortest running times.",
        "The speed-up is above 1 against GEER and AMC, on every dataset.",
        lambda evidence: evidence.against(EXPERIMENT_I, partial(_faster, by=1)),
    ),
    Claim(
        "under-a-second",
        EXPERIMENT_I.title,
        "Its running times stay below 1000 ms.",
        "No cell with eps from 1e-3 to 0.1 has a mean time above 1 s. This depends on the machine.",
        lambda evidence: evidence.on_each_dataset(
            EXPERIMENT_I, partial(_stays_within, column="mean_seconds", limit=1, show=duration)
        ),
    ),
    Claim(
        "most-accurate",
        EXPERIMENT_I.title,
        "It has the lowest mean errors.",
        "On every dataset, its most accurate cell is at least as accurate as GEER's and AMC's.",
        lambda evidence: evidence.against(EXPERIMENT_I, _more_accurate),
    ),
    Claim(
        "small-errors",
        EXPERIMENT_I.title,
        "Its mean errors do not exceed 1e-3.",
        "No cell with eps from 1e-3 to 0.1 has a mean error above 1e-3.",
        lambda evidence: evidence.on_each_dataset(
            EXPERIMENT_I, partial(_stays_within, column="mean_error", limit=1e-3, show=error_size)
        ),
    ),
    Claim(
        "beats-geer",
        EXPERIMENT_I.title,
        "It is more than 10 times faster than GEER on DBLP, Youtube and LiveJournal.",
        "The speed-up against GEER is above 10 on each of the three.",
        lambda evidence: evidence.against(EXPERIMENT_I, _TEN_TIMES, rivals=["geer"], datasets=SPARSE_GRAPHS),
    ),
    Claim(
        "beats-amc",
        EXPERIMENT_I.title,
        "It is more than 10 times faster than AMC on all datasets.",
        "The speed-up against AMC is above 10 on each of the six.",
        lambda evidence: evidence.against(EXPERIMENT_I, _TEN_TIMES, rivals=["amc"]),
    ),
    Claim(
        "low-degrees",
        EXPERIMENT_I.title,
        "It gains most on graphs of low average degree.",
        "The speed-up against GEER is larger on each of DBLP, Youtube and LiveJournal (average degree under 20) "
        "than on each of Facebook, Orkut and Friendster (over 40).",
        _gains_more_on_sparse_graphs,
    ),
    Claim(
        "comparable",
        EXPERIMENT_II.title,
        "On Facebook, BiSPER, Bipush and Push are comparably efficient.",
        "The speed-up against each of the two lies between 0.1 and 10. Being far faster also breaks this.",
        lambda evidence: evidence.against(EXPERIMENT_II, _comparable, rivals=PUSH_METHODS),
    ),
    Claim(
        "best-when-precise",
        EXPERIMENT_II.title,
        "BiSPER is the better one at mean errors below 1e-7.",
        "Below 1e-7 the speed-up against Bipush and Push is above 1, or BiSPER gets there and their cells do not.",
        lambda evidence: evidence.against(
            EXPERIMENT_II, partial(_ahead_at_small_errors, by=1, below=1e-7), rivals=PUSH_METHODS
        ),
    ),
    Claim(
        "performs-well",
        EXPERIMENT_III.title,
        "On the Erdős-Rényi graph, BiSPER consistently performs well.",
        "The speed-up is above 0.5 against every baseline: none is twice as fast.",
        lambda evidence: evidence.against(EXPERIMENT_III, partial(_faster, by=0.5)),
    ),
    Claim(
        "landmarks-struggle",
        EXPERIMENT_III.title,
        "There, the landmark methods struggle at small errors.",
        "Below 1e-6 the speed-up against each of the six is above 10, or BiSPER gets there and its cells do not.",
        lambda evidence: evidence.against(
            EXPERIMENT_III, partial(_ahead_at_small_errors, by=10, below=1e-6), rivals=list(LANDMARK_METHODS)
        ),
    ),
)
