"""Seeded odd graphs, after the tests of Laplacians.jl, and their resistances to 50 digits.

The oracles share no code with the product.
"""

import math
import random
from decimal import Context, Decimal, localcontext
from functools import cached_property
from itertools import combinations

import networkx as nx
import numpy as np

from bisper import Graph

DIGITS = Context(prec=70)
UNITS = (1.0, 1.0, 1e-3, 1e9, 1e-12, 1e13, 1e-80, 1e80)
_TERMINALS = 5


def two_hubs(left, right, bridge=1.0, left_weight=1.0, right_weight=1.0):
    """The hubs are 0 and 1. Node 2 is a leaf of the first, and the last node one of the second."""
    leaves = [(0, 2 + leaf, left_weight) for leaf in range(left)]
    return [(0, 1, bridge), *leaves, *((1, 2 + left + leaf, right_weight) for leaf in range(right))]


def _piece(rng, size):
    seed = rng.getrandbits(32)
    return rng.choice(
        [
            lambda: nx.path_graph(size),
            lambda: nx.cycle_graph(size + 1),
            lambda: nx.complete_graph(min(size, 12)),
            lambda: nx.star_graph(size),
            lambda: nx.wheel_graph(size + 2),
            lambda: nx.complete_bipartite_graph(rng.randint(1, 3), size),
            lambda: nx.Graph((node, rng.randrange(node)) for node in range(1, size)),
            lambda: nx.barabasi_albert_graph(size + 2, 2, seed),
            lambda: nx.barbell_graph(rng.randint(3, 7), size // 2),
            lambda: nx.lollipop_graph(rng.randint(3, 10), size),
        ]
    )()


def _product(rng):
    multiply = rng.choice([nx.cartesian_product, nx.tensor_product, nx.strong_product])
    return multiply(_piece(rng, rng.randint(2, 3)), nx.path_graph(rng.randint(2, 4)))


def _union(rng):
    return nx.disjoint_union(_piece(rng, rng.randint(2, 12)), _piece(rng, rng.randint(2, 20)))


def _joined(rng):
    source = _union(rng)
    source.add_edge(0, len(source) - 1)
    return source


def _hubs(rng):
    """Crowds of leaves, or of nodes that lie between two hubs."""
    source = _piece(rng, rng.randint(2, 4))
    core = list(source)
    for _ in range(rng.randint(1, 3)):
        hubs, first = rng.sample(core, rng.choice([1, 1, 2])), len(source)
        crowd = range(first, first + round(10 ** rng.uniform(1.5, 3.7)))
        source.add_edges_from(((hub, node) for hub in hubs for node in crowd), crowd=(first, hubs[0]))
    return source


def _single(rng):
    return _piece(rng, rng.randint(2, 40))


SHAPES = (_single, _hubs, _product, _union, _joined)


def odd_graph(seed):
    """Two in five are unweighted. The others have weights over up to twelve decades, in some unit."""
    rng = random.Random(seed)
    source = nx.convert_node_labels_to_integers(SHAPES[seed % len(SHAPES)](rng))
    unit, decades = (1.0, 0) if rng.random() < 0.4 else (rng.choice(UNITS), rng.choice([0, 1, 1, 3, 6, 12]))
    weights = {}  # one for a whole crowd, since equal terms round worst
    edges = [
        (u, v, weights.setdefault(crowd or (u, v, None), unit * 10 ** (decades * (rng.random() - 0.5))))
        for u, v, crowd in source.edges(data="crowd")
    ]
    by_degree = sorted((node for node in source if source[node]), key=source.degree)
    others = rng.sample(by_degree, min(len(by_degree), _TERMINALS - 3))
    return Case(edges, sorted({by_degree[0], *by_degree[-2:], *others}))


class Case:
    """A graph from rows (u, v, conductance), and the truth between its terminals."""

    def __init__(self, edges, terminals):
        self.graph, self.terminals = (
            Graph.from_edges(np.array(edges)[:, :2].astype(int), [w for *_, w in edges]),
            terminals,
        )
        self.pairs = list(combinations(terminals, 2))
        with localcontext(DIGITS):
            self._rows = _without_twins(edges, terminals)
            self.degrees = {node: sum(row.values()) for node, row in self._rows.items()}
        self.distinct_nodes = len(self._rows)

    def queries(self, seed=0):
        return [(self.graph.node(s), self.graph.node(t), seed + place) for place, (s, t) in enumerate(self.pairs)]

    def sizes(self):
        """A lower bound on each pair's R."""
        return [float(1 / min(self.degrees[s], self.degrees[t])) for s, t in self.pairs]

    def truths(self, length):
        """Each pair's R_length, or its R for the length "auto"."""
        with localcontext(DIGITS):
            if length == "auto":
                reduced = _eliminated(self._rows, self.terminals)
                remaining = [_eliminated(reduced, (s, t))[s].get(t) for s, t in self.pairs]
                return [1 / conductance if conductance else Decimal("inf") for conductance in remaining]
            visits = self._by_steps(length) if length <= 2 * self.distinct_nodes**2 else self._by_doubling(length)
            return [
                (visits[s][s] - visits[t][s]) / self.degrees[s] + (visits[t][t] - visits[s][t]) / self.degrees[t]
                for s, t in self.pairs
            ]

    @cached_property
    def relaxation(self):
        """Roughly 1 / (1 - lambda) for the slowest component, to keep a test's work in check."""
        source = nx.Graph({node: list(row) for node, row in self._rows.items()})
        parts = [source.subgraph(nodes) for nodes in nx.connected_components(source)]
        periodic = len(parts) + sum(map(nx.is_bipartite, parts))
        values = np.sort(np.abs(np.linalg.eigvals(self._transitions().astype(float))))[:-periodic]
        gap = 1 - values.max(initial=0.0)
        return 1 / gap if gap > 0 else math.inf

    def _transitions(self):
        return np.array([[row.get(v, 0) / self.degrees[u] for v in self._rows] for u, row in self._rows.items()])

    def _by_steps(self, length):
        """The expected visits to each terminal, of a walk from each."""
        mass = {node: np.array([Decimal(node == start) for start in self.terminals]) for node in self._rows}
        totals = {node: mass[node] for node in self.terminals}
        for _ in range(length):
            shares = {node: held / self.degrees[node] for node, held in mass.items()}
            mass = {node: sum(shares[other] * w for other, w in row.items()) for node, row in self._rows.items()}
            totals = {node: total + mass[node] for node, total in totals.items()}
        return {start: {node: totals[node][place] for node in totals} for place, start in enumerate(self.terminals)}

    def _by_doubling(self, length):
        """The same from I + P + ... + P^length, one binary digit of length + 1 at a time."""
        step = power = self._transitions()
        total = np.eye(len(step), dtype=int).astype(object)
        for digit in f"{length + 1:b}"[1:]:
            total, power = total + total @ power, power @ power
            if digit == "1":
                total, power = total + power, power @ step
        return {u: dict(zip(self._rows, row, strict=True)) for u, row in zip(self._rows, total, strict=True)}


def _without_twins(edges, terminals):
    """Rows of conductances, with nodes of equal rows merged. Their potentials are equal at every step of a walk."""
    rows = {}
    for u, v, weight in edges:
        rows.setdefault(u, {})[v] = rows.setdefault(v, {})[u] = weight
    first_with = {}
    keeper = {
        node: node
        if node in terminals
        else first_with.setdefault(next(iter(row)) if len(row) == 1 else frozenset(row.items()), node)
        for node, row in rows.items()
    }
    merged = {node: {} for node in keeper.values()}
    for u, v, weight in edges:
        u, v = keeper[u], keeper[v]
        merged[u][v] = merged[v][u] = merged[u].get(v, 0) + Decimal(weight)
    return merged


def _eliminated(rows, kept):
    """Star-mesh transforms subtract nothing, so they keep nearly all digits."""
    rows = {node: dict(row) for node, row in rows.items()}
    while others := rows.keys() - set(kept):
        star = rows.pop(node := min(others, key=lambda other: len(rows[other])))
        total = sum(star.values())
        for u in star:
            del rows[u][node]
            for v in star.keys() - {u}:
                rows[u][v] = rows[u].get(v, 0) + star[u] * star[v] / total
    return rows
