import gzip
import re

import numpy as np
import pytest

from plots import draw_folder
from plots.cli import main
from plots.figures.published import beside_published, paper_figures, read_published
from plots.report.page import Chapter, render_report
from plots.results.folder import read_folder, write_slim_copy
from plots.results.tables import Measurements, write_tables
from tests.plots.synthetic import cell, curve, write_folder

RUN = "Dataset:Facebook\tAlgorithm:GEER\tnum_query:100\tL_max:100\teps:0.1\tnum_samples:9\tr_max:0.5\tmax.error:0.2\t"
RUN += "avg.error:0.01\tavg.time(ms):250\n"


def plot(*arguments):
    return main([str(argument) for argument in arguments])


def names(folder):
    return {str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file()}


def bare_folder(folder, **columns):
    """A folder with only the main figure to draw, which keeps a test quick."""
    write_folder(folder, [cell("geer", 1e-4, 1, mean_edges_pushed=0, **columns)])
    (folder / "queries.csv").unlink()
    return folder


@pytest.mark.slow
def test_draw_folder_writes_every_view(tmp_path):
    paths = draw_folder(write_folder(tmp_path, curve("a", 1)))
    views = ["error_vs_time", "max_error_vs_eps", "query_times", "error_vs_work"]
    assert paths == [tmp_path / f"{view}.{kind}" for view in views for kind in ("pdf", "png")]
    assert all(path.suffix[1:].upper().encode() in path.read_bytes()[:4] for path in paths)


def test_a_summary_of_the_fewest_columns_draws_and_redraws_the_same(tmp_path):
    text = "dataset,algorithm,queries,mean_error,max_error,mean_seconds,status\ng,a,1,1e-3,1e-3,0.1,complete\n"
    (tmp_path / "summary.csv").write_text(text)
    assert plot(tmp_path) == 0
    assert names(tmp_path) == {"summary.csv", "error_vs_time.pdf", "error_vs_time.png"}
    before = {name: (tmp_path / name).read_bytes() for name in names(tmp_path)}
    assert plot(tmp_path, "--out", tmp_path, "--report", tmp_path / "report.html") == 0
    assert all((tmp_path / name).read_bytes() == data for name, data in before.items())


@pytest.mark.slow
def test_out_leaves_the_folders_alone_and_keeps_namesakes_apart(tmp_path):
    folders = [bare_folder(tmp_path / parent / "run") for parent in "ab"]
    assert plot(*folders, "--out", tmp_path / "out") == 0
    assert names(tmp_path / "out") == {f"{d}/error_vs_time.{kind}" for d in ("run", "run-2") for kind in ("pdf", "png")}
    assert names(folders[0]) == {"summary.csv"}


def test_a_slim_copy_is_small_anonymous_and_gives_the_same_report(tmp_path):
    random = np.random.default_rng(0)
    cells = [
        row | {"errors": random.exponential(row["mean_error"], 100), "times": random.exponential(1, 100)}
        for name in ("bisper_paper", "geer")
        for row in curve(name, 1, np.geomspace(1e-8, 1e-3, 35), queries=100, planned=100)
    ]
    source = write_folder(tmp_path / "full" / "run", cells)
    copy = tmp_path / "slim" / "run"
    assert sum(path.stat().st_size for path in write_slim_copy(source, copy)) < 200_000
    assert gzip.decompress((copy / "queries.csv.gz").read_bytes()).startswith(
        b"cell,query,error,seconds,timing_round\n"
    )
    assert "node17" not in (copy / "summary.csv").read_text()
    pages = [render_report([Chapter(read_folder(folder), [])]) for folder in (source, copy)]
    assert pages[0] == pages[1]
    assert re.search(r"\[[\d.]+, [\d.]+\]", pages[1])


def test_export_drops_paths_and_hosts_from_text(tmp_path):
    cause = r"node17 cannot read /home/someone/my data/g.txt or C:\Users\someone\h.txt, at eps/2"
    source = bare_folder(tmp_path / "run", cause=cause, dataset_title="../secret/roads.csv", cpu="Chip w/ cores")
    assert plot(source, "--export", tmp_path / "slim") == 0
    assert names(tmp_path / "slim") == {"summary.csv", "queries.csv.gz", "error_vs_time.png"}
    row = read_folder(tmp_path / "slim").cells.iloc[0]
    assert row["cause"] == "(host) cannot read g.txt or h.txt, at eps/2"
    assert (row["dataset_title"], row["cpu"]) == ("roads.csv", "Chip w/ cores")
    assert names(source) == {"summary.csv"}


def test_the_report_is_self_contained_and_keeps_names_as_text(tmp_path):
    name = "<script>alert(1)</script>"
    cells = [cell("bisper_paper", 1e-4, 1), cell("amc", 1e-4, 25, algorithm_title=name, cause=name, cpu=name)]
    write_tables([Measurements("t", "A caption", {name: ","}, [[14546], [None]])], tmp_path / "tables")
    folder = write_folder(tmp_path / "run", cells)
    assert plot(folder, "--report", tmp_path / "page.html", "--tables", tmp_path / "tables") == 0
    page = (tmp_path / "page.html").read_text()
    assert "<script" not in page
    assert all(link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="([^"]*)"', page))
    for expected in ("&lt;script&gt;", "25\N{MULTIPLICATION SIGN} [24, 26]", "14,546", "different machines"):
        assert expected in page
    row = re.search(r'<tr id="beats-amc">.*?</tr>', page, re.DOTALL).group()
    assert re.findall(r'class="badge \w+">([^<]*)', row) == ["holds", "not run"]
    assert "Rule:" in row
    assert "Not run: DBLP" in row
    assert names(folder) == {"summary.csv", "queries.csv"}


@pytest.mark.slow
def test_published_runs_are_redrawn_and_set_beside_ours(tmp_path):
    (tmp_path / "Facebook.out").write_text(RUN + "\nDataset:Facebook\tL_max:100\tER:0.15")
    folder = bare_folder(tmp_path / "run")
    assert plot(folder, "--published", tmp_path) == 0
    assert {"published_experiment1.pdf", "beside_published.png"} < names(folder)
    (drawing,) = beside_published(read_folder(folder), read_published(tmp_path))
    ours, theirs = drawing.figure.axes
    assert theirs.lines[0].get_xydata().tolist() == [[250, 0.01]]
    assert (ours.get_xlim(), ours.get_ylim()) == (theirs.get_xlim(), theirs.get_ylim())
    assert "different machines" in drawing.figure.texts[0].get_text()
    stand_in = read_folder(bare_folder(tmp_path / "generated", generated=True))
    assert beside_published(stand_in, read_published(tmp_path)) == []


@pytest.mark.slow
def test_the_papers_three_figures_hold_every_published_run(shared):
    folder = shared / "reference" / "results"
    drawings = paper_figures(read_published(folder))
    assert [len(drawing.figure.axes) for drawing in drawings] == [6, 1, 1]
    lines = [line for drawing in drawings for axes in drawing.figure.axes for line in axes.lines]
    runs = sum(path.read_text().count("Algorithm:") for path in folder.glob("*.out"))
    assert sum(len(line.get_xdata()) for line in lines if line.get_marker() != "None") == runs


@pytest.mark.parametrize(
    ("columns", "arguments", "message"),
    [
        ({}, ["absent"], "no summary.csv in absent"),
        ({"format_version": 2}, [], "Upgrade"),
        ({"mean_seconds": "fast"}, [], "text in its column mean_seconds"),
        ({}, ["--export", "run"], "would overwrite"),
        ({}, ["--published", "run"], "no .out file"),
        ({}, ["--published", "."], "cut.out, line 2"),
        ({}, ["--report", "run/summary.csv"], "HTML file"),
        ({}, ["--report", "page.html", "--tables", "run"], "experiments.tables"),
        ({}, ["--out", "cut.out/figures"], "cannot write"),
        ({}, ["--subject", "gear"], "Did you mean geer?"),
        ({}, ["--methods", "geer,hop"], "no method 'hop'"),
        ({}, ["--datasets", "dblp"], "no dataset 'dblp'"),
        ({}, ["--x", "edge"], "Did you mean edges?"),
        ({}, ["--y", "peak_bytes"], "is empty"),
        ({}, ["--y", "status"], "holds text"),
        ({}, ["--style", "absent.mplstyle"], "no style sheet"),
        ({}, ["--style", "cut.out"], "cannot use a line of the style sheet"),
        ({}, ["--width", "84"], "inches"),
        ({}, ["--format", "pdf,eps"], "not 'eps'"),
        ({}, ["--speedups", "table.xlsx"], ".tex, .csv or .md"),
        ({}, ["--speedups", "run/summary.csv"], "a new"),
        ({}, ["--speedups", "table.tex", "--out", "figures"], "no other method"),
        ({}, ["run", "--compare", "--out", "figures"], "two different folders"),
    ],
)
def test_bad_input_gets_one_message_and_changes_nothing(tmp_path, monkeypatch, capsys, columns, arguments, message):
    monkeypatch.chdir(tmp_path)
    bare_folder(tmp_path / "run", **columns)
    (tmp_path / "cut.out").write_text(RUN + RUN[:60])
    assert plot("run", *arguments) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert names(tmp_path) == {"run/summary.csv", "cut.out"}
