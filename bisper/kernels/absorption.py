"""Walks and pushes on an unweighted graph that end at a set of absorbing nodes."""

from typing import Any

import numpy as np

from bisper.kernels.jit import inline, kernel
from bisper.kernels.lanes import load, pair, store
from bisper.kernels.machine import ONE, ZERO
from bisper.kernels.randomness import Stream
from bisper.kernels.walks import NodeValues, draw_edge, value_at

UNSEEN, SEEN, QUEUED = range(3)


@kernel
def absorbed_walks(
    offsets: np.ndarray,
    neighbours: np.ndarray,
    absorbing: np.ndarray,
    values: NodeValues,
    source: int,
    walkers: np.ndarray,
    unstarted: int,
    arrivals: np.ndarray,
    most_steps: int,
    stream: Stream,
) -> tuple[float, np.int64, np.int64, int]:
    """Advance the walkers in lock step. One that is absorbed counts in `arrivals`, and starts the next walk.

    Returns the sum of values over the nodes left, the steps, the walkers still under way, and the walks unstarted.
    """
    state, active, total, steps = stream[0], np.uint64(len(walkers)), 0.0, np.int64(0)
    while active > ZERO and steps < most_steps:
        steps += np.int64(active)
        walker = active
        while walker > ZERO:
            walker -= ONE
            node = walkers[walker]
            total += value_at(values, node)
            edge, state = draw_edge(offsets, None, node, state)
            reached = neighbours[edge]
            walkers[walker] = reached
            if absorbing[reached]:
                arrivals[reached] += 1
                if unstarted > 0:
                    unstarted -= 1
                    walkers[walker] = source
                else:
                    active -= ONE
                    walkers[walker] = walkers[active]
    stream[0] = state
    return total, steps, np.int64(active), unstarted


@inline
def _is_due(residues: np.ndarray, thresholds: np.ndarray, node: int) -> bool:
    return max(residues[node, 0], residues[node, 1]) >= thresholds[node]


@inline
def _release(residues: np.ndarray, reserves: np.ndarray, node: int, threshold: float, degree: float) -> Any:
    """Move to the reserves whichever of the node's two residues reach the threshold, and return their shares."""
    first, second = residues[node, 0], residues[node, 1]
    moved = pair(first if first >= threshold else 0.0, second if second >= threshold else 0.0)
    store(residues, node, load(residues, node, (0, 0)) - moved)
    store(reserves, node, load(reserves, node, (0, 0)) + moved)
    return moved * (1.0 / degree)


@inline
def _sweep(
    offsets: np.ndarray, neighbours: np.ndarray, thresholds: np.ndarray, residues: np.ndarray, reserves: np.ndarray
) -> np.int64:
    edges = ZERO
    for node in range(np.uint64(len(thresholds))):
        if _is_due(residues, thresholds, node):
            first, end = offsets[node], offsets[node + ONE]
            shares = _release(residues, reserves, node, thresholds[node], np.int64(end - first))
            edges += end - first
            for edge in range(first, end):
                neighbour = neighbours[edge]
                store(residues, neighbour, load(residues, neighbour, (0, 0)) + shares)
    return np.int64(edges)


@kernel
def absorbed_push(
    offsets: np.ndarray,
    neighbours: np.ndarray,
    thresholds: np.ndarray,
    residues: np.ndarray,
    reserves: np.ndarray,
    marks: np.ndarray,
    seen: np.ndarray,
    queue: np.ndarray,
    later: np.ndarray,
    progress: np.ndarray,
    most_edges: int,
) -> None:
    """Two pushes, one in each column, that share their order of nodes, until all residues are under threshold.

    Absorbing nodes have an infinite threshold. Nodes go first in, first out. While one round of the queue has more
    edges than the graph has nodes, a sweep in storage order takes its place, which spares the test on every edge.
    `progress` is (queued nodes, seen nodes, edges pushed); a first round pushes its nodes whatever their threshold.
    """
    queued, seen_count, edges = progress
    node_count, last_edge = len(thresholds), edges + most_edges
    while queued > 0 and edges < last_edge:
        following, round_edges = 0, np.int64(0)
        for place in range(queued):
            node = queue[place]
            marks[node] = SEEN
            first, end = offsets[node], offsets[node + ONE]
            threshold = thresholds[node] if edges > 0 else min(thresholds[node], 1.0)
            shares = _release(residues, reserves, node, threshold, np.int64(end - first))
            round_edges += np.int64(end - first)
            for edge in range(first, end):
                neighbour = neighbours[edge]
                store(residues, neighbour, load(residues, neighbour, (0, 0)) + shares)
                mark = marks[neighbour]
                seen[seen_count] = neighbour
                seen_count += mark == UNSEEN
                due = (mark != QUEUED) & _is_due(residues, thresholds, neighbour)
                later[following] = neighbour
                following += due
                marks[neighbour] = QUEUED if due else max(mark, SEEN)
        edges += round_edges
        if round_edges > node_count:
            while round_edges > node_count and edges < last_edge:
                round_edges = _sweep(offsets, neighbours, thresholds, residues, reserves)
                edges += round_edges
            following, seen_count = 0, node_count
            for node in range(node_count):
                due = _is_due(residues, thresholds, node)
                seen[node], later[following], marks[node] = node, node, QUEUED if due else SEEN
                following += due
        queued = following
        for place in range(queued):
            queue[place] = later[place]
    progress[0], progress[1], progress[2] = queued, seen_count, edges
