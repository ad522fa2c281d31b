"""The commands of docs/benchmark.md run as they stand, from an empty folder."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml

from plots.tabular import read_csv

ROOT = Path(__file__).parents[1]
SECTIONS = dict(
    section.split("\n", 1) for section in (ROOT / "docs" / "benchmark.md").read_text(encoding="utf-8").split("\n## ")
)
STEP = re.compile(r"(?:as `([^`]+)`:\n\n```\w+|```sh)\n(.*?)```", re.DOTALL)


def follow(section, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"BISPER_SOURCE": str(ROOT), "PATH": path}
    for file, text in STEP.findall(SECTIONS[section]):
        if file:
            (folder / file).parent.mkdir(parents=True, exist_ok=True)
            (folder / file).write_text(text)
        else:
            done = subprocess.run(["sh", "-ec", text], cwd=folder, env=environment, capture_output=True, text=True)
            assert done.returncode == 0, done.stderr


def assert_ready_for_the_paper(folder, language, title):
    summary = read_csv(folder / "runs" / language / "summary.csv")
    errors = summary[summary.algorithm_title == title].mean_error
    assert set(summary.status) == {"complete"} and errors.min() < errors.max() / 10
    assert (folder / "figures" / language / "error_vs_time.pdf").read_bytes().startswith(b"%PDF")
    table = (folder / f"speedups_{language}.tex").read_text()
    assert f"faster {title} is" in table and re.search(r"Lanczos & .*\d", table) and re.search(r"Push & .*\d", table)


@pytest.mark.slow
def test_in_python(tmp_path):
    follow("In Python", tmp_path)
    assert_ready_for_the_paper(tmp_path, "python", "Few CG steps")


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("c++"), reason="needs a C++ compiler")
def test_in_cpp(tmp_path):
    follow("In C++", tmp_path)
    assert_ready_for_the_paper(tmp_path, "cpp", "Hop")
    follow("What reviewers ask for next", tmp_path)
    figures = {path.stem for path in tmp_path.glob("figures/*/*.png")}
    assert {"mean_seconds_vs_edges", "peak_bytes_vs_edges", "mean_relative_error_vs_layers"} < figures
    changes = read_csv(tmp_path / "figures" / "compared" / "changes.csv")
    assert list(changes.change.str.contains("code")) == list(changes.algorithm == "hop")


def test_every_shipped_method_is_described():
    page = (ROOT / "docs" / "baselines.md").read_text(encoding="utf-8")
    assert set(re.findall(r"\*\*`(\w+)`\*\*", page)) == {path.stem for path in ROOT.glob("conf/algorithm/*.yaml")}


def test_the_citation_is_of_this_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))["version"] == project["version"]
