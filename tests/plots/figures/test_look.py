import re
import shutil
import subprocess

import matplotlib.image
import pytest
from matplotlib.colors import to_rgb
from matplotlib.text import Text

from plots.cli import main
from plots.figures.look import Look
from plots.figures.views import all_views, error_vs_time
from plots.results.folder import Results
from tests.plots.figures.test_views import markers
from tests.plots.synthetic import curve, frames, panels, write_folder

AWKWARD = {"algorithm_title": "R&D_2 #1, 5% of $x^2$", "samples": 3}


def test_each_file_has_the_width_that_was_asked_for_and_needs_no_tex(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    (tmp_path / "paper.mplstyle").write_text("savefig.bbox: tight\nsavefig.dpi: 100\nfigure.figsize: 9, 6\n")
    folder = write_folder(tmp_path / "run", curve("a", 1, **AWKWARD))
    style = ["--style", str(tmp_path / "paper.mplstyle"), "--width", "3.3", "--format", "pdf,svg,pgf,png"]
    assert main([str(folder), "--x", "eps", *style]) == 0
    files = {path.suffix: path for path in folder.glob("mean_error_vs_eps.*")}
    assert matplotlib.image.imread(files[".png"]).shape[1] == 330
    assert re.search(rb"MediaBox \[ 0 0 237\.6 ", files[".pdf"].read_bytes())
    assert 'width="237.6pt"' in files[".svg"].read_text() and "{3.300000in}" in files[".pgf"].read_text()


def test_the_users_sheet_wins(tmp_path):
    lines = [
        "font.size: 12",
        "lines.linewidth: 3",
        "axes.grid: False",
        "axes.prop_cycle: cycler(color=['FF0000', '00FF00'])",
    ]
    (tmp_path / "mine.mplstyle").write_text("\r\n".join(lines))
    look = Look.of(str(tmp_path / "mine.mplstyle"), None)
    figure = error_vs_time(panels(curve("a", 1, colour="#123456") + curve("b", 2)), look).figure
    (axes,) = figure.axes
    assert (
        axes.title.get_size() == axes.xaxis.label.get_size() == 12 and figure.legends[0].get_texts()[0].get_size() > 9
    )
    assert {line.get_color() for *_, line in markers(axes)} == {"#ff0000", "#00ff00"}
    assert axes.lines[0].get_linewidth() == 3 and not axes.xaxis.get_gridlines()[0].get_visible()


@pytest.mark.slow
@pytest.mark.parametrize(("graphs", "width"), [(1, 3.3), (2, 3.3), (5, 3.3), (3, 7.0)])
def test_no_text_leaves_the_figure(graphs, width):
    settings = {"length": "auto", "pairs_name": "high_degree", "mean_truth_bound": 1e-12, "self_timed": True}
    cells = [
        row
        for graph in range(graphs)
        for name in ("a long name of a method", "b")
        for row in curve(name, 1, dataset=f"LiveJournal {graph}", **settings)
    ]
    look = Look(width=width)
    for drawing in all_views(Results.of("run", *frames(cells)), look):
        with look.applied():
            drawing.figure.draw_without_rendering()
            for text in filter(lambda text: text.get_visible() and text.get_text(), drawing.figure.findobj(Text)):
                box = text.get_window_extent()
                assert -1 <= box.x0 <= box.x1 <= drawing.figure.bbox.width + 1, (drawing.name, text)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_a_figure_and_the_tables_go_into_a_two_column_paper(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for count in (2, 9):
        graphs = [f"Erdős-Rényi ({number})" for number in range(count)]
        cells = [
            row
            for graph in graphs
            for row in curve("a", 1, dataset=graph, **AWKWARD) + curve("b", 1234, [0.1], dataset=graph)
        ]
        assert main([str(write_folder(tmp_path / f"run{count}", cells)), "--speedups", f"{count}.tex"]) == 0
    assert main(["run2", "--x", "eps", "--width", "3.1", "--format", "pgf", "--out", "."]) == 0
    opening = r"\documentclass[twocolumn]{article}\usepackage{booktabs,pgf}\begin{document}"
    (tmp_path / "paper.tex").write_text(
        opening + r"\input{2}\input{9}\noindent\input{mean_error_vs_eps.pgf}\end{document}"
    )
    log = subprocess.run(["pdflatex", "-halt-on-error", "paper"], capture_output=True, text=True, errors="replace")
    assert log.returncode == 0 and r"Overfull \hbox" not in log.stdout, log.stdout


@pytest.mark.parametrize("sheet", ["default", "dark_background"])
def test_notes_stand_out_from_the_ground(sheet):
    figure = error_vs_time(panels(curve("a", 1, self_timed=True)), Look.of(sheet, None)).figure
    (note,) = figure.texts
    assert abs(to_rgb(note.get_color())[0] - figure.get_facecolor()[0]) > 0.6
