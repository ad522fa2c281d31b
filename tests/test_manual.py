"""The Python examples in the manual and the docstrings run as they stand."""

import doctest
import re
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from bisper.api import centrality, currents, files, measures, pairs, solving
from bisper.circuitscape import jobs
from bisper.graph import graph

ROOT = Path(__file__).parents[1]


def run(page):
    names = {}
    for example in re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL):
        exec(example, names)
    return names


@pytest.mark.parametrize("page", ["README.md", "docs/api.md"])
def test_the_example_gives_the_resistance_of_a_kite(page, capsys):
    run(page)
    assert float(capsys.readouterr().out.split()[0]) == pytest.approx(5 / 3)


def test_the_tutorial_shows_what_it_says(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    names = run("docs/tutorial.md")
    bridges = set(map(frozenset, nx.bridges(nx.Graph(names["ring"] + names["ties"] + names["spur"]))))
    assert set(map(frozenset, names["weakest"][["source", "target"]].to_numpy()[:2])) == bridges
    assert names["after"] < names["before"]
    assert names["among"][0, 1] < names["among"][0, 2]
    assert np.nanmax(names["picture"]) == pytest.approx(names["among"][0, 2].value, rel=1e-5)
    assert (tmp_path / "potentials.png").stat().st_size
    assert names["change"] < 0.1


@pytest.mark.slow
def test_the_pages_on_currents_and_circuitscape_show_what_they_say():
    assert run("docs/currents.md")["through"].value == pytest.approx([1, 0.5, 1, 0.5])
    assert run("docs/circuitscape.md")["resistances"] == "1 2 4\n"


@pytest.mark.slow
def test_the_pages_on_maps_and_betweenness_show_what_they_say():
    assert run("docs/maps.md")["currents"][7, 15] == pytest.approx(1)
    names = run("docs/betweenness.md")
    assert names["bisper"].betweenness(names["kite"]).value == pytest.approx([2 / 9, 2 / 9, 7 / 9, 0])


def test_the_figures_draw_on_the_readers_own_axes(monkeypatch):
    monkeypatch.chdir(ROOT)
    monkeypatch.setenv("MPLBACKEND", "agg")
    names = run("docs/figures.md")
    assert names["left"].lines and names["right"].get_xlabel() == "eps"


@pytest.mark.parametrize(
    "module",
    [
        centrality,
        files,
        graph,
        measures,
        pairs,
        solving,
        *(pytest.param(module, marks=pytest.mark.slow) for module in (currents, jobs)),
    ],
    ids=lambda module: module.__name__,
)
def test_the_docstrings_examples(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, attempted = doctest.testmod(module)
    assert attempted and not failed
