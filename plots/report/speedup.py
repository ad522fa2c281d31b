"""Speed-ups at equal error, with paired bootstrap intervals.

Cells that differ only in their seed count as one. A method's *frontier* is its cells that no other of its cells beats
in both mean error and mean time. Two methods are compared at the error of every frontier cell of either. Between two
cells, time is interpolated on log-log axes.
Nothing is extrapolated: where a method has no cell that loose, a more accurate cell bounds its time from above.
"""

from dataclasses import dataclass, replace
from enum import StrEnum
from functools import lru_cache

import numpy as np
import pandas as pd

from plots.report.resampling import resampled_points
from plots.results.folder import ROUNDING
from plots.results.panels import Method, Panel
from plots.results.points import finite_pairs
from plots.results.wording import TIMES, error_size, rounded


class Relation(StrEnum):
    EQUAL = ""
    AT_LEAST = "at least "
    AT_MOST = "at most "


@dataclass(frozen=True)
class Speedup:
    """The rival's time over the subject's: the geometric mean over some errors, and the extremes."""

    relation: Relation
    factor: float
    least: float
    most: float
    errors: tuple[float, float]
    interval: tuple[float, float] | None = None  # 95%, where there are rows per query
    interval_of_most: tuple[float, float] | None = None

    def __str__(self) -> str:
        interval = f" [{rounded(self.interval[0])}, {rounded(self.interval[1])}]" if self.interval else ""
        return f"{self.relation}{rounded(self.factor, 3)}{TIMES}{interval}"

    def settles(self, threshold: float, *, peak: bool = False) -> bool | None:
        """Whether the factor, or its peak, is above the threshold. None if the interval or a bound leaves it open."""
        low, high = (self.interval_of_most or (self.most,) * 2) if peak else self.limits
        if low > threshold and self.relation != Relation.AT_MOST:
            return True
        return False if high <= threshold and self.relation != Relation.AT_LEAST else None

    @property
    def limits(self) -> tuple[float, float]:
        return self.interval or (self.factor, self.factor)

    @property
    def error_range(self) -> str:
        return " to ".join(dict.fromkeys(map(error_size, self.errors)))


@dataclass(frozen=True)
class Comparison:
    """One speed-up where the curves overlap in error, else a bound from either side or both. Empty if neither."""

    speedups: tuple[Speedup, ...] = ()
    queries: int = 0
    outside: tuple[Speedup, ...] = ()  # the bounds at errors outside an overlap
    repeats: int = 0  # the fewest seeds behind a point that was compared


@dataclass(frozen=True)
class _Means:
    """A method's cells, most accurate first. Row 0 holds the measured means, and each further row a resample's."""

    errors: np.ndarray
    seconds: np.ndarray
    frontier: np.ndarray  # the errors of the cells on the measured frontier, followed through the resamples

    @classmethod
    def of(cls, errors: np.ndarray, seconds: np.ndarray) -> "_Means":
        # Single precision, so that equal errors stay equal whatever the order in which they were summed.
        errors = np.maximum(errors.astype(np.float32).astype(float), ROUNDING)
        order = np.lexsort((seconds, errors))
        fastest_so_far = np.minimum.accumulate(seconds[0, order[0]])
        frontier = order[0, np.diff(fastest_so_far, prepend=np.inf) < 0]
        return cls(_picked(errors, order), _picked(seconds, order), errors[:, frontier])

    def time_at(self, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The time needed for each error, and whether it is known rather than bounded from above."""
        levels = np.maximum(levels, self.errors[:, :1])  # in a resample, a level can slip off the curve's end
        accurate_enough = self.errors[:, None, :] <= levels[:, :, None]
        tight = np.where(accurate_enough, self.seconds[:, None, :], np.inf).argmin(axis=2)
        tight_error, tight_time = _picked(self.errors, tight), _picked(self.seconds, tight)
        faster = self.seconds[:, None, :] < tight_time[:, :, None]
        loose = faster.argmax(axis=2)
        # An exact cell is no end of a slope: its error could be any tiny number.
        sloped = faster.any(axis=2) & (tight_error > ROUNDING)
        run = np.where(sloped, np.log(_picked(self.errors, loose) / tight_error), np.inf)
        times = tight_time * (_picked(self.seconds, loose) / tight_time) ** (np.log(levels / tight_error) / run)
        return times, sloped | (levels == tight_error)


def _picked(values: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return np.take_along_axis(values, columns, axis=1)


def telling_cells(method: Method) -> pd.DataFrame:
    """The points at which every seed has enough pairs to be compared."""
    return _telling(method.cells)


def _telling(cells: pd.DataFrame) -> pd.DataFrame:
    return cells[cells["is_telling"]]


def compare(panel: Panel, subject: str, rival: str, *, below: float = np.inf) -> Comparison:
    """How many times faster `subject` is than `rival` at equal mean error, at errors under `below`."""
    return _compare(panel, subject, rival, below)


@lru_cache(maxsize=256)  # the claims and the table of speed-ups ask for the same comparisons
def _compare(panel: Panel, subject: str, rival: str, below: float) -> Comparison:
    cells = [telling_cells(panel.methods[name]) for name in (subject, rival)]
    runs, rows = _telling(panel.runs[panel.runs["algorithm"].isin([subject, rival])]), panel.results.queries
    if runs["cell"].isin(rows["cell"]).all():
        paired = _resampled_means(cells, runs, rows)
    else:
        # Without rows, only complete cells are known to have had the same pairs.
        cells = [side[side["status"] == "complete"] for side in cells]
        paired = _summary_means(cells)
    if paired is None:
        return Comparison()
    (ours, theirs), queries = paired
    found = {kind: _speedup(kind, levels, ours, theirs) for kind, levels in _levels(ours, theirs, below).items()}
    repeats = int(min(side["repeats"].min() for side in cells))
    if overlap := found.pop(Relation.EQUAL, None):
        return Comparison((overlap,), queries, outside=tuple(found.values()), repeats=repeats)
    return Comparison(tuple(found.values()), queries, repeats=repeats)


def _summary_means(complete: list[pd.DataFrame]) -> tuple[list[_Means], int] | None:
    if any(side.empty for side in complete):
        return None
    means = [_Means.of(np.array([side["mean_error"]]), np.array([side["mean_seconds"]])) for side in complete]
    return means, int(min(finite_pairs(side).min() for side in complete))


def _resampled_means(
    cells: list[pd.DataFrame], runs: pd.DataFrame, rows: pd.DataFrame
) -> tuple[list[_Means], int] | None:
    if any(side.empty for side in cells):
        return None
    if (found := resampled_points(runs, rows)) is None:
        return None
    errors, seconds, count = found
    return [_Means.of(errors[side["point"]].to_numpy(), seconds[side["point"]].to_numpy()) for side in cells], count


def _levels(ours: _Means, theirs: _Means, below: float) -> dict[Relation, np.ndarray]:
    """The errors at which both methods have a time, by what is known there: a column for each, a row per resample."""
    levels = np.hstack([ours.frontier, theirs.frontier])
    measured, distinct = np.unique(levels[0], return_index=True)
    reached = (measured >= max(ours.errors[0, 0], theirs.errors[0, 0])) & (measured < below)
    ours_known, theirs_known = (side.time_at(levels)[1][0, distinct] for side in (ours, theirs))
    kinds = {Relation.EQUAL: ours_known & theirs_known, Relation.AT_LEAST: ~ours_known, Relation.AT_MOST: ~theirs_known}
    return {relation: levels[:, distinct[reached & kind]] for relation, kind in kinds.items() if (reached & kind).any()}


def _speedup(relation: Relation, levels: np.ndarray, ours: _Means, theirs: _Means) -> Speedup:
    ratios = theirs.time_at(levels)[0] / ours.time_at(levels)[0]
    factors = np.exp(np.log(ratios).mean(axis=1))
    speedup = Speedup(relation, factors[0], ratios[0].min(), ratios[0].max(), (levels[0].min(), levels[0].max()))
    if len(factors) == 1:
        return speedup
    return replace(speedup, interval=interval_of(factors), interval_of_most=interval_of(ratios.max(axis=1)))


def interval_of(values: np.ndarray) -> tuple[float, float]:
    """Of the resamples, and wide enough for the measured value in row 0."""
    low, high = np.quantile(values[1:], [0.025, 0.975])
    return min(low, values[0]), max(high, values[0])
