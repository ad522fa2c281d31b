import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from tests.experiments.conftest import TOY

pytestmark = pytest.mark.slow

OUTSIDE = ("dataset=small", "dataset.nodes=12", "dataset.probability=0.5", "algorithm=outside", "queries=6")
EXAMPLES = Path(__file__).parents[3] / "docs" / "examples"


def survivors(bench):
    """The processes that the programs announced, and that still run a moment later."""

    def running():
        pids = [pid for pid in map(int, bench.calls()) if psutil.pid_exists(pid)]
        return [pid for pid in pids if psutil.Process(pid).status() != psutil.STATUS_ZOMBIE]

    assert bench.calls()
    for _ in range(200):
        try:
            if not running():
                return []
        except psutil.NoSuchProcess:
            continue
        time.sleep(0.025)
    return running()


@pytest.mark.parametrize("graph_format", ["text", "bin"])
def test_a_program_is_swept_resumed_and_verified(bench, graph_format):
    sweep = ("-m", *OUTSIDE, "algorithm.noise=0,0.1", f"algorithm.graph_format={graph_format}")
    assert bench.run(*sweep) == 0
    summary, rows = bench.summary(), bench.queries()
    assert summary.max_error[0] < 1e-12 < summary.max_error[1] <= 0.1
    assert {"mode", "noise"} <= set(summary) and not {"command", "graph_format"} & set(summary)
    assert not summary.self_timed.any() and rows.seconds.equals(rows.wall_seconds)
    assert rows.timing_round.nunique() == 6
    assert len(bench.calls()) == 2 and not survivors(bench)
    assert bench.run(*sweep) == 0
    assert "0 of 2 cells to run" in bench.stderr
    Path("elsewhere").mkdir()
    os.chdir("elsewhere")
    assert bench.run("verify=all", out="../out", config=".") == 0
    assert "2 of 2 cells agree" in bench.stdout and not survivors(bench)


def test_weights_and_components_reach_it_and_infinite_truths_stay_out_of_the_means(bench):
    Path("g.csv").write_text("source,target,conductance\na,b,0.1\nb,c,3e-7\nc,a,7\nx,y,2\n")
    Path("mine.txt").write_text("a b\nx y\na x\nb y\n")
    run = ("-m", "dataset=file", "dataset.path=g.csv", "algorithm=outside", "pairs=mine.txt", "length=auto")
    assert bench.run(*run, "algorithm.mode=plain,finite") == 0
    summary = bench.summary()
    assert summary[["infinite_pairs", "finite_for_infinite", "pairs_name"]].values.tolist() == [
        [2, 0, "mine"],
        [2, 2, "mine"],
    ]
    error = 1 / (0.1 + 1 / (1 / 3e-7 + 1 / 7)) - 7
    assert list(summary.mean_error) == pytest.approx([0, error / 2], abs=1e-9)
    assert summary.mean_relative_error[1] == pytest.approx(error / (error + 7) / 2)
    assert "finite answer for 2 pairs" in bench.stderr
    assert bench.run(*run, "algorithm.graph_format=bin", out="bin") == 1
    assert "holds no weights" in bench.stdout


def test_its_own_clock_index_and_bound_are_stored_beside_our_clock(bench):
    assert bench.run(*OUTSIDE, "algorithm.mode=timed", "algorithm.noise=0.01", "+algorithm.length=1") == 0
    (cell,), rows = bench.summary().itertuples(), bench.queries()
    assert (cell.self_timed, cell.index_seconds, cell.index_bytes, cell.length) == (True, 0.25, 1000, "1")
    assert (rows.seconds < rows.wall_seconds).all() and set(rows.error_bound) == {0.01}
    assert cell.mean_error > 0.02  # since the truth is truncated, and the program's value is not


def test_a_program_that_claims_too_little_time_is_noted_and_still_spends_its_budget(bench):
    assert bench.run(*OUTSIDE, "queries=50", "algorithm.mode=boastful", "budget=0.2") == 0
    assert 0 < bench.summary().queries[0] <= 11
    assert "reports 1 \N{MICRO SIGN}s a query" in bench.stderr


def test_a_query_longer_than_the_warm_up_is_waited_for(bench):
    assert bench.run("-m", *OUTSIDE, "queries=2", "algorithm.mode=slow,plain") == 0
    assert set(bench.summary().status) == {"complete"}
    assert bench.summary().max_error.max() < 1e-12


def test_its_peak_memory_is_its_own(bench):
    assert bench.run("-m", *OUTSIDE, "algorithm.mode=plain,heavy") == 0
    plain, heavy = bench.summary().peak_bytes / 2**20
    assert 2 < plain < 40 and heavy - plain == pytest.approx(100, abs=10)


@pytest.mark.parametrize(
    ("mode", "status", "cause"),
    [
        ("crash", "failed", "was killed by SIGSEGV (a segmentation fault) before it answered `"),
        ("early_crash", "failed", "before it printed `ready`. Its standard error (logs/"),
        ("orphan", "failed", "ended with status 3"),
        ("hang", "partial", "had not answered"),
        ("unflushed", "partial", "flushes its output"),
        ("early_hang", "failed", "raise prepare_budget"),
        ("chatty", "failed", "printed `loading...` in place of `ready`"),
        ("twice", "failed", "which no query asked for"),
        ("nonsense", "failed", "with `R = 0."),
        ("flood", "failed", "777..."),
        ("nan", "failed", "must be a number"),
        ("negative", "failed", "negative"),
    ],
)
def test_a_program_that_misbehaves_stops_its_own_cell_and_leaves_no_process(bench, mode, status, cause):
    limits = ["budget=0.8"] * (status == "partial") + ["prepare_budget=1"] * (mode == "early_hang")
    assert bench.run("-m", *OUTSIDE, f"algorithm.mode={mode},plain", *limits) == (status == "failed")
    bad, good = bench.summary().itertuples()
    assert (bad.status, good.status) == (status, "complete")
    assert cause in bad.cause and cause in bench.stdout
    if "crash" in mode:
        assert bad.cause.endswith("first words | the index is out of range")
        assert "out of range" in Path("out/logs", f"{bad.cell}.log").read_text()
    assert not survivors(bench)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["algorithm.command=[./absent]"], "no program './absent' in"),
        (["algorithm.command=[./toy_program.py]"], "is not executable"),
        (["algorithm.command='./hop graph'"], "list of words"),
        (["algorithm.command=[sh,'{layer}']"], "placeholder {layer}"),
        (["algorithm.mode=null"], "mode fills {mode}"),
        (["algorithm.graph_format=csv"], "graph_format must be"),
        (["+algorithm.depends=[absent.txt]"], "depends names absent.txt"),
        (["+grids.outside.nois=[1,2]"], "has no {nois}"),
        (["-m", "algorithm.graph_format=text,bin"], "have the same parameters"),
        (["-m", "algorithm=outside,noisy", "algorithm.noise=1"], "for the algorithm noisy"),
        (["pairs=high-degree"], "Did you mean high_degree?"),
        (["pairs=authors"], "published no pairs for"),
        (["repeats=0"], "repeats must be"),
    ],
)
def test_a_mistake_gets_one_message_before_any_cell_runs(bench, arguments, message):
    assert bench.run(*OUTSIDE, *arguments) == 2
    assert message in bench.stderr.splitlines()[-1] and "Traceback" not in bench.stderr
    assert not bench.calls() and not Path("out").exists()


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_a_hung_program_ends_with_the_run(bench, how):
    process = bench.start(*OUTSIDE, "algorithm.mode=hang")
    bench.wait_for_calls(3, process)
    process.send_signal(how)
    process.wait(60)
    if how == signal.SIGKILL and sys.platform != "linux":  # only there does the keeper adopt orphans
        *others, daemon = bench.calls()
        os.kill(int(daemon), signal.SIGKILL)
        bench.log.write_text("\n".join(others))
    assert not survivors(bench)


@pytest.mark.parametrize("where", [("parallel=local", "parallel.workers=2"), ("hydra/launcher=submitit_local",)])
def test_workers_and_launchers_give_the_same_estimates(bench, where):
    pytest.importorskip("hydra_plugins.hydra_submitit_launcher")
    sweep = ("-m", *OUTSIDE, "algorithm.noise=0.1,0.2")
    process = bench.start(*sweep, *where)
    assert process.wait(120) == 0, process.stderr.read()
    assert bench.run(*sweep, out="here") == 0
    assert sorted(bench.queries().estimate) == sorted(bench.queries("here").estimate)
    assert not survivors(bench)


def test_processor_time_beyond_the_clock_is_noted(bench, monkeypatch):
    """Whether two threads really get two cores depends on the machine's load, so the clock is slowed instead."""
    clock = time.perf_counter
    monkeypatch.setattr(time, "perf_counter", lambda: clock() / 20)
    assert bench.run(*OUTSIDE, "algorithm.mode=parallel") == 0
    assert "used more than one core" in bench.stderr


@pytest.mark.skipif(not shutil.which("c++"), reason="needs a C++ compiler")
def test_the_example_in_cpp_rises_to_the_resistance_on_a_weighted_graph(bench, tmp_path):
    config = shutil.copytree(EXAMPLES, tmp_path / "mine")
    shutil.copytree(TOY / "dataset", config / "dataset")
    flags = ("-O1", "-std=c++17", "-Wall", "-Wextra", "-Werror")
    subprocess.run(["c++", *flags, "-o", config / "hop", config / "hop.cpp"], check=True)
    raster = ("dataset=raster", "dataset.side=9", "dataset.weighted=true", "length=auto", "truth=solver", "queries=20")
    assert bench.run("-m", *raster, "algorithm=hop", "algorithm.layers=0,1,3,9", config=config) == 0
    rows = bench.queries()
    ratios = rows.assign(ratio=rows.estimate / rows.truth).pivot(index="query", columns="layers", values="ratio")
    assert (ratios.diff(axis="columns").iloc[:, 1:] > -1e-6).all(axis=None)
    assert list(ratios[9]) == pytest.approx([1] * 20, rel=1e-6) and ratios[0].mean() < 0.7


def test_close_settings_have_different_names_on_the_terminal(bench):
    assert bench.run("-m", *OUTSIDE, "algorithm.noise=0.1,0.10000001") == 0
    assert "noise=0.1 " in bench.stdout and "noise=0.10000001 " in bench.stdout
