"""The race against a release, and the figure of time against size."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import bisper
from bisper import BisperError
from experiments.bench import __main__ as bench
from experiments.bench import graphs, race
from experiments.datasets.generators import PowerLaw

pytestmark = pytest.mark.slow


@pytest.fixture
def slower_release(tmp_path):
    """A stand-in whose calls take 50 ms, and give 7 for every pair."""
    (package := tmp_path / "release" / "bisper").mkdir(parents=True)
    (package / "tuned.py").write_text("BiSPER = None\n")
    (package / "__init__.py").write_text(
        "import dataclasses, time, types, numpy\n"
        "Graph = dataclasses.make_dataclass('Graph', [], namespace={'from_edges': classmethod(lambda c, *_: c())})\n"
        "def resistances(graph, pairs, **_):\n"
        "    time.sleep(0.05)\n"
        "    return types.SimpleNamespace(value=numpy.full(len(pairs), 7.0))\n"
    )
    return package.parent


def test_each_side_of_a_race_runs_its_own_code(slower_release, monkeypatch):
    monkeypatch.setitem(graphs._STAND_INS, "facebook", PowerLaw(300, 1500))
    monkeypatch.setattr(race, "_MOST_ROUNDS", 1)
    row = race.measure_race(race.Race("facebook", "factored", 10, None), race.release_folder(str(slower_release)), None)
    assert row["release_us_a_pair"] >= 5000 and 5 < row["largest_difference"] < 7


def test_a_release_that_git_does_not_find_is_named():
    with pytest.raises(BisperError, match="does not find no-such-commit"):
        race.release_folder("no-such-commit")


@pytest.mark.skipif(
    not shutil.which("git") or not (Path(bisper.__file__).parents[1] / ".git").exists(), reason="no git"
)
def test_a_commit_is_unpacked_once():
    folder = race.release_folder("HEAD")
    assert (folder / "bisper" / "__init__.py").is_file() and race.release_folder("HEAD") == folder


def test_the_scale_benchmark_draws_time_against_size(tmp_path, monkeypatch):
    monkeypatch.setenv("BISPER_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr("experiments.bench.scale.in_new_process", lambda task, *arguments: task(*arguments))
    assert bench.main(["--scale", "0.01", "0.1", "--out", str(tmp_path)]) == 0
    table = pd.read_csv(tmp_path / "scale.csv")
    assert table["edges"].is_monotonic_increasing and (table[["sketch_s", "sketch_pair_s"]] > 0).all(axis=None)
    assert (tmp_path / "time_vs_size.png").read_bytes().startswith(b"\x89PNG")
