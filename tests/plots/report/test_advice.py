import pytest

from plots.figures.views import error_vs_time, total_time
from plots.report.advice import Case, solver_against_bisper
from tests.plots.synthetic import cell, panels


def certified(algorithm, error, seconds, **columns):
    bounds = {"mean_truth_bound": 1e-11, "max_truth_bound": 1e-11}
    return cell(algorithm, error, seconds, **{"length": "auto", **bounds, **columns})


def case(cells, accuracy=1e-4, pairs=100):
    (panel,) = panels(cells)
    return Case.of(panel, accuracy, pairs)


DUEL = [certified("solver", 0.0, 1e-3, eps=1e-6, prepare_seconds=1.0), certified("bisper", 1e-6, 0.1, eps=1e-4)]


@pytest.mark.parametrize(("pairs", "best"), [(1, ["bisper"]), (10, ["bisper", "solver"]), (100, ["solver"])])
def test_the_preparation_is_paid_once(pairs, best):
    assert [offer.algorithm for offer in case(DUEL, pairs=pairs).best] == best


def test_accuracy_without_a_promise_is_set_apart():
    found = case([*DUEL, certified("lanczos", 1e-9, 1e-4), certified("geer", 1e-9, 1e-5, eps=0.1, queries=2)])
    assert (found.best[0].algorithm, found.gamble.algorithm) == ("solver", "lanczos")


@pytest.mark.parametrize("columns", [{"max_error": 2e-4}, {"max_truth_bound": 2e-4}])
def test_a_promise_that_was_broken_or_cannot_be_checked_does_not_count(columns):
    assert not case([certified("geer", 1e-6, 1, eps=1e-4, **columns)]).best


def test_the_duel_is_told_both_ways():
    wins, losses = solver_against_bisper([case(DUEL, pairs=pairs) for pairs in (1, 100)])
    assert wins.startswith("The solver beats BiSPER in 1 of the 2 cases")
    assert "by 9.1 times" in wins
    assert losses.startswith("BiSPER beats the solver in 1, by 10 times")


def points(axes):
    return {(float(x), float(y)) for line in axes.lines for x, y in zip(*line.get_data(), strict=True) if y > 0}


def test_an_error_below_the_truths_bound_is_drawn_at_it_and_marked():
    figure = error_vs_time(panels([certified("solver", 1e-15, 1e-3), certified("bisper", 1e-6, 0.1)])).figure
    assert points(figure.axes[0]) == {(1, 1e-11), (100, 1e-6)}
    assert any("truth's bound" in text.get_text() for text in figure.legends[0].get_texts())


def test_totals_are_drawn_for_each_number_of_pairs():
    figure = total_time(panels(DUEL[:1])).figure
    assert [min(points(axes))[0] for axes in figure.axes] == pytest.approx([1.001, 1.1, 11])
    assert total_time(panels([cell("bisper", 1e-6, 1)])) is None
