"""The paper's three tables, computed for the datasets at hand and set beside its values.

Run as `python -m experiments.tables [--out DIR]`.
"""

import argparse
import math
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bisper.errors import BisperError
from bisper.graph import Graph
from bisper.series.spectrum import automatic_length, spectral_radius
from bisper.system.version import add_version_flag
from experiments.datasets.dataset import DatasetUnavailableError, load_dataset
from groundtruth import ground_truth
from plots.results.paper import DATASETS, REAL_GRAPHS
from plots.results.tables import Measurements, write_tables

SMALL_DOWNLOADS = ("facebook", "dblp")
EPS = 1e-3
PAIR = (1, 1000)  # on Facebook


@dataclass(frozen=True)
class Statistics:
    nodes: int
    edges: int
    least_degree: int
    largest_degree: int
    mean_degree: float
    radius: float

    @classmethod
    def of(cls, graph: Graph) -> "Statistics":
        nodes, edges, degrees = graph.node_count, graph.edge_count, graph.degrees
        return cls(nodes, edges, int(degrees.min()), int(degrees.max()), 2 * edges / nodes, spectral_radius(graph))


PAPER_STATISTICS = {
    "facebook": Statistics(4_039, 88_234, 1, 1_045, 43.69, 0.9992),
    "dblp": Statistics(317_080, 1_049_866, 1, 343, 6.62, 0.9973),
    "youtube": Statistics(1_134_890, 2_987_624, 1, 28_754, 5.27, 0.9980),
    "orkut": Statistics(3_072_441, 117_185_083, 1, 33_313, 76.28, 0.9948),
    "livejournal": Statistics(3_997_962, 34_681_189, 1, 14_815, 17.35, 0.9999),
    "friendster": Statistics(65_608_366, 1_806_067_135, 1, 5_214, 55.06, 0.9995),
}
PAPER_LENGTHS = dict(zip(REAL_GRAPHS, (14_546, 4_536, 6_353, 1_767, 146_133, 23_734), strict=True))
PAPER_TRUNCATED = {100: 0.1517, 1_000: 0.1791, 2_000: 0.1809, 3_000: 0.1814, 4_000: 0.1815, 5_000: 0.1816}


def length_table(measured: Mapping[str, Statistics]) -> Measurements:
    caption = (
        "L_max at eps = 1e-3, for two nodes of the average degree rounded up (the paper's Table 1). "
        "The paper's values follow from lambda rounded to four digits."
    )
    formats = {"Dataset": "", "Paper": ",", "Ours, lambda rounded": ",", "Ours, true lambda": ",", "True lambda": ".7f"}
    rows = [[DATASETS[name], paper, *_lengths(measured.get(name))] for name, paper in PAPER_LENGTHS.items()]
    return Measurements("table1_lengths", caption, formats, rows)


def truncation_table(facebook: Graph | None) -> Measurements:
    caption = f"The truncated resistance R_L against L, for the pair {PAIR} on Facebook (the paper's Table 2)."
    rows = [
        [length, paper, None if facebook is None else _truncated(facebook, length)]
        for length, paper in PAPER_TRUNCATED.items()
    ]
    return Measurements("table2_truncation", caption, {"L": ",", "Paper": ".4f", "Ours": ".6f"}, rows)


def dataset_table(measured: Mapping[str, Statistics]) -> Measurements:
    formats = {"Dataset": "", "From": "", "n": ",", "m": ",", "d_min": ",", "d_max": ",", "d_mean": ".2f"}
    rows: list[list[Any]] = []
    for name, paper in PAPER_STATISTICS.items():
        ours = vars(measured[name]).values() if name in measured else [None] * len(vars(paper))
        rows += [[DATASETS[name], "paper", *vars(paper).values()], [DATASETS[name], "ours", *ours]]
    return Measurements("table3_datasets", "Statistics of the datasets.", formats | {"lambda": ".4f"}, rows)


def compute_tables() -> list[Measurements]:
    measured, facebook = {}, None
    for name in REAL_GRAPHS:
        try:
            graph = load_dataset(name, download=name in SMALL_DOWNLOADS)
        except DatasetUnavailableError as reason:
            print(f"Not run: {reason}", file=sys.stderr)
            continue
        print(f"{DATASETS[name]}: computing lambda. On a large graph, this is slow the first time.", file=sys.stderr)
        measured[name] = Statistics.of(graph)
        if name == "facebook":
            facebook = graph
    return [length_table(measured), truncation_table(facebook), dataset_table(measured)]


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="python -m experiments.tables",
        description="Compute the paper's three tables, and show them beside its values. "
        "Facebook and DBLP are downloaded if necessary. The other graphs are used only if they are on disk.",
    )
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("outputs/tables"),
        metavar="DIR",
        help="write the tables here (default: %(default)s)",
    )
    add_version_flag(parser)
    folder = parser.parse_args(arguments).out
    try:
        tables = compute_tables()
        write_tables(tables, folder)
    except BisperError as error:
        print(f"tables: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    print(
        *(table.shown().markdown() for table in tables),
        f"The tables are in {folder}, as CSV, Markdown and LaTeX.",
        sep="\n",
    )
    return 0


def _lengths(statistics: Statistics | None) -> list[float | None]:
    if statistics is None:
        return [None] * 3
    degree, radius = math.ceil(statistics.mean_degree), statistics.radius
    # A lambda that rounds to 1 leaves no finite length.
    lengths = [automatic_length(r, degree, degree, EPS) if r < 1 else math.inf for r in (round(radius, 4), radius)]
    return [*lengths, radius]


def _truncated(graph: Graph, length: int) -> float:
    return float(ground_truth(graph, np.array([[graph.node(label) for label in PAIR]]), length)[0])


if __name__ == "__main__":
    sys.exit(main())
