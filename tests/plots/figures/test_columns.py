import json
import math

import pytest
from matplotlib.figure import Figure

import plots
from bisper import BisperError
from plots.cli import main
from plots.figures.columns import y_vs_x
from plots.figures.views import error_vs_time
from plots.tabular import read_csv
from tests.plots.figures.test_views import markers, words
from tests.plots.synthetic import cell, curve, panels, write_folder


def curves(axes):
    return [line.get_xydata().tolist() for line in axes.lines if line.get_marker() == "None"]


def legend(drawing):
    return [" ".join(text.get_text().split()) for text in drawing.figure.legends[0].get_texts()]


def generated(nodes, degree, seconds, **columns):
    graph = {"dataset": "erdos_renyi", "dataset_title": f"ER ({nodes})", "nodes": nodes, "edges": nodes * degree // 2}
    arguments = json.dumps({"nodes": nodes, "degree": degree})
    identity = {"graph_hash": arguments, "pair_set": arguments, "dataset_parameters": arguments}
    return cell("a", 1e-3, seconds, **graph, **identity, **columns)


def test_a_curve_over_size_joins_graphs_of_one_degree():
    cells = [generated(nodes, degree, nodes * degree / 1e3) for nodes in (1000, 10, 100) for degree in (4, 8)]
    low, high = y_vs_x(panels(cells), x="nodes", y="mean_seconds").figure.axes
    assert "degree = 4" in low.get_title() and "degree = 8" in high.get_title()
    assert curves(high) == [[[10, 80], [100, 800], [1000, 8000]]]
    assert (high.get_xscale(), high.get_yscale()) == ("log", "log")


def test_real_graphs_share_a_curve_and_two_versions_of_the_code_along_it_are_noted():
    cells = [
        cell("a", 1e-3, 1, dataset=name, graph_hash=name, code_hash=name, edges=len(name)) for name in ("xxx", "y")
    ]
    drawing = y_vs_x(panels(cells), x="edges", y="mean_seconds")
    assert curves(drawing.figure.axes[0]) == [[[1, 1000], [3, 1000]]]
    assert "different versions of the code" in words(drawing)
    assert "different versions" not in words(error_vs_time(panels(cells)))


def test_an_ablation_follows_its_parameter_from_zero_and_names_the_others():
    cells = [cell("a", eps / (1 + k), 1, eps=eps, landmarks=k) for eps in (0.1, 0.2) for k in (1, 0)]
    drawing = y_vs_x(panels([*cells, cell("b", 1, 1)]), x="landmarks", y="mean_error")
    assert curves(drawing.figure.axes[0])[:2] == [[[0, 0.1], [1, 0.05]], [[0, 0.2], [1, 0.1]]]
    assert legend(drawing) == ["a, eps = 0.1", "a, eps = 0.2"]
    assert "for lack of landmarks: b" in words(drawing)


def test_every_curve_has_its_values_in_the_legend_and_a_look_of_its_own():
    drawing = error_vs_time(panels([row for samples in range(1, 8) for row in curve("a", samples, samples=samples)]))
    assert legend(drawing) == [f"a, samples = {samples}" for samples in range(1, 8)]
    assert len({(line.get_color(), line.get_fillstyle()) for *_, line in markers(drawing.figure.axes[0])}) == 7


def test_a_parameter_that_is_text_gives_curves_and_not_steps_of_one():
    drawing = error_vs_time(panels([cell("a", 1e-3, 1, threshold="raw"), cell("a", 1e-4, 2, threshold="degree")]))
    assert legend(drawing) == ["a, threshold = raw", "a, threshold = degree"]


def test_a_parameter_may_have_the_name_of_a_column_of_ours():
    cells = [{"length": "100", "repeats": count, "seed": 0} | cell("a", 1 / count, 1) for count in (1, 2)]
    assert curves(y_vs_x(panels(cells), x="repeats", y="mean_error").figure.axes[0]) == [[[1, 1], [2, 0.5]]]


def test_a_setting_that_diverges_does_not_squash_the_others():
    drawing = error_vs_time(panels([*curve("a", 1), cell("a", 1e40, 1, mean_relative_error=1e41)]))
    assert drawing.figure.axes[0].get_ylim()[1] < 1 and "1 cell of a with a mean relative error" in words(drawing)


def test_titles_name_the_pairs_and_never_a_hash():
    cells = [
        cell("a", 1e-3, 1, pairs_name=name, pair_set=digest)
        for name, digest in (("near", "abcd"), ("mine", "bcde"), ("mine", "cdef"))
    ]
    assert [panel.title.removeprefix("facebook, L = 100, ") for panel in panels(cells)] == [
        "near pairs",
        "mine pairs, draw 1",
        "mine pairs, draw 2",
    ]


def test_two_runs_share_their_panels_and_get_a_table_of_what_changed(tmp_path):
    old = write_folder(tmp_path / "v1", [*curve("hop", 10), cell("geer", 1e-3, 1), cell("amc", 1e-3, 1)])
    new = write_folder(tmp_path / "v2", [*curve("hop", 1, code_hash="dddd"), cell("geer", 1e-2, 1)])
    arguments = [old, new, "--compare", "--x", "mean_seconds", "--format", "svg", "--out", tmp_path / "out"]
    assert main(list(map(str, arguments))) == 0
    changes = read_csv(tmp_path / "out" / "changes.csv")
    assert list(changes.change) == ["code, faster"] * 3 + ["larger error", "only in the old run"]
    assert list(changes.time_ratio) == pytest.approx([0.1, 0.1, 0.1, 1, math.nan], nan_ok=True)
    figure = (tmp_path / "out" / "mean_error_vs_mean_seconds.svg").read_text()
    assert "hop (ours), new (v2)" in figure and "hop (ours), old (v1)" in figure and "versions" not in figure


@pytest.mark.parametrize("name", ["error_vs_time", "total_time", "max_error_vs_eps", "error_vs_work", "query_times"])
def test_each_figure_draws_on_a_given_axes(tmp_path, name):
    results = plots.load(write_folder(tmp_path, curve("a", 1) + curve("b", 2) + curve("a", 1, dataset="dblp")))
    assert (len(results.summary), len(results.queries)) == (9, 180)
    left, right = Figure().subplots(1, 2)
    assert getattr(plots, name)(results, left, dataset="facebook", methods=["a"]) is left
    assert len(markers(left)) == 3 and left.get_legend() and left.get_xlabel() and not right.lines
    with pytest.raises(BisperError, match="Choose with dataset="):
        getattr(plots, name)(results, right)


def test_the_functions_follow_the_rows_that_are_kept(tmp_path):
    results = plots.load(str(write_folder(tmp_path, curve("a", 1) + curve("b", 2))))
    assert list(plots.speedups(results, "b").speedup) == pytest.approx([0.5])
    results.summary = results.summary[results.summary.eps > 0.005]
    assert len(markers(plots.y_vs_x(results, Figure().subplots(), "eps", "mean_seconds"))) == 4
