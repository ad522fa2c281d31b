import networkx as nx
import numpy as np
import pytest
import scipy.linalg

import bisper
from bisper import BisperError
from tests.oracles import graph_of, social, with_weights


def weights_of(graph):
    return graph.adjacency().toarray()[np.ix_(graph.node_of_rank, graph.node_of_rank)]


def laplacian(graph):
    return np.diag(weights_of(graph).sum(0)) - weights_of(graph)


def test_the_quadratic_form_is_kept():
    graph = graph_of(with_weights(nx.barbell_graph(120, 5), 1))
    sparse = bisper.sparsify(graph, edges=5000)
    ratios = scipy.linalg.eigvalsh(laplacian(sparse)[1:, 1:], laplacian(graph)[1:, 1:])
    assert sparse.edge_count == 5000 and 0.6 < ratios.min() <= ratios.max() < 1.4


def test_weights_are_right_on_average():
    graph = graph_of(with_weights(nx.complete_graph(8), 2))
    draws = np.array([weights_of(bisper.sparsify(graph, 16, seed=seed)) for seed in range(600)])
    assert (np.abs(draws.mean(0) - weights_of(graph)) <= 4.5 * draws.std(0) / np.sqrt(600) + 1e-12).all()
    assert {np.count_nonzero(draw) for draw in draws} == {32}


@pytest.mark.parametrize("extra", [0, 1, 40, 10**6])
def test_nodes_and_components_stay(extra):
    source = nx.disjoint_union_all([social(200), nx.empty_graph(3), nx.complete_graph(12)])
    sparse = bisper.sparsify(source, edges=210 + extra)
    assert sparse.edge_count == min(210 + extra, source.number_of_edges()) and sparse.weights is not None
    assert sparse.labels.tolist() == sorted(source)
    assert list(nx.connected_components(nx.Graph(weights_of(sparse)))) == list(nx.connected_components(source))


def test_fewer_edges_than_a_forest_are_refused():
    with pytest.raises(BisperError, match="Ask for 59 or more"):
        bisper.sparsify(social(), edges=58)
