"""Circuitscape's rules on rasters, cell by cell: every solve builds its own dense matrix."""

from itertools import combinations, product

import numpy as np


class Reference:
    """Cells are (row, column). `conductances` has 0 on dead cells, and `polygons` is a list of sets of cells."""

    def __init__(self, conductances, polygons, four, by_resistance):
        self.shape, self.polygons, self.edges = conductances.shape, polygons, []
        self.cells = list(product(*map(range, self.shape)))
        self.live = {cell for cell in self.cells if conductances[cell] > 0}
        for a, b in combinations(sorted(self.live), 2):
            length = np.hypot(a[0] - b[0], a[1] - b[1])
            if length < (1.1 if four else 1.5):
                x, y = conductances[a], conductances[b]
                self.edges.append((a, b, (2 / (1 / x + 1 / y) if by_resistance else (x + y) / 2) / length))

    def nodes(self, regions):
        """Return the node of each cell that has one."""
        group = {cell: frozenset([cell]) for cell in self.cells}
        for cells in (*self.polygons, *regions):
            union = frozenset().union(*(group[cell] for cell in cells))
            group.update(dict.fromkeys(union, union))
        number = {key: at for at, key in enumerate({key for key in group.values() if key & self.live})}
        return {cell: number[key] for cell, key in group.items() if key in number}

    def solve(self, node, sources, grounds):
        """Return maps of the voltages and the currents, or None if no component has a source and a ground."""
        count = max(node.values()) + 1
        weights, b, g = np.zeros((count, count)), np.zeros(count), np.zeros(count)
        for u, v, weight in self.edges:
            if node[u] != node[v]:
                weights[[node[u], node[v]], [node[v], node[u]]] += weight
        b[list(sources)], g[list(grounds)] = list(sources.values()), list(grounds.values())
        reach = np.linalg.matrix_power((weights > 0) + np.eye(count), count) > 0
        is_solved = (reach @ (b != 0)) & (reach @ (g > 0))
        if not is_solved.any():
            return None
        free, x, resistors = is_solved & (g < np.inf), np.zeros(count), np.where(g < np.inf, g, 0)
        x[free] = np.linalg.solve((np.diag(weights.sum(1) + resistors) - weights)[np.ix_(free, free)], b[free])
        flows = np.column_stack([weights * (x[:, None] - x), resistors * x])
        currents = np.maximum(flows.clip(min=0).sum(1), -flows.clip(max=0).sum(1))
        return [np.reshape([v[node[c]] if c in node else 0 for c in self.cells], self.shape) for v in (x, currents)]

    def pair(self, first, second):
        """Return the resistance, and the maps or None."""
        node = self.nodes([first, second])
        ground, source = node.get(first[0]), node.get(second[0])
        if ground is None or source is None:
            return -1, None
        if ground == source:
            return 0, np.zeros((2, *self.shape))
        maps = self.solve(node, {source: 1}, {ground: np.inf})
        return maps[0][second[0]] if maps else -1, maps

    def point(self, scenario, own, strength, partners, strays):
        """`partners` and `strays` are lists of cells with their amperes, of which only the former are merged."""
        node, maps, amperes = self.nodes([own, *(cells for cells, _ in partners)]), None, {}
        for cells, injected in partners + strays:
            if cells[0] in node and node[cells[0]] != node.get(own[0]):
                amperes[node[cells[0]]] = amperes.get(node[cells[0]], 0) + injected
        if own[0] in node and scenario == "one-to-all":
            maps = self.solve(node, {node[own[0]]: strength}, dict.fromkeys(amperes, np.inf))
        elif own[0] in node:
            maps = self.solve(node, amperes, {node[own[0]]: np.inf})
        if not maps:
            return -1, np.zeros((2, *self.shape))
        return maps[0][own[0]] / strength if scenario == "one-to-all" else 0, maps
