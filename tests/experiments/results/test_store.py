import json
import random
import resource
import shutil
import signal
import zlib
from pathlib import Path

import pytest

from experiments.configuration import fingerprints
from experiments.results.store import Store
from experiments.results.summary import write_summaries
from tests.experiments.conftest import NOISY, TOY

SWEEP = ("-m", *NOISY, "algorithm.eps=0.1,0.01", "queries=30", "algorithm.pause=0.005")


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data[: data.rindex(b'"estimate"')],
        lambda data: data[:50],
        lambda data: bytes(len(data)),
        lambda data: data.replace(b'"estimate":0.', b'"estimate":9.', 1),
        lambda data: b"".join(line for i, line in enumerate(data.splitlines(True)) if i != 4),
    ],
    ids=["cut", "cut header", "zeroed", "changed digit", "lost line"],
)
def test_a_damaged_cell_is_rebuilt(bench, damage):
    bench.run(*NOISY, "queries=5")
    expected, (path,) = bench.estimates(), bench.cell_files()
    path.write_bytes(damage(path.read_bytes()))
    write_summaries(Store(Path("out")))
    assert bench.estimates().items() < expected.items()
    assert bench.run(*NOISY, "queries=5") == 0
    assert bench.estimates() == expected


def test_the_stored_sample_of_version_1_opens(bench):
    shutil.copytree(Path(__file__).parents[2] / "released" / "cells_v1", "out/cells")
    write_summaries(Store(Path("out")))
    summary = bench.summary()
    assert sorted(summary.status) == ["complete", "failed", "partial"]
    assert list(bench.queries().truth) == pytest.approx([2 / 3, 5 / 3])


def test_a_later_format_is_refused_and_left_alone(bench):
    bench.run(*NOISY, "queries=1")
    (path,) = bench.cell_files()
    header = json.dumps({"kind": "cell", "format_version": 2}).encode()
    content = b"%08x %s\n" % (zlib.crc32(header), header)
    path.write_bytes(content)
    assert bench.run(*NOISY, "queries=1") == 2
    assert "format version 2" in bench.stderr
    assert path.read_bytes() == content


def test_the_run_of_the_current_code_stands_and_the_other_is_kept(bench, tmp_path):
    config = shutil.copytree(TOY, tmp_path / "mine")
    (config / "algorithm" / "noisy.yaml").write_text("_target_: changing.Noisy\n")
    (config / "changing.py").write_text("import changing_helper\nfrom toy_methods import Noisy\n")

    def run_with(helper):
        (config / "changing_helper.py").write_text(helper)
        fingerprints._read.cache_clear()
        fingerprints.source_fingerprint.cache_clear()
        assert bench.run(*NOISY, "queries=2", config=config) == 0
        (row,) = bench.summary().itertuples()
        return row.code_hash, bench.estimates(), len(bench.calls())

    first, second, third = run_with("a = 1"), run_with("a = 2"), run_with("a = 1")
    assert first[0] == third[0] != second[0]
    assert first[1] == second[1]
    assert first[2] < second[2] == third[2]
    assert len(bench.cell_files()) == 2


def stored_lines(bench):
    return {line for path in bench.cell_files() for line in path.read_bytes().splitlines() if b'"estimate"' in line}


@pytest.mark.slow
def test_a_killed_run_loses_only_the_query_in_flight(bench):
    kept = set()
    for calls in random.Random(0).sample(range(6, 25), 3):
        process = bench.start(*SWEEP)
        bench.wait_for_calls(len(bench.calls()) + calls, process)
        process.kill()
        process.wait()
        kept |= stored_lines(bench)
        # A seed is a cell's and a pair's. Each cell's first pair also serves to warm it up.
        assert len(kept) >= len(set(bench.calls())) - 2
    assert bench.run(*SWEEP) == 0
    assert kept < stored_lines(bench)
    bench.run(*SWEEP, out="whole")
    assert bench.estimates() == bench.estimates("whole")


@pytest.mark.slow
def test_ctrl_c_inside_a_long_query_still_writes_the_tables(bench):
    bench.run(*NOISY, "queries=2")
    process = bench.start("-m", *NOISY, "algorithm.pause=0,3600", "queries=2", "budget=null")
    bench.wait_for_calls(len(bench.calls()) + 2, process)
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == 130
    assert "Traceback" not in process.stderr.read()
    assert bench.summary()[["status", "cause"]].values.tolist() == [["complete", ""], ["partial", "interrupted"]]


@pytest.mark.slow
def test_two_runs_in_one_folder_share_the_work(bench):
    slow = (*SWEEP[:-1], "algorithm.pause=0.03")
    other = bench.start(*slow)
    bench.wait_for_calls(1, other)
    assert bench.run(*slow) == 0
    assert other.wait(60) == 0
    assert [path.read_text().count('"attempt"') for path in bench.cell_files()] == [1, 1]
    assert len(bench.queries()) == len(bench.estimates()) == 60


@pytest.mark.slow
def test_a_full_disk_gives_one_message_and_leaves_earlier_results_whole(bench):
    bench.run(*NOISY, "queries=60")
    bench.run(*NOISY, "queries=60", "algorithm.eps=0.5", out="whole")
    before = Path("out/queries.csv").read_bytes()
    process = bench.start(
        *NOISY,
        "queries=60",
        "algorithm.eps=0.5",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (8000, 8000)),
    )
    assert process.wait(60) == 2
    assert "cannot write" in process.stderr.read().splitlines()[-1]
    assert Path("out/queries.csv").read_bytes() == before
    assert bench.run(*NOISY, "queries=60", "algorithm.eps=0.5") == 0
    assert bench.estimates("whole").items() < bench.estimates().items()


def test_an_unusable_out_folder_is_refused(bench):
    Path("file").touch()
    Path("summary.csv").write_text("mine")
    assert bench.run(*NOISY, out="file/out") == 2
    assert "cannot write" in bench.stderr
    assert bench.run(*NOISY, out=".") == 2
    assert Path("summary.csv").read_text() == "mine"
