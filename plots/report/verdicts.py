"""How measurements become findings, and findings a verdict."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum

from plots.report.speedup import Comparison, telling_cells
from plots.results.panels import Panel
from plots.results.paper import METHODS, Experiment
from plots.results.wording import counted, listed


class Outcome(StrEnum):
    HOLDS = "holds"
    FAILS = "does not hold"
    UNDECIDED = "undecided"  # it was run, and the cells do not settle it
    NOT_RUN = "not run"


@dataclass(frozen=True)
class Finding:
    """What one dataset, or one baseline on it, says about a claim."""

    where: str
    outcome: Outcome
    evidence: str = ""


@dataclass(frozen=True)
class Verdict:
    outcome: Outcome
    findings: tuple[Finding, ...]  # of what was run
    not_run: tuple[str, ...]

    @classmethod
    def of(cls, findings: Iterable[Finding], *, one_suffices: bool = False) -> "Verdict":
        """A claim about every case falls with one of them. A claim about some case stands with one."""
        findings = list(findings)
        run = tuple(finding for finding in findings if finding.outcome != Outcome.NOT_RUN)
        missing = tuple(dict.fromkeys(finding.where for finding in findings if finding.outcome == Outcome.NOT_RUN))
        outcomes = {finding.outcome for finding in run}
        precedence = [Outcome.FAILS, Outcome.UNDECIDED, Outcome.HOLDS]
        if one_suffices:
            precedence.reverse()
            if run and missing:
                outcomes.add(Outcome.UNDECIDED)
        return cls(next((outcome for outcome in precedence if outcome in outcomes), Outcome.NOT_RUN), run, missing)

    @property
    def support(self) -> int:
        return sum(finding.outcome == Outcome.HOLDS for finding in self.findings)


Judgement = tuple[Outcome, str]
PanelTest = Callable[[Panel, str], Judgement]  # panel, subject
DuelTest = Callable[[Panel, str, str], Judgement]  # panel, subject, rival


@dataclass(frozen=True)
class Evidence:
    """All panels at hand, and the algorithm that stands for BiSPER in them."""

    panels: Sequence[Panel]
    subject: str

    def runs(self, experiment: Experiment, dataset: str) -> list[Panel]:
        return [
            panel
            for panel in self.panels
            if experiment.covers(panel) and panel.first["dataset"] == dataset and self.subject in panel.methods
        ]

    def on_each_dataset(self, experiment: Experiment, test: PanelTest) -> Iterator[Finding]:
        for dataset in experiment.datasets:
            panels = self.runs(experiment, dataset)
            yield from (Finding(panel.title, *test(panel, self.subject)) for panel in panels)
            if not panels:
                yield Finding(experiment.title_of(dataset), Outcome.NOT_RUN)

    def against(
        self, experiment: Experiment, test: DuelTest, *, rivals: Sequence[str] = (), datasets: Sequence[str] = ()
    ) -> Iterator[Finding]:
        """Test the subject against each rival on each dataset: by default, all those of the experiment."""
        for dataset in datasets or experiment.datasets:
            panels, name = self.runs(experiment, dataset), experiment.title_of(dataset)
            if not panels:
                yield Finding(name, Outcome.NOT_RUN)
                continue
            absent = []
            for rival in rivals or experiment.baselines:
                shared = [panel for panel in panels if rival in panel.methods]
                for panel in shared:
                    yield Finding(f"{panel.title}, against {METHODS[rival]}", *test(panel, self.subject, rival))
                if not shared:
                    absent.append(METHODS[rival])
            if absent:
                yield Finding(f"{listed(absent)} on {name}", Outcome.NOT_RUN)


def holds_if(condition: bool, evidence: str) -> Judgement:
    return Outcome.HOLDS if condition else Outcome.FAILS, evidence


def exceeds(comparison: Comparison, threshold: float) -> Outcome:
    settled = [speedup.settles(threshold) for speedup in comparison.speedups]
    return Outcome.FAILS if False in settled else Outcome.HOLDS if True in settled else Outcome.UNDECIDED


def described(comparison: Comparison, *thresholds: float) -> str:
    if not comparison.speedups:
        return "no comparable cells"
    text = "; ".join(f"{speedup} at errors of {speedup.error_range}" for speedup in comparison.speedups)
    text += f" ({counted(comparison.queries, 'pair')})"
    intervals = [speedup.interval for speedup in comparison.speedups if speedup.interval]
    if any(low < threshold < high for low, high in intervals for threshold in thresholds):
        text += ". A close call: the interval includes the threshold"
    return text


def best_error(panel: Panel, algorithm: str) -> float:
    """The least mean error that a method reached; NaN if none of its cells tells."""
    return float(telling_cells(panel.methods[algorithm])["mean_error"].min())
