"""Spielman and Srivastava's sparsifier: edges are kept in proportion to w R, and their weights make up for the chance.

A spanning forest of the largest w R always stays, so no component falls apart. The others are drawn by Deville and
Tille's pivotal method, which keeps each edge's chance, fixes their number, and spreads them evenly over the nodes.
"""

import numpy as np
import scipy.sparse

from bisper.building.direct import graph_of_edges
from bisper.errors import BisperError
from bisper.graph import Graph
from bisper.graph.components import components_of
from bisper.kernels.jit import kernel
from bisper.measures.adaptive import evaluate
from bisper.measures.entries import AllEdges
from bisper.measures.inverse_model import edges_of
from bisper.request import Request


def sparsifier(graph: Graph, most_edges: int, request: Request) -> Graph:
    needed = graph.node_count - len(components_of(graph).volume)
    if most_edges < needed:
        raise BisperError(
            f"{most_edges:,} edges are too few to keep each component connected. Ask for {needed:,} or more."
        )
    first, second, weights = edges_of(graph)
    chances = np.ones(len(weights))
    kept = chances > 0
    if most_edges < len(weights):
        leverage = np.clip(weights * evaluate(graph, AllEdges(graph), request).value, 1e-250, 1.0)
        free = np.flatnonzero(~_heaviest_forest(first, second, leverage, graph.node_count))
        chances[free] = _capped(leverage[free], most_edges - needed)
        # Apart from the streams of the samples, which have several numbers.
        generator = np.random.default_rng(np.random.SeedSequence(request.seed, spawn_key=[1]))
        kept[free] = _pivotal(chances[free], generator.random(len(free)))
    return graph_of_edges(first[kept], second[kept], weights[kept] / chances[kept], graph.labels, graph.node_of_rank)


def _heaviest_forest(first: np.ndarray, second: np.ndarray, leverage: np.ndarray, count: int) -> np.ndarray:
    from scipy.sparse.csgraph import minimum_spanning_tree

    order = np.argsort(-leverage, kind="stable")
    ends = first[order].astype(np.int32), second[order].astype(np.int32)
    places = scipy.sparse.csr_array((np.arange(1.0, len(order) + 1), ends), shape=(count, count))
    in_forest = np.zeros(len(order), np.bool_)
    in_forest[order[minimum_spanning_tree(places).data.astype(np.int64) - 1]] = True
    return in_forest


def _capped(sizes: np.ndarray, total: int) -> np.ndarray:
    """Chances in proportion to the sizes, but at most 1, that add up to `total`."""
    ascending = np.sort(sizes)
    # With the k largest capped, the others share total - k. The first k at which the next one fits is right.
    scales = (total - np.arange(total + 1)) / ascending.cumsum()[::-1][: total + 1]
    fits = scales * ascending[::-1][: total + 1] <= 1
    capped = int(fits.argmax())
    chances = np.minimum(scales[capped] * sizes, 1.0)
    chances[np.argsort(sizes, kind="stable")[len(sizes) - capped :]] = 1.0
    return chances


@kernel
def _pivotal(chances: np.ndarray, uniform: np.ndarray) -> np.ndarray:
    """Each edge meets the one that is still undecided, and one of the two is settled."""
    kept, waiting, held = np.zeros(len(chances), np.bool_), 0, 0.0
    for edge, chance in enumerate(chances):
        together = held + chance
        if chance >= 1:
            kept[edge] = True
        elif together < 1:
            waiting, held = edge if uniform[edge] * together < chance else waiting, together
        else:
            stays = uniform[edge] * (2 - together) < 1 - chance
            kept[waiting if stays else edge] = True
            waiting, held = edge if stays else waiting, together - 1
    if held > 0.5:
        kept[waiting] = True
    return kept
