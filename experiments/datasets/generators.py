"""Seeded random graphs, each cut down to its largest component. Their titles always say that they are generated."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bisper.building.cache import cached_graph
from bisper.building.csr import build_graph
from bisper.building.edges import Edges, Rules
from bisper.building.limits import require_memory_and_disk
from bisper.errors import BisperError
from bisper.graph import Graph
from bisper.graph.components import component_of_node
from bisper.kernels.jit import inline, kernel
from bisper.kernels.machine import prefetch
from experiments.configuration import checks
from experiments.configuration.fingerprints import fingerprint

_CHUNK = 1 << 20
_AHEAD = 16
_MOST_NODES = 2**31 - 1


@dataclass(frozen=True)
class ErdosRenyi:
    """G(n, p): each pair of nodes is an edge with the same probability.

    Parameters
    ----------
    nodes : int
        The number of nodes, before the largest component is taken.
    probability : float
        The probability of each edge.
    seed : int
        The seed of the graph.
    degree : float, optional
        The expected mean degree. It replaces `probability`, so a sweep over `nodes` keeps the degree fixed.
    """

    nodes: int
    probability: float = 0.0
    seed: int = 0
    degree: float | None = None
    generated = True
    kind = "random graph"

    def __post_init__(self) -> None:
        _check_nodes_and_seed(self.nodes, self.seed)
        if self.degree is not None:
            object.__setattr__(self, "probability", _checked_degree(self.degree, self.nodes) / (self.nodes - 1))
        if checks.number_above("probability", self.probability, 0) > 1:
            raise BisperError(f"probability must be at most 1, not {self.probability}")

    @property
    def title(self) -> str:
        density = f"degree {self.degree:g}" if self.degree else f"{self.probability:g}"
        return f"Erdős-Rényi ({self.nodes:,}, {density})"

    def load(self) -> Graph:
        return _generate(repr(self), self._chunks, self.nodes, self.probability * self.nodes * (self.nodes - 1) / 2)

    def draw_edges(self) -> np.ndarray:
        return np.concatenate(list(self._chunks()))

    def _chunks(self) -> Iterator[np.ndarray]:
        """Number the pairs u > v as u(u - 1)/2 + v, and jump from edge to edge by geometric gaps."""
        random = np.random.default_rng(self.seed)
        pair_count = self.nodes * (self.nodes - 1) // 2
        row_starts = np.arange(self.nodes) * np.arange(-1, self.nodes - 1) // 2
        size = min(_CHUNK, int(pair_count * self.probability) + 1)
        last = -1
        while last < pair_count:
            places = last + np.cumsum(random.geometric(self.probability, size).clip(max=pair_count + 1))
            last, places = int(places[-1]), places[places < pair_count]
            rows = np.searchsorted(row_starts, places, side="right") - 1
            yield np.column_stack([rows, places - row_starts[rows]]).astype(np.uint32)


@dataclass(frozen=True)
class PowerLaw:
    """The Chung-Lu model: both ends of each edge are drawn in proportion to weights that follow a power law.

    Loops and repeats are dropped, so the graph has slightly fewer edges than asked for.

    Parameters
    ----------
    nodes, edges : int
        The numbers of nodes and of edges that are drawn, before the largest component is taken.
    exponent : float
        The exponent of the degree distribution, above 2.
    seed : int
        The seed of the graph.
    degree : float, optional
        The mean degree that is drawn. It replaces `edges`, so a sweep over `nodes` keeps the degree fixed.
    """

    nodes: int
    edges: int = 0
    exponent: float = 2.5
    seed: int = 0
    degree: float | None = None
    generated = True
    kind = "random graph with hubs"

    def __post_init__(self) -> None:
        _check_nodes_and_seed(self.nodes, self.seed)
        if self.degree is not None:
            object.__setattr__(self, "edges", max(1, round(_checked_degree(self.degree, self.nodes) * self.nodes / 2)))
        checks.whole_number("edges", self.edges, 1)
        checks.number_above("exponent", self.exponent, 2)

    @property
    def title(self) -> str:
        density = f"degree {self.degree:g}" if self.degree else f"{self.edges:,}"
        return f"Power law ({self.nodes:,}, {density})"

    def load(self) -> Graph:
        return _generate(repr(self), self._chunks, self.nodes, self.edges)

    def draw_edges(self) -> np.ndarray:
        return np.concatenate(list(self._chunks()))

    def _chunks(self) -> Iterator[np.ndarray]:
        """Place x in [1, n + 1) has density x^(-1/(exponent - 1)), and is drawn by inverting its distribution."""
        random = np.random.default_rng(self.seed)
        label_of_place = random.permutation(self.nodes).astype(np.uint32)  # labels say nothing about degrees
        power = (self.exponent - 2) / (self.exponent - 1)
        span = (self.nodes + 1) ** power - 1
        for start in range(0, self.edges, _CHUNK):
            places = (1 + span * random.random((min(_CHUNK, self.edges - start), 2))) ** (1 / power)
            yield label_of_place.take(places.astype(np.int64) - 1, mode="clip")


def _check_nodes_and_seed(nodes: int, seed: int) -> None:
    checks.whole_number("seed", seed, 0)
    if checks.whole_number("nodes", nodes, 2) > _MOST_NODES:
        raise BisperError(f"nodes must be at most {_MOST_NODES:,}, not {nodes:,}")


def _checked_degree(degree: float, nodes: int) -> float:
    if checks.number_above("degree", degree, 0, ", or null") > nodes - 1:
        raise BisperError(f"degree must be below the number of nodes, which is {nodes:,}, not {degree:g}")
    return degree


def _generate(name: str, chunks: Callable[[], Iterator[np.ndarray]], nodes: int, edge_count: float) -> Graph:
    """The edges are drawn twice and never held: once to find the largest component, and once to build it."""

    def build() -> Graph:
        require_memory_and_disk(nodes, int(edge_count))
        lowest = np.arange(nodes, dtype=np.uint32)
        for chunk in chunks():
            _join(chunk, lowest)
        _flatten(lowest)
        kept = lowest == np.bincount(lowest).argmax()  # of equally large ones, that with the lowest label
        if kept.sum() == 1:
            raise BisperError(f"{name} has no edges. Ask for a denser graph.")
        del lowest
        edges = Edges(Rules(repeats="merge"), "rows of edges")
        for chunk in chunks():
            edges.add(chunk.compress(kept[chunk[:, 0]], axis=0))
        return build_graph(edges)

    return cached_graph(name, build, fingerprint(Path(__file__).read_text(encoding="utf-8")))


@inline
def _root(lowest: np.ndarray, node: int) -> int:
    while lowest[node] != node:
        lowest[node] = node = lowest[lowest[node]]
    return node


@kernel
def _join(edges: np.ndarray, lowest: np.ndarray) -> None:
    """Union-find, in which a node points to a lower one of its component."""
    for edge in range(len(edges)):
        for end in edges[min(edge + _AHEAD, len(edges) - 1)]:
            prefetch(lowest, np.uint64(end))
        first, second = _root(lowest, edges[edge, 0]), _root(lowest, edges[edge, 1])
        lowest[max(first, second)] = min(first, second)


@kernel
def _flatten(lowest: np.ndarray) -> None:
    for node in range(len(lowest)):
        lowest[node] = lowest[lowest[node]]


def labels_in_largest_component(graph: Graph) -> np.ndarray:
    """A mask over labels. Of equally large components, that with the lowest label is taken."""
    component = component_of_node(graph)[graph.node_of_rank]
    sizes = np.bincount(component)[component]
    kept = np.zeros(graph.labels[-1] + 1, bool)
    kept[graph.labels] = component == component[np.argmax(sizes)]
    return kept
