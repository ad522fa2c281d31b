import json
import time
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

SWEEP = ("-m", "dataset=small", "algorithm=noisy", "algorithm.eps=0.1,0.01", "queries=20", "algorithm.pause=0.02")


def assert_as_sequential(bench):
    bench.run(*SWEEP, out="sequential")
    assert len(bench.queries()) == 40
    assert bench.estimates() == bench.estimates("sequential")
    assert sorted(bench.queries().truth) == sorted(bench.queries("sequential").truth)


def test_worker_processes(bench):
    process = bench.start(*SWEEP, "parallel=local", "parallel.workers=2")
    assert process.wait(120) == 0, process.stderr.read()
    assert_as_sequential(bench)


def test_a_worker_with_other_code_is_refused(bench, monkeypatch):
    monkeypatch.setattr("experiments.planning.methods.source_fingerprint", lambda module: "only in this process")
    assert bench.run(*SWEEP, "parallel=local", "parallel.workers=2") == 2
    assert "a worker has a different version of noisy" in bench.stderr
    assert not bench.calls()


def test_submitit(bench):
    pytest.importorskip("hydra_plugins.hydra_submitit_launcher")
    process = bench.start(*SWEEP, "hydra/launcher=submitit_local")
    assert process.wait(120) == 0, process.stderr.read()
    assert [path.name for path in bench.folder.iterdir()] == ["out"]
    assert list(Path("out/launcher").glob("*/.submitit"))
    assert_as_sequential(bench)


def test_dask_with_a_worker_killed_midway(bench):
    pytest.importorskip("distributed")
    common = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    scheduler = bench.python("-m", "dask", "scheduler", *common, "--port", "0", "--scheduler-file", "scheduler.json")
    while not Path("scheduler.json").exists() or not Path("scheduler.json").read_text().endswith("}"):
        assert scheduler.poll() is None, scheduler.stderr.read()
        time.sleep(0.05)
    address = json.loads(Path("scheduler.json").read_text())["address"]
    workers = [bench.python("-m", "dask", "worker", address, *common, "--no-nanny", "--nthreads", "1") for _ in "ab"]
    process = bench.start(*SWEEP, "parallel=dask", f"parallel.address={address}")
    bench.wait_for_calls(8, process)
    workers[0].kill()
    assert process.wait(120) == 0, process.stderr.read()
    assert_as_sequential(bench)
