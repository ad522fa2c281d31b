"""Currents by their definition: each pair's groups are merged, and the grounded system is solved in fractions."""

from fractions import Fraction
from itertools import combinations

import numpy as np


def exact_potentials(count, edges, sink, source):
    """Return the potentials of one ampere between two sets of nodes, or None if nothing flows."""
    if set(sink) & set(source):
        return None
    name = ["sink" if node in sink else "source" if node in source else node for node in range(count)]
    links = {node: {} for node in name}
    for u, v, weight in edges:
        if name[u] != name[v]:
            total = links[name[u]].get(name[v], 0) + Fraction(weight)
            links[name[u]][name[v]] = links[name[v]][name[u]] = total
    eliminated = []
    for node in [node for node in links if node not in ("sink", "source")]:
        star = links.pop(node)
        eliminated.append((node, star))
        for other in star:
            del links[other][node]
        for a, b in combinations(star, 2):
            links[a][b] = links[b][a] = links[a].get(b, 0) + star[a] * star[b] / sum(star.values())
    if not links["source"]:
        return None
    potential = {"sink": Fraction(0), "source": 1 / links["source"]["sink"]}
    for node, star in reversed(eliminated):
        potential[node] = sum(potential[other] * w for other, w in star.items()) / sum(star.values()) if star else 0
    return [potential[node] for node in name]


def exact_currents(count, edges, groups, pairs, combine):
    """Return the currents on the nodes, and on the edges in their given order."""
    on_nodes, on_edges = [[0] * count], [[0] * len(edges)]
    for a, b in combinations(range(len(groups)), 2) if pairs is None else pairs:
        if x := exact_potentials(count, edges, groups[a], groups[b]):
            flows, inflow = [Fraction(weight) * (x[u] - x[v]) for u, v, weight in edges], [0] * count
            for (u, v, _), flow in zip(edges, flows, strict=True):
                inflow[v if flow > 0 else u] += abs(flow)
            on_nodes.append([1 if node in groups[a] or node in groups[b] else inflow[node] for node in range(count)])
            on_edges.append(list(map(abs, flows)))
    join = sum if combine == "sum" else max
    return [np.array([float(join(column)) for column in zip(*rows, strict=True)]) for rows in (on_nodes, on_edges)]
