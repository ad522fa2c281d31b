"""Small graphs, and values for them that share no code with the product."""

from fractions import Fraction

import networkx as nx
import numpy as np
from scipy.stats import binom

from bisper import Graph


def graph_of(source):
    return Graph.from_networkx(source)


def social(nodes=60, seed=1):
    """Hubs, triangles and five leaves. Connected, and not bipartite."""
    source = nx.powerlaw_cluster_graph(nodes - 5, 2, 0.5, seed=seed)
    source.add_edges_from((nodes - 5 + leaf, 7 * leaf + 1) for leaf in range(5))
    return source


def clique_with_tails():
    """K_190 with two pendant paths. Between their tips, 191 and 193, one layer too few or too many costs over 0.1."""
    source = nx.complete_graph(190)
    source.add_edges_from([(0, 190), (190, 191), (1, 192), (192, 193)])
    return source


def with_weights(source, decades, seed=0):
    rng, source = np.random.default_rng(seed), source.copy()
    for u, v in source.edges:
        source[u][v]["weight"] = float(10 ** rng.uniform(-decades / 2, decades / 2))
    return source


def adjacency(source):
    return nx.to_numpy_array(source, nodelist=range(len(source)))


def truncated(source, s, t, length):
    """R_L by its definition, from powers of the transition matrix."""
    matrix = adjacency(source)
    degrees = np.maximum(matrix.sum(0), 1e-300)
    mass = np.eye(len(matrix))[s] - np.eye(len(matrix))[t]
    total = 0.0
    for _ in range(length + 1):
        total += mass[s] / degrees[s] - mass[t] / degrees[t]
        mass = matrix @ (mass / degrees)
    return total


def grounded(source, s, t):
    """R, from the Laplacian without t's row and column."""
    component = nx.node_connected_component(source, t)
    if s == t or s not in component:
        return 0.0 if s == t else np.inf
    matrix, kept = adjacency(source), sorted(component - {t})
    laplacian = (np.diag(matrix.sum(0)) - matrix)[np.ix_(kept, kept)]
    return np.linalg.solve(laplacian, np.eye(len(kept))[kept.index(s)])[kept.index(s)]


def exact(source, s, t):
    """R as a fraction, by removing every other node of a connected graph."""
    if s == t:
        return Fraction(0)
    rows = {u: {v: Fraction(data.get("weight", 1)) for v, data in source[u].items()} for u in source}
    while others := set(rows) - {s, t}:
        node = min(others, key=lambda u: (len(rows[u]), u))
        star = rows.pop(node)
        total = sum(star.values())
        for u in star:
            del rows[u][node]
            for v in star.keys() - {u}:
                rows[u][v] = rows[u].get(v, 0) + star[u] * star[v] / total
    return 1 / rows[s][t]


def ask(prepared, graph, s, t, seed=0):
    return prepared.query(graph.node(s), graph.node(t), seed)


def over_seeds(algorithm, source, s, t, seeds):
    graph = graph_of(source)
    prepared, nodes = algorithm.prepare(graph), (graph.node(s), graph.node(t))
    return [prepared.query(*nodes, seed) for seed in range(seeds)]


def assert_unbiased(answers, truth):
    values = np.array([answer.value for answer in answers])
    assert values.std() > 0
    assert abs(values.mean() - truth) <= 4 * values.std() / np.sqrt(len(values))


def assert_rarely_fails(failures, p_f):
    assert sum(failures) <= binom.ppf(0.999, len(failures), p_f)
