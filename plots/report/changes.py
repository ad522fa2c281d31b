"""What changed between two runs, for each setting."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from plots.report.resampling import resampled_points
from plots.report.speedup import interval_of
from plots.results.folder import ROUNDING, VERSION
from plots.results.panels import Panel, setting_of, shown_errors
from plots.results.tables import Table
from plots.results.wording import duration, error_size, rounded

_NOTABLE_RATIO = 1.1  # of two mean errors


def changes_frame(panels: Sequence[Panel]) -> pd.DataFrame:
    """`panels` hold the cells of both runs, the old one's first."""
    return pd.DataFrame([row for panel in panels for row in _rows(panel)])


def changes_table(changes: pd.DataFrame) -> Table:
    header = ["Graph, method and setting", "Old time", "New time", "New / old", "Old error", "New error", "Change"]
    rows = [
        [
            ", ".join(filter(None, [row.panel * (changes["panel"].nunique() > 1), row.algorithm_title, row.setting])),
            *map(duration, (row.old_seconds, row.new_seconds)),
            rounded(row.time_ratio) + (f" [{rounded(row.low)}, {rounded(row.high)}]" if row.low > 0 else ""),
            *map(error_size, (row.old_error, row.new_error)),
            row.change,
        ]
        for row in changes.itertuples()
    ]
    where = f" ({changes['panel'].iloc[0]})" if changes["panel"].nunique() == 1 else ""
    caption = (
        f"Mean query times and mean errors in two runs{where}. A ratio is over the pairs that both finished. "
        "Its 95% interval allows for the machine's drift between the runs."
    )
    return Table(caption, header, rows)


def _rows(panel: Panel) -> Iterator[dict[str, Any]]:
    old, new = panel.results.cells[VERSION].unique()
    points = panel.measured.set_index("point", drop=False)
    for algorithm, cells in panel.cells.groupby("algorithm", sort=False):
        parameters = [name for name in panel.results.parameters if name not in ("seed", VERSION)]
        varied = [name for name in parameters if cells[name].map(str).nunique() > 1]
        for setting, group in cells.groupby(cells.apply(setting_of, axis="columns", parameters=varied), sort=False):
            sides = [group[group[VERSION] == label] for label in (old, new)]
            before, after = (points[points.index.isin(side.index)].tail(1) for side in sides)
            ratio, low, high = _time_ratio(panel, before, after)
            yield {
                "dataset": panel.first["dataset"],
                "pairs_name": panel.pairs_name,
                "length": panel.first["length"],
                "algorithm": algorithm,
                "setting": setting,
                **{f"{age}_seconds": side["mean_seconds"].mean() for age, side in (("old", before), ("new", after))},
                "time_ratio": ratio,
                "low": low,
                "high": high,
                **{f"{age}_error": side["mean_error"].mean() for age, side in (("old", before), ("new", after))},
                "change": _change(sides, before, after, low, high),
                "panel": panel.title,
                "algorithm_title": cells["algorithm_title"].iloc[-1],
            }


def _time_ratio(panel: Panel, before: pd.DataFrame, after: pd.DataFrame) -> tuple[float, float, float]:
    if before.empty or after.empty:
        return math.nan, math.nan, math.nan
    old, new = before.index[0], after.index[0]
    found = resampled_points(panel.runs[panel.runs["point"].isin([old, new])], panel.results.queries)
    if found is None:
        return after["mean_seconds"].iloc[0] / before["mean_seconds"].iloc[0], math.nan, math.nan
    ratios = (found[1][new] / found[1][old]).to_numpy()
    return ratios[0], *interval_of(ratios)


def _change(sides: list[pd.DataFrame], before: pd.DataFrame, after: pd.DataFrame, low: float, high: float) -> str:
    if any(side.empty for side in sides):
        return "only in the new run" if sides[0].empty else "only in the old run"
    if before.empty or after.empty:
        return (
            f"no result in {'either' if before.empty and after.empty else 'the old' if before.empty else 'the new'} run"
        )
    old_error, new_error = (max(shown_errors(side).iloc[0], ROUNDING) for side in (before, after))
    changes = {
        "code": set(sides[0]["code_hash"]) != set(sides[1]["code_hash"]),
        "faster": high < 1,
        "slower": low > 1,
        "smaller error": _NOTABLE_RATIO * new_error < old_error,
        "larger error": new_error > _NOTABLE_RATIO * old_error,
    }
    return ", ".join(name for name, holds in changes.items() if holds) or "none"
