from functools import partial

import numpy as np
import pandas as pd
import pytest

import bisper
from bisper.solver import cache, planning
from experiments.bench import __main__ as bench
from experiments.bench import meters, peers, solver
from experiments.datasets.meshes import landscape

SIDE = 60  # Such a raster is too large for the dense inverse, so it is factored.


@pytest.fixture(autouse=True)
def one_round(monkeypatch):
    monkeypatch.setattr(meters, "_REPEATS", 1)


@pytest.fixture
def clock(monkeypatch):
    """Tasks run, but take the seconds that the test lists. A product takes one second."""
    seconds = []
    monkeypatch.setattr(meters, "timed", lambda task: (task(), seconds.pop(0)))
    monkeypatch.setattr(meters, "product_seconds", lambda _: 1.0)
    return seconds


@pytest.fixture
def factors(monkeypatch):
    """The threads of each factor that is made."""
    threads, factor_of = [], planning.factor_of

    def recorded(*arguments):
        threads.append(arguments[-1])
        return factor_of(*arguments)

    for module in (planning, solver):
        monkeypatch.setattr(module, "factor_of", recorded)
    return threads


@pytest.mark.parametrize(
    ("measure", "seconds", "figure", "met", "factor_count"),
    [
        (solver.matrix_of_cells, [1700.0], 1700, "NO", 2),
        (solver.opening, [1.0, 2.0], 0.5, "NO", 3),
        (solver.from_raster, [50.0], 50, "yes", 0),
    ],
)
def test_each_run_pays_for_its_own_factor_unless_it_opens_one(
    clock, factors, measure, seconds, figure, met, factor_count
):
    clock += seconds
    row = measure(SIDE)
    assert (row["figure"], row["met"]) == (figure, met)
    assert factors == [1] * factor_count


@pytest.mark.parametrize(("numeric_only", "one", "met"), [(False, 4.0, "yes"), (False, 2.5, "NO"), (True, 4.0, "")])
def test_two_cores_must_be_faster_than_one(monkeypatch, clock, factors, numeric_only, one, met):
    monkeypatch.setattr(solver, "thread_count", lambda _: 2)
    clock += [2.0, one]
    row = solver.second_core(SIDE, numeric_only=numeric_only)
    assert (row["figure"], row["met"]) == (one / 2, met)
    assert factors[-2:] == [2, 1]


def test_regions_are_compared_with_points_and_each_run_has_a_new_graph(clock, factors):
    clock += [8.0, 2.0]
    row = solver.matrix_of_regions(SIDE)
    assert (row["figure"], row["met"]) == (4, "yes")
    assert row["factorizations"] >= 1
    assert factors == [1] * 2 * (row["factorizations"] + 1)


def test_regions_are_separate_squares():
    regions = solver._regions(SIDE)
    assert regions.shape == (20, 100) and len(np.unique(regions)) == regions.size
    for along in np.divmod(regions, SIDE):
        assert (np.ptp(along, axis=1) == 9).all() and along.max() < SIDE


def test_the_count_shows_a_graph_that_forgets_its_factor(monkeypatch):
    assert solver.repeated_calls(SIDE)["figure"] == 0
    monkeypatch.setattr(cache, "_kept", lambda _: cache._Kept())
    row = solver.repeated_calls(SIDE)
    assert row["figure"] >= 3 and row["met"] == "NO"


def test_cholmod_gives_the_same_matrix():
    pytest.importorskip("sksparse")
    graph = landscape(20)
    cells = solver._terminals(graph)
    found = peers.cholmod_matrix(meters.matrix_by_rank(graph), cells)()
    assert found == pytest.approx(bisper.resistance_matrix(graph, cells).value, rel=1e-6)


def test_a_new_process_finds_no_kernel_that_an_earlier_one_left(tmp_path):
    code = """
import pathlib, sys
from bisper.kernels.jit import _code_folder
folder = _code_folder("bisper.kernels.jit")
assert folder.is_relative_to(pathlib.Path(sys.argv[1]).parent)
(folder / "kernel").touch(exist_ok=False)
"""
    for _ in range(2):
        solver._with_nothing_compiled(code, tmp_path / "edges.npy")
    assert len(list(tmp_path.rglob("kernel"))) == 2


@pytest.mark.slow
def test_the_first_calls_are_compared_with_the_imports(clock):
    clock += [7.0, 1.0]
    row = solver.first_calls(100)
    assert (row["figure"], row["met"]) == (7, "NO")


def test_the_suite_runs_alone_and_leaves_out_what_it_cannot_measure(monkeypatch, tmp_path):
    works = [partial(solver.matrix_by_cholmod, SIDE), partial(solver.second_core, SIDE), partial(solver.from_raster, 9)]
    monkeypatch.setattr(solver, "find_spec", lambda _: None)
    monkeypatch.setattr(solver, "thread_count", lambda _: 1)
    monkeypatch.setattr(bench, "in_new_process", lambda task, *arguments: task(*arguments))
    for module in (solver, bench):
        monkeypatch.setattr(module, "SOLVER_WORKS", works)
    assert bench.main(["--only", "solver", "--out", str(tmp_path)]) == 0
    assert [path.name for path in tmp_path.iterdir()] == ["solver.csv"]
    assert pd.read_csv(tmp_path / "solver.csv")["work"].tolist() == ["Graph.from_raster"]
