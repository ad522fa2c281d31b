"""node_currents and edge_currents, against closed forms and exact fractions."""

from contextlib import contextmanager
from itertools import combinations
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bisper
from bisper import BisperError, BisperWarning, Graph
from bisper.deadline import OutOfTimeError, time_limit
from bisper.measures import circuit_solver, point_currents
from bisper.measures.flows import Potentials
from bisper.measures.pair_sums import sum_over_pairs
from bisper.solver.refinement import Workspace
from tests.bisper.measures.current_truth import exact_currents
from tests.bisper.solver.paths import counted_factorizations, forced

slow = pytest.mark.slow
PATH = [(0, 1), (1, 2), (2, 3)]


def random_case(seed, decades=2.0, largest_group=3, parts=1):
    """Return a number of nodes, sorted edges, groups and pairs. Groups may overlap, and may span components."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(4 * parts, 15))
    ends = {(node - parts, node) for node in range(parts, count)}
    ends |= {(u, v) for u, v in combinations(range(count), 2) if (u - v) % parts == 0 and rng.random() < 0.25}
    unit = 10.0 ** rng.choice([-40, 0, 0, 40])
    edges = [(u, v, unit * 10 ** rng.uniform(-decades / 2, decades / 2)) for u, v in sorted(ends)]
    sizes = rng.integers(1, largest_group + 1, rng.integers(2, 7))
    groups = [set(rng.choice(count, size, replace=False).tolist()) for size in sizes]
    every = list(combinations(range(len(groups)), 2))
    pairs = [None, every[1:] or every, rng.integers(len(groups), size=(rng.integers(1, 9), 2)).tolist()][
        rng.integers(3)
    ]
    return count, edges, groups, pairs


def check(count, edges, groups, pairs, rtol=None):
    graph = Graph.from_edges([edge[:2] for edge in edges], [edge[2] for edge in edges])
    for combine in ("sum", "max"):
        truths = exact_currents(count, edges, groups, pairs, combine)
        for function, truth in zip((bisper.node_currents, bisper.edge_currents), truths, strict=True):
            found = function(graph, dict(enumerate(groups)), pairs, combine, rtol=rtol)
            assert (np.abs(found.value - truth) <= found.error_bound).all()
            assert found.error_bound.max() <= (rtol or 1e-6) * truth.max()
            assert found.certain.all()


@contextmanager
def spied(owner, name):
    with mock.patch.object(owner, name, autospec=True, side_effect=getattr(owner, name)) as spy:
        yield spy


def test_the_sorted_sum_is_the_sum_over_pairs():
    rows = np.random.default_rng(0).normal(size=(5, 7))
    truth = np.abs(rows[:, :, None] - rows[:, None]).sum(axis=(1, 2)) / 2
    assert sum_over_pairs(rows) == pytest.approx(truth, rel=1e-13)


@slow
@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.sampled_from([0, 2, 6, 12]), st.sampled_from([1, 3]), st.integers(1, 3))
def test_bounds_hold_and_have_six_digits(seed, decades, largest_group, parts):
    check(*random_case(seed, decades, largest_group, parts))


@slow
@pytest.mark.parametrize("path", ["jacobi", "approximate on a core", "fronts"])
@pytest.mark.parametrize("rtol", [None, 0.01])
def test_every_kind_of_factorization_serves(path, rtol):
    with forced(path):
        for seed in range(4):
            check(*random_case(seed, 2, 1 + seed % 2 * 2, 1 + seed // 2), rtol)


@slow
@pytest.mark.parametrize("parts", [1, 2])
def test_long_borders_take_conjugate_gradients_and_no_new_factor(parts):
    with (
        mock.patch.object(circuit_solver, "_MOST_BORDER_NODES", 0),
        spied(circuit_solver, "by_conjugate_gradients") as iterations,
        counted_factorizations() as factors,
    ):
        for seed in range(6):
            check(*random_case(seed, 4, 3, parts))
    assert iterations.called
    assert factors.call_count <= 6


@slow
def test_a_strong_edge_far_from_the_ground_gets_its_digits_from_a_correction():
    edges = [(0, 1, 1e8), (0, 2, 3e8), (1, 2, 2e8), (2, 3, 1e-7), (3, 4, 1e8), (3, 5, 7e8), (4, 5, 1e8)]
    with spied(Potentials, "plus") as corrections:
        check(6, edges, [{0}, {1}, {4}, {5}], None)
        check(6, edges, [{0, 1}, {4}, {5}], None)
    assert corrections.called


@slow
@pytest.mark.parametrize("seed", range(6))
def test_weights_beyond_doubles_warn_and_keep_true_bounds(seed, recwarn):
    count, edges, groups, pairs = random_case(seed, 80, 1 + seed % 3)
    graph = Graph.from_edges([edge[:2] for edge in edges], [edge[2] for edge in edges])
    found = bisper.node_currents(graph, dict(enumerate(groups)), pairs)
    truth = exact_currents(count, edges, groups, pairs, "sum")[0]
    assert (np.abs(found.value - truth) <= found.error_bound).all()
    has_warned = any("fell short" in str(warning.message) for warning in recwarn)
    assert has_warned == (found.error_bound.max() > 1e-6 * truth.max())


@slow
def test_points_take_one_factor_and_one_solve_less_than_their_number():
    graph = Graph.from_raster(10 ** np.random.default_rng(0).uniform(0, 3, (30, 40)))
    with counted_factorizations() as factors, spied(Workspace, "solve") as solves:
        bisper.node_currents(graph, range(0, 1200, 60))
    assert factors.call_count == 1
    assert sum(len(call.args[1].error) for call in solves.call_args_list) == 19


@slow
def test_regions_take_one_factor_and_one_solve_for_each_pair():
    graph = Graph.from_raster(10 ** np.random.default_rng(0).uniform(0, 3, (30, 40)))
    cells = np.arange(1200).reshape(30, 40)
    with counted_factorizations() as factors, spied(Workspace, "solve") as solves:
        bisper.node_currents(graph, [cells[at : at + 4, at : at + 4].ravel() for at in range(0, 25, 5)])
    assert factors.call_count == 1
    assert sum(len(call.args[1].error) for call in solves.call_args_list) == 10


@slow
def test_potentials_that_do_not_fit_go_to_disk_or_are_refused_before_any_solve():
    graph = Graph.from_raster(10 ** np.random.default_rng(0).uniform(0, 3, (20, 20)))
    expected = bisper.node_currents(graph, range(0, 400, 20))
    with mock.patch.object(point_currents, "free_memory", lambda: 0):
        with spied(point_currents.tempfile, "TemporaryFile") as files:
            assert np.array_equal(bisper.node_currents(graph, range(0, 400, 20)).value, expected.value)
        assert files.called
        with (
            mock.patch.object(point_currents.shutil, "disk_usage", lambda _: mock.Mock(free=0)),
            spied(Workspace, "solve") as solves,
            pytest.raises(BisperError, match="neither in memory nor"),
        ):
            bisper.node_currents(graph, range(0, 400, 20))
        assert not solves.called


@slow
def test_threads_change_nothing_and_a_call_can_be_stopped():
    graph = Graph.from_raster(10 ** np.random.default_rng(0).uniform(0, 3, (50, 50)))
    terminals = [*range(0, 2500, 130), [7, 8, 9]]
    one, two = (bisper.edge_currents(graph, terminals, threads=threads) for threads in (1, 2))
    assert np.array_equal(one.value, two.value)
    assert np.array_equal(one.pairs, bisper.edge_resistances(graph).pairs)
    with time_limit(-1), pytest.raises(OutOfTimeError):
        bisper.node_currents(graph, terminals)


@slow
def test_terminals_and_pairs_come_from_files(tmp_path):
    header = "ncols 5\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\nNODATA_value -9999\n"
    (tmp_path / "land.asc").write_text(header + "1 2 3 4 -9999\n")
    (tmp_path / "focal.asc").write_text(header + "7 7 8 9 5\n")
    (tmp_path / "pairs.txt").write_text("mode include\n7 8\n5 9\n")
    with pytest.warns(BisperWarning, match="NODATA"):
        found = bisper.node_currents(tmp_path / "land.asc", tmp_path / "focal.asc", tmp_path / "pairs.txt")
    assert found.value == pytest.approx([1, 1, 1, 0], abs=1e-12)
    (tmp_path / "nodes.txt").write_text("a\nc\nd\n")
    found = bisper.edge_currents([("a", "b"), ("b", "c"), ("c", "d")], tmp_path / "nodes.txt", [("d", "c")])
    assert found.value == pytest.approx([0, 0, 1], abs=1e-12)


@slow
def test_pairs_name_labels_and_groups_and_shorted_labels_share_a_current():
    found = bisper.node_currents(PATH, [{0, 1}, 2, "3"], [([1, 0], "2"), (2, 3.0)])
    assert found.value == pytest.approx([1, 1, 2, 1])
    graph = Graph.from_edges([(0, 1, 1.0), (1, 2, 0.0), (2, 3, 2.0)], "resistance")
    assert bisper.node_currents(graph, [0, 3]).value == pytest.approx([1, 1, 1, 1])
    with pytest.raises(BisperError, match="too large to guarantee"):
        bisper.node_currents(PATH, [0, 3], eps=1e-30)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0],), "at least two terminals"),
        ((3,), "terminals must list"),
        (([0, 9],), "no node 9"),
        (([0, []],), "is empty"),
        ((np.ones(4, bool),), "not a mask"),
        (([0, 1], [(0, 2)]), "none of the terminals"),
        (([0, 1], [0, 1]), "rows of two"),
        (([0, 1], None, "mean"), "combine"),
    ],
)
def test_bad_input_gets_one_message(arguments, message):
    with pytest.raises(BisperError, match=message):
        bisper.node_currents(PATH, *arguments)
