"""What a circuit leaves out and Kemeny's constant needs, and the note on answers that components make inf or 0."""

import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

import bisper
from bisper import BisperError, BisperWarning, Graph
from bisper.cli import main

CHAIN = np.array([[0.8, 0.1, 0.1], [0.2, 0.6, 0.2], [0.3, 0.3, 0.4]])


def kemeny(weights):
    eigenvalues = np.sort(np.linalg.eigvals(weights / weights.sum(axis=1, keepdims=True)).real)
    return (1 / (1 - eigenvalues[:-1])).sum()


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from([0, 0.5, 1, 30]), min_size=4, max_size=9))
def test_a_loop_adds_its_weight_once_to_the_degree(loops):
    plain = nx.to_numpy_array(nx.lollipop_graph(3, len(loops) - 3))
    lazy = plain + np.diag(loops)
    for source in (lazy, scipy.sparse.csr_array(lazy), nx.from_numpy_array(lazy)):
        assert bisper.kemeny_constant(source).value == pytest.approx(kemeny(lazy))
    assert Graph.from_scipy(lazy).digest == Graph.from_scipy(plain).digest


@pytest.mark.parametrize(
    ("content", "options", "loop"),
    [
        ("a a / a a / a b / b c", {}, 1),
        ("a a / a a / a b / b c", {"repeats": "sum"}, 2),
        ("a a 2 / a a 3 / a b 1 / b c 1", {}, 5),
        ("a a 4 / a a 0 / a b 1 / b c 1", {"weights": "resistance"}, 0.25),
        ("z z 3 / z a inf / a b 1 / b c 1", {}, 3),
        ("a a 3 / a b 1 / b c 1 / y y 9 / x y 1", {}, 3),
    ],
)
def test_loops_survive_the_cache_a_component_and_a_saved_file(write, cache, tmp_path, content, options, loop):
    bisper.load(path := write(content), **options)
    bisper.load(path, **options).largest_component().save(tmp_path / "g.bisper")
    expected = kemeny(np.array([[loop, 1, 0], [1, 0, 1], [0, 1, 0]]))
    assert list(cache.glob("graphs/*.bisper"))
    assert bisper.kemeny_constant(tmp_path / "g.bisper").value == pytest.approx(expected)


def test_loops_count_on_a_graph_that_is_too_large_for_a_dense_inverse():
    ring = nx.cycle_graph(5000)
    ring.add_edges_from((node, node, {"weight": 2}) for node in ring)
    assert bisper.kemeny_constant(ring, rtol=1e-6).value == pytest.approx(2 * (5000**2 - 1) / 6, rel=1e-6)


def test_a_transition_matrix_is_refused_for_kemenys_constant_only(write, tmp_path):
    Graph.from_scipy(CHAIN).save(tmp_path / "g.bisper")
    for source in [
        CHAIN,
        CHAIN.T,
        np.roll(np.eye(4), 1, axis=1),
        scipy.sparse.csr_array(CHAIN),
        pd.DataFrame(CHAIN),
        pd.DataFrame(CHAIN, list("abc"), list("abc")),
        nx.from_numpy_array(CHAIN, create_using=nx.DiGraph),
        [(u, v, p) for (u, v), p in np.ndenumerate(CHAIN)],
        write("0.33 0.33 0.33 / 0.5 0 0.5 / 0.1 0.1 0.8"),
        tmp_path / "g.bisper",
    ]:
        with pytest.raises(BisperError, match="transition matrix"):
            bisper.kemeny_constant(source)
        assert bisper.kirchhoff_index(source).value < np.inf


def test_the_advice_for_a_reversible_chain_gives_its_constant():
    flows = np.array([6, 3, 2])[:, None] * CHAIN
    assert bisper.kemeny_constant(flows).value == pytest.approx(kemeny(CHAIN))
    symmetric = np.array([[0.5, 0.5, 0], [0.5, 0, 0.5], [0, 0.5, 0.5]])
    assert bisper.kemeny_constant(symmetric).value == pytest.approx(kemeny(symmetric))
    assert bisper.kemeny_constant([(0, 1, 1.0), (1, 2, 1.0), (2, 0, 1.0)]).value == pytest.approx(4 / 3)


SPLIT = [("a", "b"), ("b", "c"), ("x", "y"), ("z", "z")]


@pytest.mark.parametrize(
    "call",
    [
        bisper.kirchhoff_index,
        bisper.kemeny_constant,
        bisper.closeness,
        bisper.resistance_matrix,
        lambda graph: bisper.resistance(graph, "a", "x"),
        lambda graph: bisper.resistance(graph, {"a", "b"}, "x"),
        lambda graph: bisper.resistance_matrix(graph, [{"a", "b"}, "c", "x"]),
        lambda graph: bisper.resistances_from(graph, "a"),
        lambda graph: bisper.node_currents(graph, ["a", "c", "x"]),
    ],
)
def test_an_answer_that_components_decide_comes_with_one_note(call):
    with pytest.warns(BisperWarning, match=r"3 components.*3 of the 6 nodes.*'x', 'y', 'z'.*largest_component") as seen:
        call(Graph.from_edges(SPLIT))
    assert len(seen) == 1


def test_an_answer_within_one_component_has_no_note():
    graph = Graph.from_edges(SPLIT)
    with warnings.catch_warnings(action="error"):
        assert bisper.resistance_matrix(graph, ["a", "c"]).value[0, 1] == pytest.approx(2)
        assert bisper.resistance(graph, "a", "x", length=2).value < np.inf
        assert bisper.node_currents(graph, ["a", "c", "x"], [("a", "c")]).value.max() == pytest.approx(1)
        assert bisper.edge_resistances(graph).value == pytest.approx(1)


@pytest.mark.parametrize("arguments", ["query {} a x", "query {} --from a", "measure {} closeness"])
def test_the_command_names_the_flag(write, capsys, arguments):
    assert main(arguments.format(write("a b / b c / x y")).split()) == 0
    assert "leaves out 'x', 'y'. To keep only that one, use --component largest" in capsys.readouterr().err
