"""Every page of the manual runs from top to bottom, and leaves the results that its text describes."""

import re
import shutil

import networkx as nx
import numpy as np
import pytest

from plots.tabular import read_csv
from tests.manual.runner import PAGES, Reader, blocks


def check_readme(reader):
    assert reader.names["estimate"].value == pytest.approx(5 / 3)
    assert (reader.folder / "outputs" / "experiment1" / "error_vs_time.png").stat().st_size


def check_tutorial(reader):
    names = reader.names
    bridges = set(map(frozenset, nx.bridges(nx.Graph(names["ring"] + names["ties"] + names["spur"]))))
    assert set(map(frozenset, names["weakest"][["source", "target"]].to_numpy()[:2])) == bridges
    assert names["after"] < names["before"]
    assert names["among"][0, 1] < names["among"][0, 2]
    assert np.nanmax(names["picture"]) == pytest.approx(names["among"][0, 2].value, rel=1e-5)
    assert (reader.folder / "potentials.png").stat().st_size
    assert names["change"] < 0.1


def check_figures(reader):
    assert reader.names["left"].lines and reader.names["right"].get_xlabel() == "eps"


def check_benchmark(reader):
    folder = reader.folder
    for language, title in [("python", "Few CG steps"), ("cpp", "Hop")]:
        summary = read_csv(folder / "runs" / language / "summary.csv")
        errors = summary[summary.algorithm_title == title].mean_error
        assert set(summary.status) == {"complete"} and errors.min() < errors.max() / 10
        assert (folder / "figures" / language / "error_vs_time.pdf").read_bytes().startswith(b"%PDF")
        table = (folder / f"speedups_{language}.tex").read_text()
        assert f"faster {title} is" in table
        assert re.search(r"Lanczos & .*\d", table) and re.search(r"Push & .*\d", table)
    figures = {path.stem for path in folder.glob("figures/*/*.png")}
    assert {"mean_seconds_vs_edges", "peak_bytes_vs_edges", "mean_relative_error_vs_layers"} < figures
    changes = read_csv(folder / "figures" / "compared" / "changes.csv")
    assert list(changes.change.str.contains("code")) == list(changes.algorithm == "hop")


CHECKS = {"README": check_readme, "tutorial": check_tutorial, "figures": check_figures, "benchmark": check_benchmark}


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_page_runs(page, tmp_path, monkeypatch):
    commands = "".join(block.text for block in blocks(page) if block.role == "sh")
    for program in ("c++", "make"):
        if re.search(rf"^{re.escape(program)} ", commands, re.MULTILINE) and not shutil.which(program):
            pytest.skip(f"needs {program}")
    monkeypatch.setenv("MPLBACKEND", "agg")
    reader = Reader(tmp_path / "start").follow(page)
    if page.stem in CHECKS:
        CHECKS[page.stem](reader)
