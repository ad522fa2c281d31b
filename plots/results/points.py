"""Cells that differ only in their seed, pooled into one point with an interval."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import stdtrit

FEWEST_QUERIES = 5  # fewer pairs of finite resistance say too little about the mean of a larger set

# Means over queries, in which a seed counts by the queries that it finished.
_MEANS = [
    *("mean_error", "mean_relative_error", "mean_seconds", "mean_wall_seconds", "mean_truth_bound"),
    *("mean_edges_pushed", "mean_walk_steps", "work"),
]
_PER_CELL = ["prepare_seconds", "index_seconds", "preparation", "index_bytes"]
_LARGEST = ["max_error", "max_truth_bound", "queries", "finite_for_infinite"]
_SAME_WORK = ["algorithm", "dataset", "graph_hash", "length", "pair_set"]


def point_numbers(cells: pd.DataFrame, parameters: Sequence[str]) -> pd.Series:
    """Give each cell the index label of the first cell that differs from it in none of `parameters`."""
    keys = cells[list(dict.fromkeys([*_SAME_WORK, *parameters]))].astype(object).map(str)
    # Two cells with one seed differ in something that no column shows, such as the source of their truth.
    keys["occurrence"] = keys.groupby([*keys.columns, cells["seed"].map(str)]).cumcount()
    return cells.index.to_series().groupby([keys[name] for name in keys]).transform("first")


def finite_pairs(cells: pd.DataFrame) -> pd.Series:
    """Count the pairs behind each cell's means."""
    return cells["queries"] - cells["infinite_pairs"].fillna(0)


def has_enough_pairs(cells: pd.DataFrame) -> pd.Series:
    """A cell whose means cover all the pairs that were asked for has enough, however few those are."""
    is_whole = (cells["status"] == "complete") & ~(cells["infinite_pairs"] > 0)
    return is_whole | (finite_pairs(cells) >= FEWEST_QUERIES)


def pooled(cells: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each value of the column `point`, with its number of `repeats`.

    For each mean, the column `NAME_factor` gives a 95% interval from NAME / factor to NAME * factor. It is Student's
    interval for the seeds' logarithms, so it stays positive. It is NaN for one seed.
    """
    points = cells[cells.index == cells["point"]].assign(repeats=1)
    points = points.assign(**{f"{name}_factor": np.nan for name in (*_MEANS, *_PER_CELL)})
    for point, seeds in cells[cells["point"].duplicated(keep=False)].groupby("point"):
        values, weights = seeds[[*_MEANS, *_PER_CELL]], seeds["queries"] / seeds["queries"].sum()
        deviations = np.log(values.where(values > 0)).std(skipna=False)
        factors = np.exp((stdtrit(len(seeds) - 1, 0.975) * deviations / np.sqrt(len(seeds))).clip(upper=100))
        numbers = pd.concat(
            [
                values[_MEANS].mul(weights, axis="index").sum(skipna=False),
                values[_PER_CELL].mean(),
                seeds[_LARGEST].max(),
                # The first cell of a run also pays for what the others share, such as an eigenvalue.
                seeds[["peak_bytes"]].median(),
                factors.add_suffix("_factor"),
            ]
        )
        points.loc[point, numbers.index] = numbers
        points.loc[point, "repeats"] = len(seeds)
        points.loc[point, "status"] = "complete" if (seeds["status"] == "complete").all() else "partial"
    return points
