"""Walks and pushes on an unweighted graph that end at a set of absorbing nodes."""

from typing import Any, NamedTuple

import numpy as np

from bisper.kernels.csr import Csr
from bisper.kernels.jit import inline, kernel
from bisper.kernels.lanes import load, pair, store
from bisper.kernels.machine import FOUR, ONE, THREE, TWO, ZERO, prefetch, unlikely
from bisper.kernels.randomness import Stream
from bisper.kernels.walks import draw_edge

PLAIN, COUNTED, ABSORBING = range(3)  # a node's role for walks
UNSEEN, SEEN, QUEUED = range(3)  # a node's state in a push


class Walkers(NamedTuple):
    edges: np.ndarray  # the one that each walker follows next
    roles: np.ndarray  # by node
    arrivals: np.ndarray  # steps into each node that has a role


class TwoPushes(NamedTuple):
    residues: np.ndarray  # by node, with a column for each push, like the reserves
    reserves: np.ndarray
    marks: np.ndarray  # each node's state
    seen: np.ndarray  # lists of nodes, like the next two
    queue: np.ndarray
    later: np.ndarray


@inline
def _leave(
    offsets: np.ndarray, neighbours: np.ndarray, values: np.ndarray | None, node: int, state: np.uint64
) -> tuple[np.uint64, float, np.uint64]:
    """Return the edge that a walker will follow next, which has a whole round to arrive in the
    cache, and the node's value.
    """
    edge, state = draw_edge(offsets, None, node, state)
    prefetch(neighbours, edge)
    return edge, 0.0 if values is None else values[node], state


@kernel
def absorbed_walks(
    graph: Csr,
    walkers: Walkers,
    values: np.ndarray | None,
    source: int,
    active: int,
    unstarted: int,
    most_steps: int,
    stream: Stream,
) -> tuple[float, int, int, int]:
    """Advance walkers in lock step.

    Returns the sum of values over the nodes left, the steps, the walkers still under way, and the walks unstarted.
    """
    (offsets, neighbours, _), (edges, roles, arrivals) = graph, walkers
    state, total, steps, start = stream[0], 0.0, 0, np.uint32(source)
    while unstarted > 0 and active < len(edges):
        edges[active], value, state = _leave(offsets, neighbours, values, start, state)
        total, active, unstarted = total + value, active + 1, unstarted - 1
    while active > 0 and steps < most_steps:
        steps += active
        walker = np.uint64(active)
        while walker > ZERO:
            walker -= ONE
            node = neighbours[edges[walker]]
            if unlikely(roles[node] != PLAIN):
                arrivals[node] += 1
                if roles[node] == ABSORBING and unstarted == 0:
                    edges[walker], active = edges[active - 1], active - 1
                    continue
                if roles[node] == ABSORBING:
                    node, unstarted = start, unstarted - 1
            edges[walker], value, state = _leave(offsets, neighbours, values, node, state)
            if values is not None:
                total += value
    stream[0] = state
    return total, steps, active, unstarted


@inline
def _is_active(residues: np.ndarray, thresholds: np.ndarray, node: int) -> bool:
    return max(residues[node, 0], residues[node, 1]) >= thresholds[node]


@inline
def _release(residues: np.ndarray, reserves: np.ndarray, node: int, threshold: float, degree: float) -> Any:
    """Move to the reserves those of the node's two residues that reach the threshold. Return what a neighbour gets."""
    first, second = residues[node, 0], residues[node, 1]
    moved = pair(first if first >= threshold else 0.0, second if second >= threshold else 0.0)
    store(residues, node, load(residues, node, (0, 0)) - moved)
    store(reserves, node, load(reserves, node, (0, 0)) + moved)
    return moved * (1.0 / degree)


@inline
def _receive(residues: np.ndarray, node: int, increments: Any) -> None:
    store(residues, node, load(residues, node, (0, 0)) + increments)


@inline
def _sweep(
    offsets: np.ndarray, neighbours: np.ndarray, thresholds: np.ndarray, residues: np.ndarray, reserves: np.ndarray
) -> np.int64:
    edges = ZERO
    for node in range(np.uint64(len(thresholds))):
        if _is_active(residues, thresholds, node):
            first, end = offsets[node], offsets[node + ONE]
            increments = _release(residues, reserves, node, thresholds[node], np.int64(end - first))
            edges += end - first
            while first + THREE < end:
                for edge in (first, first + ONE, first + TWO, first + THREE):
                    _receive(residues, neighbours[edge], increments)
                first += FOUR
            for edge in range(first, end):
                _receive(residues, neighbours[edge], increments)
    return np.int64(edges)


@kernel
def absorbed_push(graph: Csr, thresholds: np.ndarray, pushes: TwoPushes, progress: np.ndarray, most_edges: int) -> None:
    """Two pushes, one in each column, that share their order of nodes, until all residues are under threshold.

    Absorbing nodes have an infinite threshold. Nodes go first in, first out. While one round of the queue has more
    edges than the graph has nodes, a sweep in storage order takes its place, which spares the test on every edge.
    `progress` is (queued nodes, seen nodes, edges pushed); a first round pushes its nodes whatever their threshold.
    """
    offsets, neighbours, _ = graph
    residues, reserves, marks, seen, queue, later = pushes
    queued, seen_count, edges = progress
    node_count, last_edge = len(thresholds), edges + most_edges
    while queued > 0 and edges < last_edge:
        following, round_edges = 0, np.int64(0)
        for place in range(queued):
            node = queue[place]
            marks[node] = SEEN
            first, end = offsets[node], offsets[node + ONE]
            threshold = thresholds[node] if edges > 0 else min(thresholds[node], 1.0)
            increments = _release(residues, reserves, node, threshold, np.int64(end - first))
            round_edges += np.int64(end - first)
            for edge in range(first, end):
                neighbour = neighbours[edge]
                _receive(residues, neighbour, increments)
                mark = marks[neighbour]
                seen[seen_count] = neighbour
                seen_count += mark == UNSEEN
                is_active = (mark != QUEUED) & _is_active(residues, thresholds, neighbour)
                later[following] = neighbour
                following += is_active
                marks[neighbour] = QUEUED if is_active else max(mark, SEEN)
        edges += round_edges
        if round_edges > node_count:
            while round_edges > node_count and edges < last_edge:
                round_edges = _sweep(offsets, neighbours, thresholds, residues, reserves)
                edges += round_edges
            following, seen_count = 0, node_count
            for node in range(node_count):
                is_active = _is_active(residues, thresholds, node)
                seen[node], later[following], marks[node] = node, node, QUEUED if is_active else SEEN
                following += is_active
        queued = following
        for place in range(queued):
            queue[place] = later[place]
    progress[0], progress[1], progress[2] = queued, seen_count, edges
