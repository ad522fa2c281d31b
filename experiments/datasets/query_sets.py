"""The named query sets, which are drawn from a graph.

Each depends on the graph's edges and the seed alone, and a longer draw begins with the shorter one. So they work on
ranks, not on the order of the nodes in memory, and they use the raw stream of a bit generator, which numpy keeps the
same between releases.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from bisper.errors import BisperError
from bisper.graph import Graph

UNIFORM = "uniform"
_MOST_REJECTIONS = 20_000  # in a row


def uniform_ranks(node_count: int, count: int, seed: int) -> np.ndarray:
    """Draw `count` pairs of different numbers below `node_count`."""
    if node_count < 2:
        raise BisperError("the graph has fewer than two nodes, so no pair can be drawn. Choose another graph.")
    raw = np.random.PCG64(seed).random_raw((count, 2))
    ranks = (raw % np.array([node_count, node_count - 1], dtype=np.uint64)).astype(np.int64)
    ranks[:, 1] += ranks[:, 1] >= ranks[:, 0]
    return ranks


def _uniform(graph: Graph, count: int, seed: int) -> np.ndarray:
    ranks = uniform_ranks(graph.node_count, count, seed)
    return _distinct_ranks(graph)[ranks] if graph.node_count < len(graph.labels) else ranks


def _edges(graph: Graph, count: int, seed: int) -> np.ndarray:
    """Every edge is equally likely, in either direction."""
    if not graph.edge_count:
        raise BisperError("the graph has no edges to draw. Use pairs=uniform.")
    ranks = _distinct_ranks(graph)
    ends = np.cumsum(graph.degrees[graph.node_of_rank[ranks]])
    draws = (np.random.PCG64(seed).random_raw(count) % np.uint64(ends[-1])).astype(np.int64)
    sources = ranks[np.searchsorted(ends, draws, side="right")]
    return np.array([(s, _neighbour(graph, s, draw)) for s, draw in zip(sources.tolist(), draws.tolist(), strict=True)])


def _near(graph: Graph, count: int, seed: int) -> np.ndarray:
    """A pair is the two ends of a random walk of two or three steps, unless they are equal or adjacent."""
    ranks, stream = _distinct_ranks(graph), np.random.PCG64(seed)
    pairs: list[tuple[int, int]] = []
    rejections = 0
    while len(pairs) < count:
        start, parity, *steps = stream.random_raw(5).tolist()
        source = target = int(ranks[start % len(ranks)])
        adjacent = _neighbours(graph, source)
        for draw in steps[: 2 + parity % 2] if len(adjacent) else ():
            target = _neighbour(graph, target, draw)
        if target != source and target not in adjacent:
            pairs.append((source, target))
            rejections = 0
        elif (rejections := rejections + 1) > _MOST_REJECTIONS:
            raise BisperError("the graph has few or no pairs that are two or three hops apart. Use pairs=edges.")
    return np.array(pairs)


def _by_degree(graph: Graph, count: int, seed: int, *, sign: int) -> np.ndarray:
    """Both ends are in the tenth of the nodes with the most neighbours, or the fewest."""
    ranks = _distinct_ranks(graph)
    # Ties are broken at random. On a mesh, breaking them by label would choose one strip of it.
    ties = np.random.PCG64(seed).jumped().random_raw(len(ranks))
    tenth = ranks[np.lexsort((ties, sign * graph.degrees[graph.node_of_rank[ranks]]))[: max(2, len(ranks) // 10)]]
    return tenth[uniform_ranks(len(tenth), count, seed)]


def _distinct_ranks(graph: Graph) -> np.ndarray:
    """Return one rank for each node, ascending. Labels that are shorted are one node, and are drawn as one."""
    return np.sort(graph.rank_of_node).astype(np.int64)


def _neighbours(graph: Graph, rank: int) -> np.ndarray:
    node = int(graph.node_of_rank[rank])
    return graph.rank_of_node[graph.neighbours[graph.offsets[node] : graph.offsets[node + 1]]]


def _neighbour(graph: Graph, rank: int, draw: int) -> int:
    neighbours = _neighbours(graph, rank)
    return int(np.partition(neighbours, place := draw % len(neighbours))[place])


QUERY_SETS: dict[str, Callable[[Graph, int, int], np.ndarray]] = {
    UNIFORM: _uniform,
    "edges": _edges,
    "near": _near,
    "high_degree": partial(_by_degree, sign=-1),
    "low_degree": partial(_by_degree, sign=1),
}
