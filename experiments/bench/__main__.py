"""python -m experiments.bench"""

import argparse
import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from tqdm import tqdm

from bisper.errors import BisperError
from bisper.system.version import add_version_flag
from experiments.bench.betweenness import BETWEENNESS_WORKS, measure_betweenness
from experiments.bench.currents import CURRENTS_WORKS, measure_currents
from experiments.bench.loading import ROW_COUNTS, measure_loading
from experiments.bench.meters import in_new_process, show
from experiments.bench.race import RACES, RELEASE, measure_race, release_folder
from experiments.bench.scale import draw_scale, measure_scale
from experiments.bench.solver import SOLVER_WORKS, measure_solver
from experiments.bench.speed import measure
from experiments.bench.whole import WHOLE_WORKS, measure_molecule, measure_whole
from experiments.bench.works import WORKS
from experiments.running.machine import provenance
from plots.results.tabular import write_csv

FORMAT_VERSION = 1
_GROUPS = [
    *dict.fromkeys(work.group for work in WORKS),
    *("whole", "whole-peers", "solver", "currents", "betweenness", "loading", "race"),
]


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m experiments.bench",
        description="Measure the speed and memory of the library and the baselines. Run it on an idle machine.",
    )
    add = parser.add_argument
    add(
        "--only",
        nargs="+",
        choices=_GROUPS,
        default=_GROUPS,
        metavar="GROUP",
        help=f"measure only these groups: {', '.join(_GROUPS)}",
    )
    add(
        "--pairs",
        type=Path,
        metavar="FOLDER",
        help="use the authors' .query files in this folder, on which their C++ was timed",
    )
    add(
        "--scale",
        nargs="+",
        type=float,
        metavar="M",
        help="instead of the groups, measure generated graphs of M million edges, such as 1 10 117",
    )
    add("--release", default=RELEASE, help=f"compare with this commit or folder in the group race (default: {RELEASE})")
    add(
        "--out",
        type=Path,
        default=Path("outputs/bench"),
        metavar="FOLDER",
        help="write the tables here (default: outputs/bench)",
    )
    add_version_flag(parser)
    return parser


def _table(measurements: Sequence[Callable[[], dict[str, Any] | None]], path: Path) -> pd.DataFrame:
    rows = []
    for measurement in tqdm(measurements, leave=False, disable=None):
        if row := measurement():
            rows.append(row)
            machine = {key: provenance()[key] for key in ("cpu", "versions")}
            write_csv(pd.DataFrame(rows).assign(format_version=FORMAT_VERSION, **machine), path)
    return pd.DataFrame(rows)


def _with_verdicts(table: pd.DataFrame) -> pd.DataFrame:
    if table.empty:
        return table
    met = table["products_per_query"] <= table["target"].astype(float)
    return table.assign(met=met.map({True: "yes", False: "NO"}).where(table["target"].notna(), ""))


def _whole_measurements(groups: Sequence[str]) -> list[Any]:
    rows = [(work.library, partial(measure_whole, place)) for place, work in enumerate(WHOLE_WORKS)]
    rows += [(library, partial(measure_molecule, library)) for library in ("bisper", "networkx")]
    wanted = [row for library, row in rows if ("whole" if library == "bisper" else "whole-peers") in groups]
    return [partial(in_new_process, row) for row in wanted]


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    works = [work for work in WORKS if work.group in options.only]
    try:
        if options.scale:
            show(table := _table([partial(measure_scale, size) for size in options.scale], options.out / "scale.csv"))
            draw_scale(table, options.out)
        elif works:
            measurements = [partial(in_new_process, measure, work, options.pairs) for work in works]
            show(_table(measurements, options.out / "speed.csv").infer_objects().pipe(_with_verdicts))
        if not options.scale and (measurements := _whole_measurements(options.only)):
            show(_table(measurements, options.out / "whole.csv"))
        for group, measure_row, listed in (
            ("solver", measure_solver, SOLVER_WORKS),
            ("currents", measure_currents, CURRENTS_WORKS),
            ("betweenness", measure_betweenness, BETWEENNESS_WORKS),
        ):
            if group in options.only and not options.scale:
                rows = [partial(in_new_process, measure_row, place) for place in range(len(listed))]
                show(_table(rows, options.out / f"{group}.csv"))
        if "loading" in options.only and not options.scale:
            loads = [partial(in_new_process, measure_loading, count) for count in ROW_COUNTS]
            show(_table(loads, options.out / "loading.csv"))
        if "race" in options.only and not options.scale:
            release = release_folder(options.release)
            show(
                _table(
                    [partial(measure_race, race, release, options.pairs) for race in RACES], options.out / "race.csv"
                )
            )
    except BisperError as error:
        print(f"bench: {error}", file=sys.stderr)
        return 2
    print(f"{provenance()['cpu']}; {provenance()['versions']}")
    if works and not options.scale and not options.pairs:
        print(
            "The C++ was timed on the authors' pairs, but this run drew its own. "
            "For a close comparison, add --pairs FOLDER with their .query files."
        )
    return 0


if __name__ == "__main__":
    sys.exit(main())
