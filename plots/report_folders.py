"""The folders that `make report` shows: your own run of an experiment, unless it is only a trial.

Run as `python -m plots.report_folders OWN SHIPPED NAME...`. It prints one folder for each name.
"""

import sys
from pathlib import Path

import pandas as pd

from bisper.errors import BisperError
from plots.results.folder import SUMMARY, read_summary

_LEAST_SHARE_FINISHED = 0.5  # the default budgets leave some cells partial, and the shipped runs had none


def covers(own: pd.DataFrame, shipped: pd.DataFrame) -> bool:
    """Whether a run has as many cells of as many pairs for each shipped graph and method, and finished enough."""
    keys = ["dataset", "length", "algorithm"]
    wanted = shipped.groupby(keys).agg(cells=("queries", "size"), pairs=("planned_queries", "min")).reset_index()
    full = own.merge(wanted, on=keys).query("planned_queries >= pairs")
    counts = full.groupby(keys).agg(found=("queries", "size"), cells=("cells", "first"))
    has_all = (counts["found"] >= counts["cells"]).sum() == len(wanted)
    return bool(has_all and full["queries"].sum() >= _LEAST_SHARE_FINISHED * shipped["queries"].sum())


def chosen(own: Path, shipped: Path) -> Path:
    if not (own / SUMMARY).is_file():
        return shipped
    try:
        if not (shipped / SUMMARY).is_file() or covers(read_summary(own), read_summary(shipped)):
            return own
        reason = f"{own} is a smaller run"
    except BisperError as error:
        reason = str(error).rstrip(".")
    print(
        f"The report shows {shipped}, because {reason}. For a report on your run, use: bisper-plot {own} --report FILE",
        file=sys.stderr,
    )
    return shipped


if __name__ == "__main__":
    print(*(chosen(Path(sys.argv[1], name), Path(sys.argv[2], name)) for name in sys.argv[3:]))
