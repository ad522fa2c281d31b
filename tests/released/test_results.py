"""results/ holds a result folder of each release, which must open, draw and take new cells."""

import shutil
from pathlib import Path

import pytest

from experiments.cli import run
from plots import draw_folder
from plots.results.left_out import read_left_out
from plots.tabular import read_csv

FOLDERS = Path(__file__).with_name("results")
# A command that names one of the folder's settings, and the parameter that makes a new one of it.
COMMANDS = {
    "0.1.0": ("dataset=erdos_renyi dataset.nodes=20 dataset.probability=0.3 algorithm=geer length=8", "eps=0.5"),
    "0.2.0": ("dataset=raster dataset.side=4 algorithm=lanczos_push algorithm.steps=3", "r_max=0.01"),
}


@pytest.fixture(params=COMMANDS)
def folder(request, tmp_path):
    return shutil.copytree(FOLDERS / request.param, tmp_path / request.param)


@pytest.mark.slow
def test_it_draws(folder):
    assert all(path.stat().st_size for path in draw_folder(folder))


def test_it_takes_new_cells_and_keeps_what_it_has(folder):
    command, parameter = COMMANDS[folder.name]
    before, files = read_csv(folder / "queries.csv"), {path: path.read_bytes() for path in folder.glob("cells/*.log")}
    assert run([*command.split(), f"algorithm.{parameter}", "queries=3", f"out={folder}"]) == 0
    after = read_csv(folder / "queries.csv")
    assert len(after) == len(before) + 3
    assert after[before.columns].iloc[: len(before)].astype(str).equals(before.astype(str))
    assert all(path.read_bytes() == content for path, content in files.items())


def test_a_setting_whose_code_has_changed_runs_again_to_the_same_estimates(folder):
    before, count = read_csv(folder / "queries.csv"), len(list(folder.glob("cells/*.log")))
    assert run([*COMMANDS[folder.name][0].split(), "queries=3", f"out={folder}"]) == 0
    after = read_csv(folder / "queries.csv")
    assert len(list(folder.glob("cells/*.log"))) == count + 1
    assert len(set(after.cell) - set(before.cell)) == 1
    assert sorted(after.estimate) == pytest.approx(sorted(before.estimate))


def test_the_methods_that_were_left_out():
    rows = read_left_out(FOLDERS / "0.2.0")
    assert len(rows) == 10
    assert all("weight" in cause for cause in rows.cause)
