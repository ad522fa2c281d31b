import subprocess
import sys
import time
from pathlib import Path

import pytest

from experiments import cli
from plots.results.tabular import read_csv

TOY = Path(__file__).parent / "toy"
NOISY = ("dataset=small", "algorithm=noisy")


class Bench:
    """Runs bisper-run in an empty folder, with the toy algorithm at hand."""

    def __init__(self, folder, log, capsys):
        self.folder, self.log, self.capsys = folder, log, capsys
        self.processes = []

    def run(self, *arguments, out="out", config=TOY):
        self.capsys.readouterr()
        status = cli.run(["--config-dir", str(config), *([f"out={out}"] if out else []), *arguments])
        self.stdout, self.stderr = self.capsys.readouterr()
        return status

    def start(self, *arguments, config=TOY, **options):
        command = "import sys; from experiments.cli import run; sys.exit(run())"
        return self.python("-c", command, "--config-dir", str(config), "out=out", *arguments, **options)

    def python(self, *arguments, **options):
        pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
        self.processes.append(subprocess.Popen([sys.executable, *arguments], **(pipes | options)))
        return self.processes[-1]

    def summary(self, out="out"):
        return read_csv(self.folder / out / "summary.csv")

    def queries(self, out="out"):
        return read_csv(self.folder / out / "queries.csv")

    def estimates(self, out="out"):
        return {(row.eps, row.query): row.estimate for row in self.queries(out).itertuples()}

    def cell_files(self):
        return sorted((self.folder / "out" / "cells").glob("*.log"))

    def calls(self):
        """The seeds of all queries so far, warm-ups included."""
        return self.log.read_text().split()

    def wait_for_calls(self, count, process):
        while len(self.calls()) < count:
            assert process.poll() is None, process.stderr.read()
            time.sleep(0.005)


@pytest.fixture
def bench(tmp_path, monkeypatch, capsys):
    folder, log = tmp_path / "work", tmp_path / "calls"
    folder.mkdir()
    log.touch()
    monkeypatch.chdir(folder)
    monkeypatch.setenv("TOY_LOG", str(log))
    monkeypatch.setenv("TOY_PYTHON", sys.executable)
    monkeypatch.setattr(sys, "path", list(sys.path))
    bench = Bench(folder, log, capsys)
    yield bench
    for process in bench.processes:
        process.kill()
        process.wait()
        if process.stderr:
            process.stderr.close()
