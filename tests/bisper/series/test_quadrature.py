import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from baselines.power import PowerIteration
from bisper.series.chebyshev import expansion
from bisper.tuned import BiSPER
from tests.oracles import ask, graph_of, social, truncated, with_weights

GRID = nx.convert_node_labels_to_integers(nx.grid_2d_graph(15, 20))
SOURCES = [social(300), GRID, with_weights(GRID, 3), nx.barbell_graph(20, 260), nx.ring_of_cliques(30, 10)]


@pytest.mark.parametrize("length", [0, 1, 2, 5, 40, 301])
def test_chebyshev_coefficients_sum_the_geometric_series(length):
    x = np.linspace(-1, 1, 41)
    series = sum(x**power for power in range(length + 1))
    assert np.polynomial.chebyshev.chebval(x, expansion(length).coefficients) == pytest.approx(series, abs=1e-11)


@given(st.sampled_from(SOURCES), st.integers(0, 149), st.integers(150, 299), st.integers(0, 200), st.floats(0, 9))
def test_the_bound_from_the_steps_holds(source, s, t, length, digits):
    graph = graph_of(source)
    answer = ask(BiSPER(10**-digits, length=length, branch="products").prepare(graph), graph, s, t)
    assert abs(answer.value - truncated(source, s, t, length)) <= answer.error_bound <= 10**-digits / 2


def test_a_graph_that_mixes_fast_takes_far_fewer_steps_than_the_bound_in_advance():
    graph = graph_of(nx.random_regular_graph(10, 500, seed=0))
    answer = ask(BiSPER(1e-6, length=5000, branch="products").prepare(graph), graph, 0, 1)
    assert answer.edges_pushed / len(graph.neighbours) < 15 < 100 < expansion(5000).steps_for(1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("decades", [0, 2])
@pytest.mark.parametrize("length", [23, 24])
@pytest.mark.parametrize("method", [BiSPER, PowerIteration])
def test_steps_on_a_mesh_stay_in_a_ball(method, length, decades):
    """With 24 terms, the far side of the small grid is out of reach."""
    large = with_weights(nx.convert_node_labels_to_integers(nx.grid_2d_graph(120, 120)), decades)
    small = nx.convert_node_labels_to_integers(
        large.subgraph(n for n in large if n // 120 < 20 > n % 120), ordering="sorted"
    )
    graph = graph_of(large)
    prepared = method(1e-9, length=length).prepare(graph)
    ask(prepared, graph, 7000, 125)
    answer = ask(prepared, graph, 0, 2 * 120 + 3)
    assert abs(answer.value - truncated(small, 0, 2 * 20 + 3, length)) <= answer.error_bound
    assert answer.edges_pushed < len(graph.neighbours) / 10
