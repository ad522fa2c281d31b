"""This code against an earlier release. Each runs in a process of its own, and they take turns at the same work."""

import os
import pickle
import statistics
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import bisper
from bisper.errors import BisperError
from bisper.measures.inverse_model import edges_of
from bisper.system.storage import cache_folder
from experiments.bench.graphs import Subject, pairs_of, subject
from experiments.bench.meters import matrix_by_rank, product_seconds
from groundtruth import ground_truth

RELEASE = "4d69c9a"
_ROOT = Path(bisper.__file__).parent.parent
_MOST_ROUNDS, _ENOUGH_SECONDS = 9, 8.0
_WARM_UP_PAIRS = 500  # of a list that takes a release minutes


class Race(NamedTuple):
    graph: str
    kind: str  # one pair, many pairs, factored or series
    pairs: int
    accuracy: float | None  # eps, or for the series the mean error

    def __str__(self) -> str:
        return {
            "one pair": f"one pair by solver, eps={self.accuracy}, new graph",
            "many pairs": f"{self.pairs:,} pairs, eps={self.accuracy}, new graph",
            "factored": f"{self.pairs:,} pairs, once factored",
            "series": f"bisper, L=100, mean error {self.accuracy}",
        }[self.kind]


RACES = [
    Race("dblp", "many pairs", 10_000, 1e-3),
    *(Race(graph, "one pair", 8, 1e-4) for graph in ("dblp", "Enron", "GitHub", "facebook")),
    *(Race(graph, "factored", 100_000, None) for graph in ("road-NY", "power grid")),
    *(Race("dblp", "series", 100, error) for error in (5.3e-6, 2.8e-5)),
    *(Race("facebook", "series", 100, error) for error in (2.4e-5, 5e-4)),
    # Nothing was tuned on these.
    *(
        Race(graph, "one pair", 4, 1e-4)
        for graph in ("erdos_renyi", "power_law", "small world", "communities", "road-NY")
    ),
    *(Race(graph, "many pairs", 1000, 1e-3) for graph in ("power_law", "small world", "communities")),
    Race("small landscape", "factored", 10_000, None),
    *(Race(graph, "series", 32, 1e-5) for graph in ("power_law", "small world", "communities")),
]


def release_folder(release: str) -> Path:
    """Return the folder itself if `release` is one. A commit of this repository is unpacked into the cache."""
    if (Path(release) / "bisper").is_dir():
        return Path(release).resolve()

    def git(*arguments: Any) -> str:
        try:
            return subprocess.run(["git", "-C", _ROOT, *arguments], capture_output=True, text=True, check=True).stdout
        except (OSError, subprocess.CalledProcessError) as cause:
            raise BisperError(
                f"git does not find {release}. Give --release a commit, or a release's folder."
            ) from cause

    commit = git("rev-parse", "--verify", "--end-of-options", f"{release}^{{commit}}").strip()
    if not (folder := cache_folder() / "releases" / commit).is_dir():
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            git("archive", "--output", archive := Path(scratch).resolve() / "code.tar", commit, "bisper")
            with tarfile.open(archive) as files:
                files.extractall(Path(scratch) / "code", filter="data")
            (Path(scratch) / "code").rename(folder)
    return folder


@contextmanager
def _side(folder: Path) -> Iterator[Any]:
    command = [sys.executable, "-P", str(Path(__file__).with_name("race_worker.py"))]
    environment = os.environ | {"PYTHONPATH": str(folder)}
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment) as process:

        def call(name: str, *arguments: Any) -> Any:
            assert process.stdin and process.stdout
            try:
                pickle.dump((name, arguments), process.stdin)
                process.stdin.flush()
                return pickle.load(process.stdout)
            except (EOFError, BrokenPipeError) as cause:
                raise BisperError(f"the code in {folder} failed, with the message above.") from cause

        yield call


def measure_race(race: Race, release: Path, pairs_folder: Path | None) -> dict[str, Any] | None:
    """Return None if the graph is not on disk."""
    if (chosen := subject(race.graph)) is None:
        return None
    graph, (lower, higher, weights) = chosen.graph, edges_of(chosen.graph)
    edges = graph.rank_of_node[np.column_stack([lower, higher])].astype(np.int64)
    nodes = pairs_of(race.graph, chosen, race.pairs, pairs_folder if race.kind == "series" else None)
    with ExitStack() as stack:
        sides = [stack.enter_context(_side(folder)) for folder in (_ROOT, release)]
        for side, folder in zip(sides, (_ROOT, release), strict=True):
            used = side("set_graph", edges, None if graph.weights is None else weights)
            if not Path(used).resolve().is_relative_to(folder.resolve()):
                raise BisperError(f"Python took bisper from {used}, and not from {folder}. Uninstall that copy.")
            # The first run loads the kernels, and factors the graph where the race starts from that.
            _set_task(side, race, chosen, nodes[: _WARM_UP_PAIRS if race.kind == "many pairs" else None])
            side("run")
            if race.kind == "many pairs":
                _set_task(side, race, chosen, nodes)
        rounds: list[list[float]] = []
        while len(rounds) < _MOST_ROUNDS and sum(map(sum, rounds)) < _ENOUGH_SECONDS:
            (our_seconds, ours), (their_seconds, theirs) = (side("run") for side in sides)
            rounds.append([our_seconds, their_seconds])
    each = np.array(rounds) / race.pairs
    seconds, release_seconds = np.median(each, axis=0).tolist()
    return {
        "graph": chosen.title,
        "work": str(race),
        "us_a_pair": 1e6 * seconds,
        "products_a_pair": seconds / product_seconds(matrix_by_rank(graph)),
        "release_us_a_pair": 1e6 * release_seconds,
        "times_as_fast": statistics.median(each[:, 1] / each[:, 0]),
        "largest_difference": np.abs(ours - theirs).max(),
    }


def _set_task(side: Any, race: Race, chosen: Subject, nodes: np.ndarray) -> None:
    pairs = chosen.graph.rank_of_node[nodes].astype(np.int64)
    if race.kind == "series":
        side("set_series", pairs, ground_truth(chosen.graph, nodes, 100), race.accuracy)
    elif race.kind == "one pair":
        side("set_calls", list(pairs[:, None]), {"eps": race.accuracy, "method": "solver"}, False)
    else:
        side("set_calls", [pairs], {"eps": race.accuracy}, race.kind == "factored")
