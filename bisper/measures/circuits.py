"""A circuit: some groups of a graph's nodes, each shorted, and the current that enters at each."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.sparse

from bisper.graph import Graph
from bisper.graph.components import component_of_node
from bisper.graph.network import network_of
from bisper.measures.groups import on_borders


@dataclass(frozen=True, eq=False)
class Circuit:
    """Group 0 is the ground, where all current leaves. Every other group is connected to it in the shorted graph."""

    nodes: np.ndarray  # of all groups, ascending
    group_of_node: np.ndarray
    currents: np.ndarray  # into each group; they add up to 0
    border: np.ndarray  # those of `nodes` that have a neighbour outside their group
    group_of_border: np.ndarray
    shares: np.ndarray  # of each border node in its group; they add up to 1
    components: np.ndarray  # of the graph, in which the border lies
    anchors: np.ndarray  # a place in `border` for each of these components

    @property
    def shorts_nodes(self) -> bool:
        """Whether any group has several border nodes. Otherwise the graph's own solution is the circuit's."""
        return len(self.border) > len(self.currents)

    @property
    def ground(self) -> int:
        return int(self.border[self.group_of_border.argmin()])

    def totals(self, column: np.ndarray) -> np.ndarray:
        """Add up currents over each group's border."""
        return np.bincount(self.group_of_border, column[self.border], len(self.currents))

    def spread(self, totals: np.ndarray, column: np.ndarray) -> None:
        """Share out a current for each group among its border."""
        column[self.border] = self.shares * totals[self.group_of_border]

    def level(self, column: np.ndarray) -> None:
        """Give all nodes of a group the mean potential of its border. This is the transpose of `spread`."""
        means = np.bincount(self.group_of_border, self.shares * column[self.border], len(self.currents))
        column[self.nodes] = means[self.group_of_node]


def circuit_of(graph: Graph, nodes: np.ndarray, group_of_node: np.ndarray, currents: np.ndarray) -> Circuit | None:
    """Make a circuit of distinct nodes, or return None if no current flows.

    Groups without a path to group 0 are left out, with their currents. The current of group 0 is ignored.
    """
    order = np.argsort(nodes)
    nodes, group_of_node = nodes[order].astype(np.int64), group_of_node[order]
    is_border = graph.degrees[nodes] > 0 if len(nodes) == len(currents) else on_borders(graph, nodes, group_of_node)
    component = component_of_node(graph)[nodes]
    is_kept = _reach_ground(group_of_node[is_border], component[is_border], len(currents))
    currents = currents[is_kept].astype(np.float64)
    if not currents[1:].any():
        return None
    currents[0] = -currents[1:].sum()
    nodes, group_of_node, is_border, component = (
        array[is_kept[group_of_node]] for array in (nodes, (is_kept.cumsum() - 1)[group_of_node], is_border, component)
    )
    border, group_of_border = nodes[is_border], group_of_node[is_border]
    degrees = network_of(graph).degrees[border]
    shares = degrees / np.bincount(group_of_border, degrees)[group_of_border]
    components, anchors = np.unique(component[is_border], return_index=True)
    return Circuit(nodes, group_of_node, currents, border, group_of_border, shares, components, anchors)


def pair_circuit(graph: Graph, sink: np.ndarray, source: np.ndarray) -> Circuit | None:
    """Return the circuit of one ampere between two groups, or None if they overlap or are not connected."""
    if len(np.intersect1d(sink, source, assume_unique=True)):
        return None
    sides = np.repeat([0, 1], [len(sink), len(source)])
    return circuit_of(graph, np.concatenate([sink, source]), sides, np.array([-1.0, 1.0]))


def merged(groups: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Join the groups that overlap. Return their distinct nodes, and the new number of each node and of each group.

    The first group keeps the number 0.
    """
    nodes, places = np.unique(np.concatenate(groups), return_inverse=True)
    owners = np.arange(len(groups)).repeat([len(group) for group in groups])
    numbers = _linked(owners, places, len(groups)) if len(nodes) < len(places) else np.arange(len(groups))
    of_node = np.empty(len(nodes), np.int64)
    of_node[places] = numbers[owners]
    return nodes, of_node, numbers


def _reach_ground(groups: np.ndarray, components: np.ndarray, count: int) -> np.ndarray:
    if len(groups) and components.min() == components.max():
        has_border = np.bincount(groups, minlength=count) > 0
        return has_border if has_border[0] else np.arange(count) == 0
    return _linked(groups, np.unique(components, return_inverse=True)[1], count) == 0


def _linked(groups: np.ndarray, items: np.ndarray, count: int) -> np.ndarray:
    """Number the groups from 0 on, so that those which have an item in common get the same number."""
    from scipy.sparse.csgraph import connected_components

    size = count + int(items.max(initial=-1)) + 1
    links = scipy.sparse.coo_array((np.ones(len(groups)), (groups, count + items)), shape=(size, size))
    labels = connected_components(links, directed=False)[1][:count]
    _, firsts, places = np.unique(labels, return_index=True, return_inverse=True)
    return np.unique(firsts[places], return_inverse=True)[1]
