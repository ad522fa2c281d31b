"""Which path a graph takes, and what happens when the forecast or the memory falls short."""

import numpy as np
import pytest

import bisper
from bisper import BisperError, Graph
from bisper.deadline import OutOfTimeError, time_limit
from bisper.graph.network import network_of
from bisper.solver import Solver
from bisper.solver.direct.factor import Core
from bisper.solver.forests import breadth_first
from experiments.datasets.meshes import landscape, porous_block
from tests.bisper.solver.paths import PATHS, forced, path_of


@pytest.fixture(scope="module")
def expander():
    return Graph.from_edges(np.random.default_rng(0).integers(0, 20_000, (200_000, 2)))


@pytest.fixture(scope="module")
def block():
    return porous_block(28)


def queries(graph, count=3):
    return [(s, t, 0) for s, t in np.random.default_rng(1).integers(0, graph.node_count, (count, 2)).tolist()]


def products(graph, answers):
    return max(answer.edges_pushed for answer in answers) / len(graph.neighbours)


def test_an_expander_takes_a_few_plain_iterations(expander):
    solver = Solver(expected_pairs=100).prepare(expander)
    assert (path_of(solver.factorization), len(solver.factorization.factor.multipliers)) == ("jacobi", 0)
    assert products(expander, solver.query_all(queries(expander))) < 12


def test_leaves_are_eliminated_for_many_pairs_but_not_for_one():
    random, nodes = np.random.default_rng(0), np.arange(10_000, 20_000)
    leaves = np.column_stack([nodes, random.integers(0, 10_000, len(nodes))])
    graph = Graph.from_edges(np.concatenate([random.integers(0, 10_000, (100_000, 2)), leaves]))
    one, many = (len(Solver(expected_pairs=pairs).prepare(graph).factorization.core.nodes) for pairs in (1, 1000))
    assert one == graph.node_count
    assert many <= 10_000


@pytest.mark.slow
def test_a_mesh_takes_the_approximate_factor_for_one_pair_and_the_complete_one_for_many(block):
    one, many = (Solver(expected_pairs=pairs).prepare(block) for pairs in (1, 10_000))
    assert (path_of(one.factorization), path_of(many.factorization)) == ("approximate", "complete")
    answers = one.query_all(queries(block))
    assert products(block, answers) < 100
    assert answers == Solver(expected_pairs=1).prepare(block).query_all(queries(block))
    for answer, other in zip(answers, many.query_all(queries(block)), strict=True):
        assert abs(answer.value - other.value) <= answer.error_bound + other.error_bound


def test_a_forecast_that_is_wrong_costs_a_bounded_detour(block, monkeypatch):
    monkeypatch.delattr("bisper.solver.pairs.grounded_at")
    monkeypatch.setattr("bisper.solver.planning.Survey.jacobi_iterations", lambda *_: 1)
    solver = Solver(expected_pairs=1).prepare(block)
    answers = solver.query_all(queries(block))
    assert path_of(solver.factorization) == "jacobi"
    assert (
        solver.factorization.jacobi_iterations
        < products(solver.factorization.core, answers)
        < solver.factorization.jacobi_iterations + 100
    )
    assert answers == [solver.query(*query) for query in queries(block)]


def with_free_memory(monkeypatch, size):
    for module in ("system.memory", "solver.planning", "solver.refinement", "solver.direct.reduction"):
        monkeypatch.setattr(f"bisper.{module}.free_memory", lambda: size)


def test_little_memory_gives_a_leaner_path_and_less_a_refusal(monkeypatch):
    graph = landscape(60)
    expected = Solver(expected_pairs=1000).prepare(graph).query_all(queries(graph))
    with_free_memory(monkeypatch, 200 * graph.node_count)
    lean = Solver(expected_pairs=1000).prepare(graph)
    assert (path_of(lean.factorization), lean.factorization.may_approximate) == ("jacobi", False)
    values = [answer.value for answer in lean.query_all(queries(graph))]
    assert values == pytest.approx([answer.value for answer in expected], abs=2e-6)
    with_free_memory(monkeypatch, 50 * graph.node_count)
    with pytest.raises(BisperError, match="GiB of memory"):
        Solver().prepare(graph)


@pytest.mark.parametrize("path", PATHS)
def test_every_path_stops_when_told_and_goes_on_afterwards(path):
    graph = landscape(20)
    with forced(path):
        with pytest.raises(OutOfTimeError), time_limit(-1):
            Solver().prepare(graph)
        used, fresh = Solver(1e-10).prepare(graph), Solver(1e-10).prepare(graph)
    with pytest.raises(OutOfTimeError), time_limit(-1):
        used.query_all(queries(graph, 5))
    assert used.query_all(queries(graph)) == fresh.query_all(queries(graph))


def test_a_long_preparation_shows_its_steps(monkeypatch, capsys):
    monkeypatch.setattr("bisper.system.progress._QUIET_SECONDS", 0)
    monkeypatch.setattr("bisper.system.progress._SECONDS_BETWEEN_LINES", 0)
    for progress in (False, True):
        with forced("approximate"):
            bisper.resistances(landscape(20), [(0, 399)], progress=progress)
        shown = capsys.readouterr().err
        assert ("approximate Cholesky" in shown and "iteration 3" in shown) if progress else not shown


def test_isolated_nodes_are_not_taken_for_a_separator():
    loops = np.repeat(np.arange(3, 103), 2).reshape(-1, 2)
    graph = Graph.from_edges(np.concatenate([[[0, 1], [1, 2]], loops]))
    assert graph.node_count == 103
    assert breadth_first(Core.of_network(network_of(graph))).widest == 2
