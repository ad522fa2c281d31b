import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from plots.report import resampling
from plots.report.speedup import Relation, compare
from tests.plots.synthetic import cell, curve, panels


def speedups(cells, *, rows=True, **options):
    (panel,) = panels(cells, rows=rows)
    return compare(panel, "a", "b", **options).speedups


@pytest.fixture
def no_luck(monkeypatch):
    monkeypatch.setattr(resampling, "LUCK", 1)


@pytest.mark.usefixtures("no_luck")
@pytest.mark.parametrize("rows", [True, False])
def test_parallel_lines_give_their_ratio_over_the_overlap_alone(rows):
    (found,) = speedups(curve("a", 1) + curve("b", 25, errors=[3e-5, 2e-4, 5e-2]), rows=rows)
    assert found.relation == Relation.EQUAL
    assert (found.factor, found.least, found.most) == pytest.approx((25, 25, 25))
    assert found.errors == pytest.approx((3e-5, 1e-3))
    assert found.interval == (pytest.approx((25, 25)) if rows else None)


def test_time_is_interpolated_on_log_log_axes():
    (found,) = speedups([cell("a", 1e-6, 100), cell("a", 1e-2, 1), cell("b", 1e-4, 70)])
    assert found.factor == pytest.approx(7)


def test_the_figure_is_the_geometric_mean_and_below_narrows_it():
    cells = [cell("a", 1e-8, 2), cell("a", 1e-2, 1), cell("b", 1e-8, 200), cell("b", 1e-2, 4)]
    (found,) = speedups(cells)
    assert (found.factor, found.least, found.most) == pytest.approx((20, 4, 100))
    assert speedups(cells, below=1e-7)[0].factor == pytest.approx(100)
    assert speedups(cells, below=1e-9) == ()


def test_a_cell_beaten_in_both_error_and_time_plays_no_part():
    (found,) = speedups([*curve("a", 1), *curve("b", 3), cell("b", 5e-4, 1000)])
    assert found.most == pytest.approx(3)


def test_curves_apart_give_a_bound_and_are_not_extended():
    (found,) = speedups([cell("a", 1e-7, 8), cell("a", 1e-6, 2), cell("b", 1e-3, 50)])
    assert (found.relation, found.factor) == (Relation.AT_LEAST, pytest.approx(25))
    assert str(found).startswith("at least 25")


@pytest.mark.parametrize("exact", [0.0, 1e-15])
def test_no_slope_is_drawn_to_an_exact_cell(exact):
    found = speedups([cell("a", 1e-6, 10), cell("b", exact, 5), cell("b", 1e-2, 1)])
    assert {s.relation: s.factor for s in found} == pytest.approx({Relation.AT_MOST: 0.5, Relation.AT_LEAST: 0.1})


def test_two_exact_methods_have_equal_error():
    (found,) = speedups([cell("a", 3e-15, 1), cell("b", 0.0, 6)])
    assert (found.relation, found.factor, found.error_range) == (Relation.EQUAL, pytest.approx(6), "rounding level")


@pytest.mark.usefixtures("no_luck")
def test_the_bootstrap_is_paired():
    times = np.random.default_rng(1).lognormal(0, 2, 20)
    (found,) = speedups([cell("a", 0.0, times.mean(), times=times), cell("b", 0.0, 4 * times.mean(), times=4 * times)])
    assert found.interval == pytest.approx((4, 4))


@pytest.mark.usefixtures("no_luck")
def test_the_interval_matches_the_normal_one_and_repeats():
    times = np.random.default_rng(2).uniform(5, 15, 400)
    size = {"queries": 400, "planned": 400}
    cells = [cell("a", 0.0, 1, **size), cell("b", 0.0, times.mean(), times=times, **size)]
    (found,) = speedups(cells)
    margin = 1.96 * times.std() / 20
    assert found.interval == pytest.approx((times.mean() - margin, times.mean() + margin), abs=0.15 * margin)
    assert speedups(cells) == (found,)


@pytest.mark.parametrize(
    ("ours", "theirs", "factor"), [("x/0", "x/0", resampling.LUCK), ("x/0", "y/0", 2), ("", "", 2), ("x/0", "", 2)]
)
def test_the_interval_allows_for_drift_where_cells_did_not_take_turns(ours, theirs, factor):
    (found,) = speedups([cell("a", 0.0, 1, rounds=ours), cell("b", 0.0, 3, rounds=theirs)])
    assert found.factor == pytest.approx(3)
    assert np.log(np.array(found.interval) / 3) == pytest.approx(np.log([1 / factor, factor]), rel=0.12)


@pytest.mark.slow
def test_the_interval_covers_noise_that_lasts_a_whole_turn():
    """Taken pair by pair, these intervals would be a third as wide, and miss half of the time."""
    random, size = np.random.default_rng(3), {"queries": 500, "planned": 500}
    rounds, covered = [f"x/{query // 10}" for query in range(500)], 0
    for _ in range(40):
        times = np.repeat(random.lognormal(0, 0.6, (2, 50)), 10, axis=1)
        cells = [cell(n, 0.0, t.mean(), times=t, rounds=rounds, **size) for n, t in zip("ab", times, strict=True)]
        low, high = speedups(cells)[0].interval
        covered += low < 1 < high
    assert covered >= 35


def test_a_partial_cell_is_compared_on_the_pairs_that_it_finished():
    cells = [cell("a", 0.0, 50.5, times=[1] * 10 + [100] * 10), cell("b", 0.0, 3, queries=10)]
    assert speedups(cells)[0].factor == pytest.approx(3)
    assert speedups(cells, rows=False) == ()
    assert speedups([cells[0], cell("b", 0.0, 3, queries=2)]) == ()


points = st.lists(st.tuples(st.sampled_from([0.0, 1e-9, 1e-7, 1e-6, 1e-4, 0.1]), st.integers(1, 50)), min_size=1)


@pytest.mark.slow
@given(ours=points, theirs=points)
def test_swapping_the_methods_inverts_the_result(ours, theirs):
    (panel,) = panels([cell("a", *point) for point in ours] + [cell("b", *point) for point in theirs], rows=False)
    mirror = {Relation.AT_LEAST: Relation.AT_MOST, Relation.AT_MOST: Relation.AT_LEAST, Relation.EQUAL: Relation.EQUAL}
    forth = {s.relation: s.factor for s in compare(panel, "a", "b").speedups}
    assert forth
    assert forth == pytest.approx({mirror[s.relation]: 1 / s.factor for s in compare(panel, "b", "a").speedups})
