"""Each component's own lambda, found when a pair first needs it."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from bisper.graph import Graph
from bisper.graph.components import components_of
from bisper.graph.network import network_of, once_for_each
from bisper.series.spectrum import DENSE_NODES, SlowMixingError, spectral_radius
from bisper.system.memory import require_free_memory

_BYTES_PER_COPIED_ENTRY = 24


class Mixing(NamedTuple):
    radius: float  # lambda
    proved: bool  # by a dense eigensolver. A Krylov method may have missed a larger eigenvalue.
    volume: float


def graph_mixing(graph: Graph) -> Mixing:
    """Return one lambda for the entire graph, as the published methods define it."""
    return Mixing(spectral_radius(graph), graph.node_count <= DENSE_NODES, float(network_of(graph).degrees.sum()))


class Mixings:
    """The lambda of each component. That of a connected graph is found at once. No reference to the graph is kept."""

    def __init__(self, graph: Graph) -> None:
        self._network, self._digest, self._rank_of_node = network_of(graph), graph.digest, graph.rank_of_node
        self._component_of = components_of(graph).of_node
        self._known: dict[int, Mixing | None] = {}
        if len(components_of(graph).volume) == 1:
            self._known[0] = _unless_slow(graph)

    def around(self, node: int) -> Mixing:
        component = self._component_of.item(node)
        if component not in self._known:
            self._known[component] = _unless_slow(self._subgraph(component))
        if (mixing := self._known[component]) is None:
            raise SlowMixingError
        return mixing

    @cached_property
    def _grouped(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the nodes sorted by component, and where each component starts among them."""
        return np.argsort(self._component_of, kind="stable"), np.append(0, np.bincount(self._component_of).cumsum())

    def _subgraph(self, component: int) -> Graph:
        """Copy a component. Its digest uses its lowest rank, which does not depend on the order in memory."""
        network, (nodes, starts) = self._network, self._grouped
        members, all_offsets = nodes[starts[component] : starts[component + 1]], network.offsets.view(np.int64)
        counts = all_offsets[members + 1] - all_offsets[members]
        offsets = np.append(0, counts.cumsum())
        purpose = "computing the eigenvalue that sets the automatic length"
        require_free_memory(_BYTES_PER_COPIED_ENTRY * offsets.item(-1), purpose, "Give a fixed length, such as 100.")
        entries = np.arange(offsets[-1]) + np.repeat(all_offsets[members] - offsets[:-1], counts)
        neighbours = members.astype(np.uint32).searchsorted(network.neighbours[entries]).astype(np.uint32)
        weights = None if network.weights is None else network.weights[entries]
        ranks, digest = np.arange(len(members), dtype=np.uint32), f"{self._digest}-{self._rank_of_node[members].min()}"
        return Graph(offsets, neighbours, weights, members, ranks, ranks, digest)


def _unless_slow(graph: Graph) -> Mixing | None:
    try:
        return graph_mixing(graph)
    except SlowMixingError:
        return None


@once_for_each
def mixings_of(graph: Graph) -> Mixings:
    return Mixings(graph)
