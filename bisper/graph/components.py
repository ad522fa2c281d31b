"""Connected components, and the two sides of those that are bipartite."""

import hashlib
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bisper.graph import Graph
from bisper.graph.network import Network, network_of, once_for_each
from bisper.kernels.jit import LazilyCompiled


class Components(NamedTuple):
    of_node: np.ndarray  # uint32
    side: np.ndarray  # int8 per node: +1 or -1 in a bipartite component, else 0
    volume: np.ndarray  # the sum of degrees, per component
    depth: int  # the most hops from any component's first node: at least half the diameter

    @property
    def any_bipartite(self) -> bool:
        return bool(self.side.any())


@LazilyCompiled
def _search(offsets: np.ndarray, neighbours: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
    count = len(offsets) - 1
    component, side, queue = np.empty(count, np.uint32), np.zeros(count, np.int8), np.empty(count, np.uint32)
    odd_cycle = np.zeros(count, np.bool_)
    found = depth = 0
    for root in range(count):
        if side[root] != 0:
            continue
        queue[0], side[root], head, tail = root, 1, 0, 1
        hops = 0
        while head < tail:
            node = queue[head]
            hops += head > 0 and side[node] != side[queue[head - 1]]
            head += 1
            component[node] = found
            for edge in range(offsets[node], offsets[node + 1]):
                neighbour = neighbours[edge]
                if side[neighbour] == 0:
                    side[neighbour], queue[tail] = -side[node], neighbour
                    tail += 1
                elif side[neighbour] == side[node]:
                    odd_cycle[found] = True
        found, depth = found + 1, max(depth, hops)
    for node in range(count):
        if odd_cycle[component[node]] or offsets[node] == offsets[node + 1]:
            side[node] = 0
    return component, side, depth


def find_components(network: Network) -> Components:
    of_node, side, depth = _search(2 * network.product_work, network.offsets, network.neighbours)
    return Components(of_node, side, np.bincount(of_node, network.degrees), int(depth))


@once_for_each
def components_of(graph: Graph) -> Components:
    return find_components(network_of(graph))


def component_of_node(graph: Graph) -> np.ndarray:
    return components_of(graph).of_node


def in_largest_component(graph: Graph) -> np.ndarray:
    """Return a mask of the nodes. Of components that are equally large, the one with the lowest label counts."""
    component = component_of_node(graph)
    of_rank = component[graph.node_of_rank]
    return component == of_rank[np.argmax(np.bincount(component)[of_rank])]


def largest_component(graph: Graph) -> Graph:
    """The nodes keep their order, which is local already."""
    if (count := int(component_of_node(graph).max()) + 1) == 1:
        return graph
    keeps_node = in_largest_component(graph)
    keeps_rank = keeps_node[graph.node_of_rank]
    new_node, new_rank = ((kept.cumsum() - 1).astype(np.uint32) for kept in (keeps_node, keeps_rank))
    keeps_entry = keeps_node.repeat(graph.degrees)
    weights = None if graph.weights is None else graph.weights[keeps_entry]
    note = f"only the largest of {count:,} components is kept: {keeps_node.sum():,} of {graph.node_count:,} nodes"
    return replace(
        graph,
        offsets=np.append(0, graph.degrees[keeps_node].cumsum()),
        neighbours=new_node[graph.neighbours[keeps_entry]],
        weights=None if weights is None or (weights == 1).all() else weights,
        labels=graph.labels[keeps_rank],
        node_of_rank=new_node[graph.node_of_rank[keeps_rank]],
        rank_of_node=new_rank[graph.rank_of_node[keeps_node]],
        digest=hashlib.sha256(f"largest component of {graph.digest}".encode()).hexdigest(),
        notes=(*graph.notes, note),
        loops=None if graph.loops is None else graph.loops[keeps_node],
    )
