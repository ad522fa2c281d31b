import shutil
import signal
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from tests.experiments.conftest import NOISY, TOY

pytest.importorskip("hydra_plugins.hydra_submitit_launcher")
pytestmark = pytest.mark.slow

LAUNCHER = "hydra/launcher=submitit_local"
ATTEMPTS = 4  # submitit_local requeues a job three times


def next_job(process, earlier):
    while True:
        assert process.poll() is None, process.stderr.read()
        with suppress(psutil.Error):  # a process may end while it is looked at
            for child in psutil.Process(process.pid).children(recursive=True):
                if child not in earlier and "submitit.core._submit" in child.cmdline():
                    return child
        time.sleep(0.05)


def test_a_time_limit_leaves_a_partial_cell_that_the_same_command_continues(bench):
    command = (*NOISY, "queries=100", "algorithm.pause=0.03", LAUNCHER, "hydra.launcher.timeout_min=1")
    process, jobs = bench.start(*command), []
    for _ in range(ATTEMPTS):
        jobs.append(next_job(process, jobs))
        bench.wait_for_calls(len(bench.calls()) + 4, process)
        jobs[-1].send_signal(signal.SIGUSR2)  # as the launcher would, half a minute later
    assert process.wait(120) == 2
    assert "time limit. Repeat the command to resume" in process.stderr.read()
    (row,) = bench.summary().itertuples()
    assert row.status == "partial"
    assert ATTEMPTS <= row.queries < 100
    kept = list(bench.queries().seconds)
    process = bench.start(*command)
    assert process.wait(120) == 0, process.stderr.read()
    assert list(bench.summary().status) == ["complete"]
    assert list(bench.queries().seconds)[: len(kept)] == kept


def test_a_launcher_and_a_sweep_in_a_file_with_a_dated_folder_beside_folders_of_our_names(bench, tmp_path):
    config = shutil.copytree(TOY, tmp_path / "mine")
    (config / "experiment" / "cluster.yaml").write_text(
        "# @package _global_\n"
        "defaults:\n  - override /hydra/launcher: submitit_local\n"
        "queries: 3\n"
        "grids: {noisy: {eps: [0.1]}}\n"
        "hydra: {sweeper: {params: {seed: '0,1'}}}\n"
    )
    for name in ("plots", "conf"):
        Path(name).mkdir()
        Path(name, "__init__.py").write_text("raise ImportError('this is the folder of a user')\n")
    arguments = ("--config-dir", str(config), "experiment=cluster", "dataset=small", "out=runs/${now:%H-%M-%S-%f}")
    process = bench.python("-P", "-c", "import sys; from experiments.cli import run; sys.exit(run())", *arguments)
    assert process.wait(120) == 0, process.stderr.read()
    (out,) = Path("runs").iterdir()
    rows = bench.summary(out).sort_values("seed")  # either job may store its cell first
    assert rows[["seed", "status"]].values.tolist() == [[0, "complete"], [1, "complete"]]
    assert len(list(out.glob("launcher/*/.submitit/*/*_result.pkl"))) == 2
