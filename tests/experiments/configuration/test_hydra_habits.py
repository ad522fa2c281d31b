import shutil
from pathlib import Path

import pytest
import yaml

from tests.experiments.conftest import NOISY, TOY

BRIEF = (*NOISY, "queries=2")


def test_a_glob_sweeps_over_the_matching_configs(bench):
    assert bench.run("-m", "dataset=small", "algorithm=glob(bisper*)", "--cfg", "job", "-p", "algorithm.name") == 0
    assert sorted(yaml.safe_load_all(bench.stdout)) == ["bisper", "bisper_paper"]


@pytest.mark.parametrize("words", [["hydra.run.dir=there"], ["-m", "hydra.sweep.dir=there"], ["hydra.sweep.dir=there"]])
def test_hydras_folders_are_other_names_for_out(bench, words):
    assert bench.run(*BRIEF, *words, out=None) == 0
    assert len(bench.queries("there")) == 2
    assert [path.name for path in bench.folder.iterdir()] == ["there"]


def test_a_subfolder_for_each_job(bench):
    assert bench.run("-m", *BRIEF, "algorithm.eps=0.1,0.2", "hydra.sweep.subdir=${hydra.job.num}") == 0
    assert [bench.summary(f"out/{job}").eps.item() for job in (0, 1)] == [0.1, 0.2]


def test_a_sweep_in_a_file_runs_without_the_flag_and_yields_to_the_command_line(bench, tmp_path):
    config = shutil.copytree(TOY, tmp_path / "mine")
    (config / "swept.yaml").write_text("defaults: [config, _self_]\nhydra: {sweeper: {params: {seed: 'range(3)'}}}\n")
    assert bench.run("--config-name", "swept", *BRIEF, config=config) == 0
    assert list(bench.summary().seed) == [0, 1, 2]
    assert bench.run("--config-name", "swept", *BRIEF, "seed=7", config=config, out="one") == 0
    assert list(bench.summary("one").seed) == [7]


def test_the_jobs_log_and_configs_are_written_on_request(bench):
    assert bench.start(*BRIEF, "hydra/job_logging=default", "hydra.output_subdir=.hydra").wait(120) == 0
    assert yaml.safe_load(Path("out/.hydra/config.yaml").read_text())["queries"] == 2
    (log,) = Path("out").glob("*.log")
    assert "1 of 1 cells to run" in log.read_text()


def test_the_jobs_environment_is_set(bench):
    assert bench.run(*BRIEF, "+hydra.job.env_set.TOY_FAILS_AT=0.1") == 1
    assert "the toy broke" in bench.summary().cause[0]


@pytest.mark.parametrize(
    ("words", "shown"),
    [
        (["--cfg", "experiment=experiment1"], "budget_exempt:\n- bisper"),
        (["+experiment=experiment2", "--cfg", "job", "--resolve"], "length: auto"),
        (["--cfg", "hydra", "-p", "hydra.launcher"], "BasicLauncher"),
        (["--info", "defaults", *NOISY], "algorithm/noisy"),
        (["-sc", "install=bash"], "complete -o"),
    ],
)
def test_flags_that_show_something_run_nothing(bench, words, shown):
    assert bench.run(*words, out=None) == 0
    assert shown in bench.stdout
    assert not list(bench.folder.iterdir())


def test_completion_offers_the_configs(bench, monkeypatch):
    monkeypatch.setenv("COMP_LINE", "bisper-run algorithm=lanc")
    assert bench.run("-sc", "query=bash", out=None) == 0
    assert bench.stdout.split() == ["algorithm=lanczos", "algorithm=lanczos_push"]


@pytest.mark.parametrize(
    ("words", "way_out"),
    [
        (["hydra.run.dir=elsewhere"], "Give only out=DIR"),
        (["--config-path", "folder"], "Write --config-dir folder"),
        (["--config-name", "missing"], "--config-dir"),
        (["--resolve"], "Add --cfg"),
        (["--experimental-rerun", "config.pickle"], "repeat its command"),
        (["seed=0,1"], "Add -m"),
        (["-m", "seed=interval(0,1)"], "range(1,4)"),
        (["-m", "algorithm=glob(none*)"], "no list of values"),
        (["-m", "hydra.mode=RUN"], "Leave out hydra.mode"),
        (["hydra.launcher.timeout_min=5"], "hydra/launcher=NAME"),
    ],
)
def test_what_cannot_work_says_what_to_type(bench, words, way_out):
    assert bench.run(*BRIEF, *words) == 2
    assert way_out in bench.stderr
    assert len(bench.stderr.splitlines()) == 1
    assert not bench.calls()
