"""Bootstrap resamples of cells' mean errors and times, with the noise of the clock.

Pairs of one round were timed together and share their noise, so whole rounds are drawn, the same for all cells. What no
resampling can see is added as random factors: the machine's drift between cells that did not take turns, and a cell's
luck in where its arrays lie, which lasts as long as the cell.
"""

import math

import numpy as np
import pandas as pd

RESAMPLES = 1000
SEED = 0
# Two equal cells differ by less than these factors in 95% of runs.
DRIFT, LUCK = 2.0, 1.05


def resampled_points(runs: pd.DataFrame, rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame, int] | None:
    """As `_resampled_means`, with a column for each `point` of `runs`. A resample also draws each point's seeds."""
    if not runs["cell"].isin(rows["cell"]).all():
        return None
    random = np.random.default_rng(SEED)
    if (found := _resampled_means(rows[rows["cell"].isin(runs["cell"])], random)) is None:
        return None
    errors, seconds = {}, {}
    for point, cells in runs.groupby("point")["cell"]:
        count = len(cells)
        weights = np.vstack([np.ones(count), random.multinomial(count, np.full(count, 1 / count), RESAMPLES)]) / count
        errors[point], seconds[point] = ((means[cells].to_numpy() * weights).sum(axis=1) for means in found[:2])
    return pd.DataFrame(errors), pd.DataFrame(seconds), found[2]


def _resampled_means(rows: pd.DataFrame, random: np.random.Generator) -> tuple[pd.DataFrame, pd.DataFrame, int] | None:
    """Errors and times over the queries that every cell finished, and the count of those.

    There is a column for each cell. Row 0 holds the measured means, and each further row a resample's.
    """
    finished = rows.dropna(subset=["error", "seconds"])
    finished = finished[finished.groupby("query")["cell"].transform("size") == rows["cell"].nunique()]
    if finished.empty:
        return None
    errors, seconds, rounds = (
        finished.pivot(index="query", columns="cell", values=name) for name in ("error", "seconds", "timing_round")
    )
    weights = _weights(rounds, random)
    times = {cell: np.zeros(len(weights)) for cell in seconds}
    drifts: dict[str, np.ndarray] = {}
    for cell in seconds:
        sittings = rounds[cell].str.partition("/")[0].replace("", cell).to_numpy(str)
        for sitting in np.unique(sittings):
            drift = drifts.setdefault(sitting, _factors(DRIFT, len(weights), random))
            times[cell] += drift * (weights @ np.where(sittings == sitting, seconds[cell].to_numpy(float), 0))
        times[cell] *= _factors(LUCK, len(weights), random)
    return pd.DataFrame(weights @ errors.to_numpy(float), columns=errors.columns), pd.DataFrame(times), len(errors)


def _weights(rounds: pd.DataFrame, random: np.random.Generator) -> np.ndarray:
    """Each query's share of a mean. One that was timed in no round counts as a round of its own."""
    names = rounds.max(axis="columns")
    group, distinct = pd.factorize(names.where(names != "", rounds.index.astype(str).to_series(index=rounds.index)))
    count = len(distinct)
    draws = random.multinomial(count, np.full(count, 1 / count), RESAMPLES)
    weights = np.vstack([np.ones(count), draws])[:, group]
    return weights / weights.sum(axis=1, keepdims=True)


def _factors(ratio: float, count: int, random: np.random.Generator) -> np.ndarray:
    """1 for the measurement, and then factors of which two differ by less than `ratio` in 95% of cases."""
    return np.append(1.0, random.lognormal(0, math.log(ratio) / (1.96 * math.sqrt(2)), count - 1))
