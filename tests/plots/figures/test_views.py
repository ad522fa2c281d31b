import math

import pytest
from matplotlib.text import Text

from plots.figures.views import error_vs_time, error_vs_work, max_error_vs_eps, query_times
from tests.plots.synthetic import cell, curve, panels


def words(drawing):
    return " ".join(" ".join(text.get_text().split()) for text in drawing.figure.findobj(Text))


def markers(axes):
    """Each drawn point, with the line that it belongs to."""
    return [(x, y, line) for line in axes.lines if line.get_marker() != "None" for x, y in line.get_xydata()]


def test_points_are_where_the_summary_says_in_the_style_that_it_gives():
    style = {"colour": "#0072B2", "marker": "s", "algorithm_title": "Mine", "ours": True}
    drawing = error_vs_time(panels([cell("a", 1e-4, 0.5, **style), cell("a", 1e-5, 2, queries=7, **style)]))
    (axes,) = drawing.figure.axes
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
    drawn = {(x, y, line.get_marker(), line.get_markerfacecolor()) for x, y, line in markers(axes)}
    assert drawn == {(500, 1e-4, "s", "#0072B2"), (2000, 1e-5, "s", "white")}
    assert "Mine (ours)" in words(drawing)
    assert "different machines" not in words(drawing)
    assert "Preparation" not in words(drawing)


def test_a_method_without_a_usable_style_looks_the_same_in_any_company():
    alone = panels([cell("new", 1e-4, 1)])[0].methods["new"].style
    among_others = panels([cell("x", 1e-4, 1), cell("new", 1e-4, 1, colour="blurple", marker="$?$")])[0]
    assert among_others.methods["new"].style == alone
    assert among_others.methods["x"].style.colour != alone.colour


def test_unlike_runs_get_panels_of_their_own():
    settings = [{}, {"length": "auto"}, {"pair_set": "ffff"}, {"dataset": "power_law", "generated": True}]
    drawing = error_vs_time(panels([cell("a", 1e-4, 1, **setting) for setting in settings]))
    titles = {axes.get_title().replace("\n", " ") for axes in drawing.figure.axes}
    assert len(titles) == 4
    assert {"facebook, untruncated", "power_law, generated, L = 100"} < titles


def test_rounding_errors_are_shown_without_squashing_the_rest():
    (axes,) = error_vs_time(panels([*curve("a", 1), cell("b", 0.0, 1), cell("b", 1e-15, 2)])).figure.axes
    low, high = axes.get_ylim()
    assert math.log10(high / low) < 3
    labels = dict(zip(axes.get_yticks(), [label.get_text() for label in axes.get_yticklabels()], strict=True))
    exact = [y for x, y, _ in markers(axes) if x >= 1000]
    assert [labels[y] for y in exact] == ["rounding"] * 2
    assert low < exact[0] < 1e-5


def test_a_grid_of_two_parameters_is_a_curve_for_each_sample_count():
    grid = [cell("a", r / n, n / r * 1e-9, r_max=r, samples=n) for r in (1e-4, 1e-6, 1e-5) for n in (1000, 10)]
    drawing = error_vs_time(panels(grid))
    lines = [line for line in drawing.figure.axes[0].lines if line.get_marker() == "None"]
    assert [list(line.get_ydata()) for line in lines] == [[r / n for r in (1e-6, 1e-5, 1e-4)] for n in (10, 1000)]
    assert lines[0].get_linestyle() != lines[1].get_linestyle()
    assert "a, samples = 1,000" in words(drawing)


def test_notes_tell_of_machines_preparation_and_missing_cells():
    cells = [cell("a", 1e-4, 1e-3, index_seconds=3.0), cell("b", 1e-4, 1, cpu="Another"), cell("c", math.inf, 1)]
    drawing = error_vs_time(panels(cells))
    for expected in ("different machines", "Another", "not in the query times: a 3 s", "Not drawn: 1 cell of c"):
        assert expected in words(drawing)
    assert [1, pytest.approx(151)] in [list(line.get_xdata()) for line in drawing.figure.axes[0].lines]


def test_one_cell_resumed_on_another_machine_is_noted():
    assert "different machines" in words(error_vs_time(panels([cell("a", 1e-4, 1, cpu="One + Another")])))


def test_a_folder_of_failures_still_has_a_figure():
    failures = panels([cell("a", math.nan, math.nan, queries=0, status="failed")])
    assert "nothing measured" in words(error_vs_time(failures))
    assert [view(failures) for view in (max_error_vs_eps, error_vs_work, query_times)] == [None] * 3


def test_names_stay_text():
    name = r"_$\nosuchcommand{$ 図"
    drawing = error_vs_time(panels([cell("a", 1e-4, 1, algorithm_title=name, dataset_title=name)]))
    assert words(drawing).count(name.replace("$", r"\$")) == 2
    assert drawing.encoded("pdf").startswith(b"%PDF")


def test_the_guarantee_view_shows_largest_errors_of_methods_with_an_eps():
    (axes,) = max_error_vs_eps(panels([cell("a", 1e-4, 1, eps=0.01, max_error=0.03), cell("b", 1e-4, 1)])).figure.axes
    assert [point[:2] for point in markers(axes)] == [(0.01, 0.03)]
    assert list(axes.lines[0].get_xdata()) == list(axes.lines[0].get_ydata())


def test_work_adds_pushes_and_steps():
    cells = [cell("a", 1e-4, 1, mean_edges_pushed=30, mean_walk_steps=12), cell("b", 1e-4, 1, mean_edges_pushed=0)]
    drawing = error_vs_work(panels(cells))
    assert [point[:2] for point in markers(drawing.figure.axes[0])] == [(42, 1e-4)]
    assert "cells of b" in words(drawing)


def test_the_spread_shows_extremes_quartiles_and_median():
    (axes,) = query_times(panels([cell("a", 1e-4, 22, queries=5, times=[3, 1, 100, 2, 4])])).figure.axes
    assert [list(line.get_xdata()) for line in axes.lines] == [[1e3, 1e5], [2e3, 4e3], [3e3]]
