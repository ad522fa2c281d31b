"""A Graph from edges between nodes that are numbered already, with no reading and no new order."""

import hashlib

import numpy as np

from bisper.building.merge import add_up
from bisper.building.spool import run_starts
from bisper.graph import Graph


def graph_of_edges(
    first: np.ndarray, second: np.ndarray, weights: np.ndarray | None, labels: np.ndarray, node_of_rank: np.ndarray
) -> Graph:
    """Loops are dropped, and edges side by side add up."""
    count, is_edge = int(node_of_rank.max()) + 1, first != second
    first, second = first[is_edge].astype(np.int64), second[is_edge].astype(np.int64)
    # Both directions of a pair add their weights in one order, so that the sums are equal.
    keys = np.array([first * count + second, second * count + first]).T.ravel()
    order = keys.argsort(kind="stable")
    keys, weights = keys[order], None if weights is None else weights[is_edge][order // 2]
    if (keys[1:] == keys[:-1]).any():
        firsts = run_starts(keys)
        keys, weights = keys[firsts], add_up(weights, firsts, len(keys))
    weights = weights if len(keys) else None
    offsets, neighbours = keys.searchsorted(np.arange(count + 1) * count), (keys % count).astype(np.uint32)
    rank_of_node = np.full(count, len(labels), np.uint32)
    np.minimum.at(rank_of_node, node_of_rank, np.arange(len(labels), dtype=np.uint32))
    digest = hashlib.sha256(b"direct %d %d" % (len(labels), len(keys)))
    for array in (node_of_rank, keys) if weights is None else (node_of_rank, keys, weights):
        digest.update(array.data)
    return Graph(offsets, neighbours, weights, labels, node_of_rank, rank_of_node, digest.hexdigest())


def with_groups_shorted(graph: Graph, *groups: np.ndarray) -> Graph:
    """Each group of nodes becomes one node, which keeps all their labels. The groups do not overlap."""
    keeper = np.arange(graph.node_count)
    for group in groups:
        keeper[group] = group.min()
    number = ((keeper == np.arange(graph.node_count)).cumsum() - 1).astype(np.uint32)[keeper]
    rows = np.arange(graph.node_count, dtype=np.uint32).repeat(graph.degrees)
    upper = np.flatnonzero(rows < graph.neighbours)
    weights = None if graph.weights is None else graph.weights[upper]
    return graph_of_edges(
        number[rows[upper]], number[graph.neighbours[upper]], weights, graph.labels, number[graph.node_of_rank]
    )
