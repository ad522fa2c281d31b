import csv
import io
import math

import numpy as np
import pytest

import bisper
from bisper.cli import main

HEADER = "ncols 3\nnrows {}\nxllcorner 0\nyllcorner 0\ncellsize 1\nNODATA_value -9999\n"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "kite.csv").write_text("source,target\na,b\nb,c\nc,a\nc,New York\n")
    (tmp_path / "land.asc").write_text(HEADER.format(2) + "1 1 1\n1 1 -9999\n")

    def run(*arguments, status=0):
        assert main([str(argument) for argument in arguments]) == status
        out, err = capsys.readouterr()
        return err if status else list(csv.reader(io.StringIO(out)))[1:]

    return run


def rounded(rows):
    return [(*row[:-2], round(float(row[-2]), 4)) for row in rows]


@pytest.mark.parametrize(
    "text",
    [
        "New York\na\nb\n",
        '\ufeff"node"\r\n"New York"\r\n# a comment\r\na\r\n\r\nb',
        "area;name\n3,5;New York\n1;a\n2;b\n",
        "New York,a,b\n",
    ],
)
def test_among_keeps_the_order_of_the_file(run, tmp_path, text):
    (tmp_path / "sites.txt").write_text(text, encoding="utf-8")
    rows = run("query", "kite.csv", "--among", "sites.txt")
    assert rounded(rows) == [("New York", "a", 1.6667), ("New York", "b", 1.6667), ("a", "b", 0.6667)]


@pytest.mark.parametrize(
    ("graph", "text", "message"),
    [
        ("kite.csv", "A\nb\nc\n", "line 1"),
        ("kite.csv", "a,b\nb,c\n", "one label on each line"),
        ("kite.csv", "", "no nodes|empty"),
        ("kite.csv", HEADER.format(1) + "1 2 3\n", "the graph is no raster"),
        ("land.asc", HEADER.format(1) + "1 2 3\n", "1 x 3 cells, and the graph's raster 2 x 3"),
        ("land.asc", HEADER.format(2) + "1 2.5 3\n0 0 0\n", "whole numbers"),
    ],
)
def test_doubtful_focal_files_are_refused(run, tmp_path, graph, text, message):
    (tmp_path / "sites.txt").write_text(text)
    error = run("query", graph, "--among", "sites.txt", status=2)
    assert any(part in error for part in message.split("|"))


def test_cells_that_share_an_id_are_a_region(run, tmp_path):
    (tmp_path / "ids.asc").write_text(HEADER.format(2) + "7 0 2\n7 -9999 9\n")
    rows = run("query", "land.asc", "--neighbours", 4, "--among", "ids.asc")
    assert rounded(rows) == [("2", "7", 1.6667), ("2", "9", math.inf), ("7", "9", math.inf)]


def test_circuitscape_s_values(run, shared):
    cases = shared / "cases"
    rows = run("query", cases / "habitat.asc", "--neighbours", 4, "--among", cases / "habitat_points.asc")
    table = np.loadtxt(cases / "habitat_resistances.txt")
    first, second = np.array(np.triu_indices(len(table) - 1, 1)) + 1
    truths = np.where(table[first, second] < 0, np.inf, table[first, second])
    assert np.array(rows, float)[:, :3] == pytest.approx(np.column_stack([table[0, first], table[0, second], truths]))


def test_from_edges_and_measures(run):
    assert rounded(run("query", "kite.csv", "--from", "c"))[::3] == [("c", "New York", 1), ("c", "c", 0)]
    assert rounded(run("query", "kite.csv", "--edges"))[:2] == [("New York", "c", 1), ("a", "b", 0.6667)]
    assert rounded(run("measure", "kite.csv", "kirchhoff")) == [("kirchhoff", 6.3333)]
    assert rounded(run("measure", "kite.csv", "kemeny", "--rtol", 1e-9)) == [("kemeny", 2.5417)]
    assert rounded(run("measure", "kite.csv", "closeness"))[3] == ("c", 0.4286)
    assert "one of --pairs" in run("query", "kite.csv", "--edges", "--from", "a", status=2)
    assert "--length" in run("query", "kite.csv", "--edges", "--length", 5, status=2)


@pytest.mark.parametrize("names", [range(9), ["#a", "=1", "b,c", 'd"e', "007", "7", "f g", "%", "source"]])
def test_a_sparsifier_reads_back_as_it_is(run, tmp_path, names):
    rows = [(names[u], names[v], 1.0 + u) for u in range(6) for v in range(u)]
    rows += [(names[6], names[0], math.inf), (names[7], names[7], 1.0), (names[8], names[8], 1.0)]
    with (tmp_path / "full.csv").open("w", newline="") as file:
        csv.writer(file, quoting=csv.QUOTE_NONNUMERIC).writerows([("source", "target", "conductance"), *rows])
    run("sparsify", "full.csv", "--edges", 9, "--seed", 3, "--out", "sparse.csv")
    written, made = bisper.load("sparse.csv"), bisper.sparsify("full.csv", 9, seed=3)
    assert written.edge_count == 9 and written.labels.tolist() == made.labels.tolist()
    assert set(written.labels.tolist()) == set(names)
    assert bisper.resistance_matrix(written).value == pytest.approx(bisper.resistance_matrix(made).value)
