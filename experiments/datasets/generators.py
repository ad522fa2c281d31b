"""Seeded random graphs, each cut down to its largest component. Their titles always say that they are generated."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bisper.building.cache import cached_graph
from bisper.errors import BisperError
from bisper.graph import Graph
from bisper.graph.components import component_of_node
from bisper.system.memory import require_free_memory
from experiments.configuration import checks
from experiments.configuration.fingerprints import fingerprint

_CHUNK = 1 << 22
_BYTES_PER_EDGE = 40
_MOST_NODES = 2**31 - 1


@dataclass(frozen=True)
class ErdosRenyi:
    """G(n, p): each pair of nodes is an edge with the same probability."""

    nodes: int
    probability: float
    seed: int = 0
    generated = True
    kind = "random graph"

    def __post_init__(self) -> None:
        _check_nodes_and_seed(self.nodes, self.seed)
        if checks.number_above("probability", self.probability, 0) > 1:
            raise BisperError(f"probability must be at most 1, not {self.probability}")

    @property
    def title(self) -> str:
        return f"Erdős-Rényi ({self.nodes:,}, {self.probability:g})"

    def load(self) -> Graph:
        return _generate(repr(self), self.draw_edges, self.probability * self.nodes * (self.nodes - 1) / 2)

    def draw_edges(self) -> np.ndarray:
        """Number the pairs u > v as u(u - 1)/2 + v, and jump from edge to edge by geometric gaps."""
        random = np.random.default_rng(self.seed)
        pair_count = self.nodes * (self.nodes - 1) // 2
        row_starts = np.arange(self.nodes) * np.arange(-1, self.nodes - 1) // 2
        size = min(_CHUNK, int(pair_count * self.probability) + 1)
        chunks, last = [], -1
        while last < pair_count:
            places = last + np.cumsum(random.geometric(self.probability, size).clip(max=pair_count + 1))
            last, places = int(places[-1]), places[places < pair_count]
            rows = np.searchsorted(row_starts, places, side="right") - 1
            chunks.append(np.column_stack([rows, places - row_starts[rows]]).astype(np.uint32))
        return np.concatenate(chunks)


@dataclass(frozen=True)
class PowerLaw:
    """The Chung-Lu model: both ends of each edge are drawn in proportion to weights that follow a power law.

    Loops and repeats are dropped, so the graph has slightly fewer edges than asked for.
    """

    nodes: int
    edges: int
    exponent: float = 2.5
    seed: int = 0
    generated = True
    kind = "random graph with hubs"

    def __post_init__(self) -> None:
        _check_nodes_and_seed(self.nodes, self.seed)
        checks.whole_number("edges", self.edges, 1)
        checks.number_above("exponent", self.exponent, 2)

    @property
    def title(self) -> str:
        return f"Power law ({self.nodes:,}, {self.edges:,})"

    def load(self) -> Graph:
        return _generate(repr(self), self.draw_edges, self.edges)

    def draw_edges(self) -> np.ndarray:
        """Place x in [1, n + 1) has density x^(-1/(exponent - 1)), and is drawn by inverting its distribution."""
        random = np.random.default_rng(self.seed)
        label_of_place = random.permutation(self.nodes).astype(np.uint32)  # labels say nothing about degrees
        power = (self.exponent - 2) / (self.exponent - 1)
        span = (self.nodes + 1) ** power - 1
        edges = np.empty((self.edges, 2), np.uint32)
        for start in range(0, self.edges, _CHUNK):
            chunk = edges[start : start + _CHUNK]
            places = (1 + span * random.random(chunk.shape)) ** (1 / power)
            chunk[:] = label_of_place.take(places.astype(np.int64) - 1, mode="clip")
        return edges


def _check_nodes_and_seed(nodes: int, seed: int) -> None:
    checks.whole_number("seed", seed, 0)
    if checks.whole_number("nodes", nodes, 2) > _MOST_NODES:
        raise BisperError(f"nodes must be at most {_MOST_NODES:,}, not {nodes:,}")


def _generate(name: str, draw_edges: Callable[[], np.ndarray], edge_count: float) -> Graph:
    def build() -> Graph:
        require_free_memory(_BYTES_PER_EDGE * edge_count, f"generating {name}", "Ask for a smaller graph.")
        edges = draw_edges()
        if not (edges[:, 0] != edges[:, 1]).any():
            raise BisperError(f"{name} has no edges. Ask for a denser graph.")
        graph = Graph.from_edges(edges, repeats="merge")
        kept = labels_in_largest_component(graph)
        if kept.sum() == graph.node_count:
            return graph
        del graph
        edges = edges[kept[edges[:, 0]]]
        return Graph.from_edges(edges, repeats="merge")

    return cached_graph(name, build, fingerprint(Path(__file__).read_text(encoding="utf-8")))


def labels_in_largest_component(graph: Graph) -> np.ndarray:
    """A mask over labels. Of equally large components, that with the lowest label is taken."""
    component = component_of_node(graph)[graph.node_of_rank]
    sizes = np.bincount(component)[component]
    kept = np.zeros(graph.labels[-1] + 1, bool)
    kept[graph.labels] = component == component[np.argmax(sizes)]
    return kept
