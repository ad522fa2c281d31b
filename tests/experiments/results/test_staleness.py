import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from experiments.configuration import fingerprints
from tests.experiments.conftest import NOISY, TOY
from tests.experiments.running.test_programs import OUTSIDE

pytestmark = pytest.mark.slow


@pytest.fixture
def config(tmp_path):
    config = shutil.copytree(TOY, tmp_path / "mine")
    (config / "algorithm" / "noisy.yaml").write_text("_target_: wrapper.Noisy\neps: 0.1\ndepends: [table.txt]\n")
    (config / "wrapper.py").write_text("from toy_methods import Noisy\n")
    for name in ("table.txt", "libmine.so.1", "notes.txt"):
        (config / name).write_text("1")
    yield config
    fingerprints.users_sources.cache_clear()
    fingerprints.source_fingerprint.cache_clear()
    # Later tests must import the toy from its own folder, as the processes that they start do.
    for name, module in list(sys.modules.items()):
        if name in ("wrapper", "toy_methods") and not Path(module.__file__).is_relative_to(TOY):
            del sys.modules[name]


@pytest.mark.parametrize(
    ("command", "file"),
    [
        ((*NOISY, "queries=2"), "libmine.so.1"),
        ((*NOISY, "queries=2"), "table.txt"),
        (OUTSIDE, "toy_program.py"),
        (OUTSIDE, "libmine.so.1"),
        ((*OUTSIDE, "+algorithm.depends=[table.txt]"), "table.txt"),
    ],
)
def test_a_changed_file_makes_its_cells_run_again_and_the_old_rows_stay(bench, config, command, file):
    def cells_run():
        assert bench.run(*command, config=config) == 0
        return "1 of 1 cells to run" in bench.stderr

    assert cells_run()
    (old,), original = bench.cell_files(), (config / file).read_text()
    rows = old.read_text()
    (config / "notes.txt").write_text("2")
    assert not cells_run()
    (config / file).write_text(f"{original}\n")
    assert cells_run()
    assert len(bench.cell_files()) == 2 and old.read_text() == rows
    assert len(bench.summary()) == 1 and old.stem not in set(bench.queries().cell)
    (config / file).write_text(original)
    assert not cells_run()
    assert list(bench.summary().cell) == [old.stem]


def test_moving_a_program_keeps_its_results_and_changing_its_command_does_not(bench, config):
    bench.run(*OUTSIDE, config=config)
    moved = config.rename(config.with_name("moved"))
    bench.run(*OUTSIDE, config=moved)
    assert "0 of 1 cells to run" in bench.stderr
    yaml = moved / "algorithm" / "outside.yaml"
    yaml.write_text(yaml.read_text().replace("-S,", "-S, -B,"))
    bench.run(*OUTSIDE, config=moved)
    assert "1 of 1 cells to run" in bench.stderr


def test_a_program_that_is_rebuilt_during_a_run_does_not_pass_for_the_old_one(bench, config, monkeypatch):
    from experiments.running import runner

    program, truth_of = config / "toy_program.py", runner.truth_of
    original = program.read_text()
    with monkeypatch.context() as patch:
        patch.setattr(runner, "truth_of", lambda *given: program.write_text(f"{original}\n") and truth_of(*given))
        assert bench.run(*OUTSIDE, config=config) == 0
    assert "has changed since this run began" in bench.stderr
    program.write_text(original)
    bench.run(*OUTSIDE, config=config)
    assert "1 of 1 cells to run" in bench.stderr


def test_a_curve_of_two_versions_is_noted_until_all_its_cells_have_run_again(bench, config):
    bench.run(*OUTSIDE, "algorithm.noise=0.1", config=config)
    (config / "libmine.so.1").write_text("2")
    bench.run(*OUTSIDE, "algorithm.noise=0.2", config=config)
    assert "different versions of the code" in bench.stderr
    bench.run("-m", *OUTSIDE, "algorithm.noise=0.1,0.2", config=config)
    assert "different versions" not in bench.stderr
    assert "bisper-plot " in bench.stderr


def test_rerun_all_measures_the_named_cells_again(bench):
    bench.run("-m", *NOISY, "queries=3", "algorithm.eps=0.1,0.2")
    before, estimates = bench.summary().set_index("eps").cell, bench.estimates()
    assert bench.run(*NOISY, "queries=3", "rerun=all", "dry_run=true") == 0
    assert "1 of 1 cells would run" in bench.stdout
    for count in (3, 4):
        assert bench.run(*NOISY, "queries=3", "rerun=all") == 0
        assert len(bench.cell_files()) == count
    assert bench.run(*NOISY, "queries=3") == 0
    assert "0 of 1 cells to run" in bench.stderr
    after = bench.summary().set_index("eps").cell
    assert (after[0.1], after[0.2]) == (f"{before[0.1]}-3", before[0.2])
    assert bench.estimates() == estimates


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_a_cell_records_the_commit_of_the_working_folder(bench):
    def git(*words):
        identity = ("-c", "user.name=test", "-c", "user.email=test@example.org")
        return subprocess.run(["git", *identity, *words], check=True, capture_output=True, text=True).stdout.strip()

    bench.run(*NOISY, "queries=1", "seed=0")
    Path("method.cpp").write_text("1")
    git("init"), git("add", "method.cpp"), git("commit", "-m", "Begin")
    bench.run(*NOISY, "queries=1", "seed=1")
    Path("method.cpp").write_text("2")
    bench.run(*NOISY, "queries=1", "seed=2")
    commit = git("rev-parse", "HEAD")
    found = bench.summary()[["git_commit", "git_dirty"]].values.tolist()
    assert found == [["", ""], [commit, "False"], [commit, "True"]]


@pytest.mark.parametrize("file", ["__init__.py", "libouter.so", "inner/__init__.py", "tuning.py"])
def test_the_packages_around_a_users_module_are_part_of_its_code(tmp_path, monkeypatch, file):
    def code():
        for cached in (fingerprints._read, fingerprints.source_fingerprint, fingerprints.users_sources):
            cached.cache_clear()
        libraries = fingerprints.files_fingerprint([], beside=fingerprints.users_sources("outer.inner.method"))
        return fingerprints.source_fingerprint("outer.inner.method"), libraries

    (tmp_path / "outer" / "inner").mkdir(parents=True)
    for name in ("libouter.so", "tuning.py", "inner/__init__.py", "inner/method.py"):
        (tmp_path / "outer" / name).touch()
    (tmp_path / "outer" / "__init__.py").write_text("from . import tuning\n")
    monkeypatch.syspath_prepend(tmp_path)
    before = code()
    with (tmp_path / "outer" / file).open("a") as changed:
        changed.write("STEPS = 2\n")
    assert code() != before


def test_the_libraries_beside_the_target_of_a_link_count(tmp_path):
    (build := tmp_path / "build").mkdir()
    (build / "hop").touch()
    (link := tmp_path / "hop").symlink_to(build / "hop")
    hashes = set()
    for content in "12":
        (build / "libhop.so").write_text(content)
        hashes.add(fingerprints.files_fingerprint([link], beside=[link]))
    assert len(hashes) == 2


@pytest.mark.parametrize("named_in", ["command", "depends"])
def test_a_sweep_over_files_is_one_version_until_one_of_them_changes(bench, config, named_in):
    yaml = config / "algorithm" / "outside.yaml"
    if named_in == "command":
        text = yaml.read_text().replace("--mode,", '--model, "{model}", --mode,')
    else:
        text = yaml.read_text() + 'depends: ["${algorithm.model}"]\n'
    yaml.write_text(f"{text}model: table.txt\n")
    (config / "notes.txt").write_text("2")
    assert bench.run("-m", *OUTSIDE, "algorithm.model=table.txt,notes.txt", config=config) == 0
    assert "different versions" not in bench.stderr and bench.summary().code_hash.nunique() == 2
    (config / "table.txt").write_text("3")
    assert bench.run(*OUTSIDE, "algorithm.noise=0.2", config=config) == 0
    assert "different versions" in bench.stderr
