"""Terminals, pairs, classes and jobs mean the same however they are saved, and labels come out as they were typed."""

import csv
import io
from itertools import pairwise
from pathlib import Path

import pytest

import bisper
import bisper.circuitscape
from bisper.cli import main
from bisper.readers.focal import read_focal_nodes
from bisper.readers.pairs import read_pair_ranks
from bisper.readers.rasters.classes import classes_of
from tests.bisper.oracle import refused


def delimited(rows, delimiter=",", encoding="utf-8", **dialect):
    csv.writer(text := io.StringIO(), delimiter=delimiter, **dialect).writerows(rows)
    return text.getvalue().encode(encoding)


def with_decimal_commas(rows):
    return [[str(cell).replace(".", ",") if isinstance(cell, float) else cell for cell in row] for row in rows]


def workbook(rows):
    book = pytest.importorskip("openpyxl").Workbook()
    for row in rows:
        book.active.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


WAYS = {
    "utf-8 with a mark": lambda rows: delimited(rows, encoding="utf-8-sig"),
    "utf-16 with tabs": lambda rows: delimited(rows, "\t", "utf-16"),
    "cp1252 with semicolons": lambda rows: delimited(with_decimal_commas(rows), ";", "cp1252"),
    "all quoted": lambda rows: delimited(rows, quoting=csv.QUOTE_ALL),
    "carriage returns": lambda rows: delimited(rows, lineterminator="\r"),
    "empty cells around": lambda rows: delimited([[""] * 6, *(["", *row, "", ""] for row in rows), [""] * 6]),
    "a hint for Excel": lambda rows: b"sep=;\r\n" + delimited(with_decimal_commas(rows), ";"),
    "a workbook": workbook,
}


@pytest.fixture(params=WAYS)
def save(request, tmp_path):
    def save(rows, name="side.txt"):
        (tmp_path / name).write_bytes(WAYS[request.param](rows))
        return tmp_path / name

    return save


@pytest.mark.parametrize("header", [[], [["Terminals of the study"], ["node"]]])
def test_terminals(save, header):
    graph = bisper.Graph.from_edges([("New York", "Zoë"), ("Zoë", "007"), ("007", "Rye, NY")])
    labels = ["Rye, NY", "New York", "007", "Zoë"]
    assert read_focal_nodes(save(header + [[label] for label in labels]), graph)[0].tolist() == labels


@pytest.mark.parametrize("header", [[], [["Sites"], ["id", "x", "y"]]])
def test_points(save, read, header):
    graph = read("ncols 2 / nrows 1 / xllcorner 0 / yllcorner 0 / cellsize 10 / 1 1")
    names, groups = read_focal_nodes(save([*header, ["007", 15.5, 2.5], [4, 0.5, 5]]), graph)
    assert names.tolist() == ["007", 4] and [graph.label(node) for (node,) in groups] == [1, 0]


@pytest.mark.parametrize("header", [[], [["from", "to"]], [["mode", "include"]]])
def test_pairs(save, header):
    graph = bisper.Graph.from_edges([("a b", "é"), ("é", "z")])
    assert read_pair_ranks(save([*header, ["z", "a b"], ["é", "z"]]), graph).tolist() == [[1, 0], [2, 1]]


@pytest.mark.parametrize("rows", [[[2], [0], [1], [2]], [["2 0"], ["1 2"]], [[2, 0], [1, 2]]])
def test_ranks(save, rows):
    graph = bisper.Graph.from_edges([("a", "b"), ("b", "c")])
    assert read_pair_ranks(save(rows, "side.query"), graph).tolist() == [[2, 0], [1, 2]]


@pytest.mark.parametrize(
    "rows",
    [
        [[11, 0.5], [21, 1200]],
        [["Land cover 2011"], ["resistance", "class"], [0.5, 11], [1200, 21]],
        [["value", "description", "resistance"], [11, "Open water", 0.5], [21, "Forêt, dense", 1200]],
    ],
)
def test_classes(save, rows):
    assert classes_of(save(rows)) == ((11, 0.5), (21, 1200))


@pytest.mark.parametrize("is_split", [False, True])
def test_a_job_and_its_tables(save, tmp_path, monkeypatch, is_split):
    monkeypatch.chdir(tmp_path)
    Path("données").mkdir()
    save([["from", "to", "ohms"], [1, 2, 0.5], [2, 3, 2.25], [3, 4, 1]], "données/edges.txt")
    save([[1], [3], [4]], "points.txt")
    save([["mode", "include"], [1, 3]], "pairs.txt")
    settings = {"data_type": "network", "habitat_file": "données\\edges.txt", "point_file": "points.txt"}
    settings |= {"use_included_pairs": "True", "included_pairs_file": "pairs.txt", "output_file": "out\\a.out"}
    rows = [[key, "=", value] if is_split else [f"{key} = {value}"] for key, value in settings.items()]
    bisper.circuitscape.run(save([["[Options, as saved]"], *rows], "job.ini"))
    assert Path("out/a_resistances_3columns.out").read_text() == "1 3 2.75\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("l1 5 / 12 7", "line 1: .*'l1'"),
        ("about 11 5 / 12 7", "line 1"),
        ("Value,Count / 1,5", "'Count' measures"),
        ("11 5 / #N/A 7", "line 2: #N/A"),
        ("a b c / 1 2 3", "`value` and `resistance`"),
    ],
)
def test_a_slip_is_not_taken_for_a_title_or_a_comment(write, content, message):
    with refused(message):
        classes_of(write(content))


@pytest.mark.parametrize("content", ["NaN / 1 / 2", "bus / n/a / 1 / 2", "bus / one / 2 / 1", "1O / 1 / 2"])
def test_a_bad_first_terminal_is_not_taken_for_a_title(write, content):
    with refused("has no node"):
        read_focal_nodes(write(content), bisper.Graph.from_edges([(1, 2)]))


@pytest.mark.parametrize(
    "points",
    ["id,y,x / 7,0.5,2.5 / 9,0.5,0.5", "X,Y,id / 2.5,0.5,7 / 0.5,0.5,9", ",id,x,y / 0,7,2.5,0.5 / 1,9,0.5,0.5"],
)
def test_a_job_follows_the_header_of_its_points(write, tmp_path, monkeypatch, points):
    monkeypatch.chdir(tmp_path)
    write("ncols 3 / nrows 1 / xllcorner 0 / yllcorner 0 / cellsize 1 / 2 2 2", "land.asc")
    write(points, "points.txt")
    bisper.circuitscape.run(write("habitat_file = land.asc / point_file = points.txt / output_file = a.out", "job.ini"))
    assert Path("a_resistances_3columns.out").read_text() == "7 9 4\n"


def test_a_job_warns_of_a_header_that_contradicts_it(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("conductance,from,to / 4,1,2", "edges.txt")
    write("1 / 2", "points.txt")
    job = "data_type = network / habitat_file = edges.txt / point_file = points.txt / output_file = a.out"
    with pytest.warns(bisper.BisperWarning, match="says conductance"):
        bisper.circuitscape.run(write(job, "job.ini"))
    assert Path("a_resistances_3columns.out").read_text() == "1 2 4\n"


def test_a_title_may_stand_to_the_left_of_its_table(save):
    graph, title = bisper.Graph.from_edges([(1, 2), (2, 3)]), [["Our study", None, None]]
    assert read_focal_nodes(save([*title, [None, 3, None], [None, 1, None]]), graph)[0].tolist() == [3, 1]
    assert read_pair_ranks(save([*title, [None, 3, 1], [None, 1, 2]]), graph).tolist() == [[2, 0], [0, 1]]
    assert classes_of(save([*title, [None, 3, 1], [None, 1, 2]])) == ((1, 2), (3, 1))


def test_row_numbers_without_a_name_are_not_taken_for_nodes(write):
    with refused("may number the rows"):
        read_pair_ranks(write("source target / 1 3 4 / 2 5 1"), bisper.Graph.from_edges([(1, 2), (3, 4), (4, 5)]))


LABELS = ["007", "7", "1e3", "1.50", "+5", "=1+1", "NA", "#x"]


@pytest.mark.parametrize(
    "arguments",
    [
        "query --edges",
        "query --from 007",
        "query --among nodes.txt",
        "query --pairs graph.txt",
        "measure closeness",
        "currents --among nodes.txt",
        "currents --among nodes.txt --edges",
    ],
)
def test_labels_are_written_as_typed_and_are_found_again(write, tmp_path, monkeypatch, arguments):
    monkeypatch.chdir(tmp_path)
    write(" / ".join(f'"{u}","{v}"' for u, v in pairwise(LABELS)))
    write(" / ".join(LABELS), "nodes.txt")
    command, *rest = arguments.split()
    assert main([command, "graph.txt", *rest, "--out", "out.csv"]) == 0
    _, *rows = csv.reader(Path("out.csv").read_text().splitlines())
    written = {label for row in rows for label in row[:-2]}
    assert written == {f"'{label}" if label[0] in "+=" else label for label in LABELS}
    graph = bisper.load("graph.txt")
    assert set(graph.labels[graph.ranks(written)]) == set(LABELS)


def test_a_job_writes_a_networks_ids_as_typed(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("007 010 2 / 010 00 3", "edges.txt")
    write("7 / 0", "points.txt")
    job = "data_type = network / habitat_file = edges.txt / point_file = points.txt / output_file = a.out"
    bisper.circuitscape.run(write(f"{job} / write_cur_maps = True", "job.ini"))
    assert Path("a_resistances.out").read_text() == "0 00 007\n00 0 5\n007 5 0\n"
    assert Path("a_node_currents_cum.txt").read_text().split()[::2] == ["00", "007", "010"]
