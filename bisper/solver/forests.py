"""Spanning forests along which a residual is cheap to route, each grown from its components' largest hubs."""

from typing import NamedTuple

import numpy as np

from bisper.deadline import WORK_PER_CALL
from bisper.kernels.jit import inline, kernel
from bisper.kernels.machine import ONE, TWO, ZERO
from bisper.solver.direct.factor import Core
from bisper.system.progress import report

_UNSEEN = np.uint32(2**32 - 1)
_DONE = -1.0  # the key of a node that is in the forest


class SpanningForest(NamedTuple):
    order: np.ndarray  # parents come before their children
    parent: np.ndarray  # a root is its own
    resistance: np.ndarray  # of the edge to the parent; 0 at a root
    distance: np.ndarray  # the square root of the resistance of the path to the root


class Levels(NamedTuple):
    """A breadth-first search."""

    forest: SpanningForest
    hops: np.ndarray  # from the root, in the forest's order

    @property
    def widest(self) -> int:
        """The most nodes of a component at one distance from its root. They separate it."""
        return int(np.diff(np.flatnonzero(np.diff(self.hops, prepend=-1, append=-1))).max())


def _empty_forest(count: int) -> SpanningForest:
    return SpanningForest(np.empty(count, np.uint32), np.full(count, _UNSEEN), np.zeros(count), np.zeros(count))


def _finished(forest: SpanningForest) -> SpanningForest:
    """While a forest grows, `distance` holds the paths' resistances. The margin covers the rounding of their sums."""
    np.sqrt(forest.distance * (1 + 1e-5), out=forest.distance)
    return forest


def hubs(component: np.ndarray, degrees: np.ndarray) -> np.ndarray:
    """Return a node of the largest degree in each component."""
    largest = np.full(component.max() + 1, -1, degrees.dtype)
    np.maximum.at(largest, component, degrees)
    candidates = np.flatnonzero(degrees == largest[component])
    return candidates[np.unique(component[candidates], return_index=True)[1]].astype(np.uint32)


def breadth_first(core: Core, roots: np.ndarray) -> Levels:
    count = len(core.nodes)
    forest, hops, cursor = _empty_forest(count), np.empty(count, np.int32), np.zeros(3, np.int64)
    while cursor[1] < count:
        report("searching the graph")
        _search(*core.csr, roots, forest, hops, cursor)
    return Levels(_finished(forest), hops)


@kernel
def _search(
    offsets: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray | None,
    roots: np.ndarray,
    forest: SpanningForest,
    hops: np.ndarray,
    cursor: np.ndarray,
) -> None:
    """`cursor` is (the queue's head, its tail, the roots taken)."""
    order, parent, resistance, distance = forest
    head, tail, taken = cursor
    work = ZERO
    while tail < len(order) and work < WORK_PER_CALL:
        if head == tail:
            order[tail], hops[tail], parent[roots[taken]] = roots[taken], 0, roots[taken]
            tail, taken = tail + 1, taken + 1
        node = order[head]
        for edge in range(offsets[node], offsets[node + ONE]):
            other = neighbours[edge]
            if parent[other] == _UNSEEN:
                parent[other], resistance[other] = node, 1.0 if weights is None else 1 / weights[edge]
                order[tail], hops[tail], distance[other] = other, hops[head] + 1, distance[node] + resistance[other]
                tail += 1
        head, work = head + 1, work + offsets[node + ONE] - offsets[node]
    cursor[0], cursor[1], cursor[2] = head, tail, taken


class _Heap(NamedTuple):
    """A binary heap from place 1 on."""

    keys: np.ndarray
    nodes: np.ndarray
    place: np.ndarray  # by node; 0 until it enters
    best: np.ndarray  # by node: its key


def least_resistance(core: Core, roots: np.ndarray) -> SpanningForest:
    """Return a minimum spanning forest of the resistances, by Prim's algorithm.

    No edge is stronger than the path between its ends, so the rounding of its flow is routed over no weaker one.
    """
    count = len(core.nodes)
    forest, cursor = _empty_forest(count), np.zeros(3, np.int64)
    heap = _Heap(
        np.empty(count + 2), np.empty(count + 2, np.uint32), np.zeros(count, np.uint32), np.full(count, np.inf)
    )
    while cursor[0] < count:
        report(f"growing a spanning forest: {cursor[0] / count:.0%}")
        _grow(*core.csr, roots, forest, heap, cursor)
    return _finished(forest)


@inline
def _rise(heap: _Heap, place: np.uint64, key: float, node: int) -> None:
    while place > ONE and heap.keys[place >> ONE] > key:
        heap.keys[place], heap.nodes[place] = heap.keys[place >> ONE], heap.nodes[place >> ONE]
        heap.place[heap.nodes[place]], place = place, place >> ONE
    heap.keys[place], heap.nodes[place], heap.place[node] = key, node, place


@inline
def _remove_least(heap: _Heap, size: np.uint64) -> None:
    """The hole sinks to the bottom, which needs no branch, and the last entry rises from there."""
    hole = ONE
    while TWO * hole < size:
        child = TWO * hole + np.uint64(heap.keys[TWO * hole + ONE] < heap.keys[TWO * hole])
        heap.keys[hole], heap.nodes[hole] = heap.keys[child], heap.nodes[child]
        heap.place[heap.nodes[hole]], hole = hole, child
    if hole < size:
        _rise(heap, hole, heap.keys[size], heap.nodes[size])


@kernel
def _grow(
    offsets: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray,
    roots: np.ndarray,
    forest: SpanningForest,
    heap: _Heap,
    cursor: np.ndarray,
) -> None:
    """`cursor` is (the nodes done, the heap's size, the roots taken)."""
    order, parent, resistance, distance = forest
    done, size, taken, work = cursor[0], np.uint64(cursor[1]), cursor[2], ZERO
    while done < len(order) and work < WORK_PER_CALL // 4:
        if size == ZERO:
            heap.keys[1], heap.nodes[1], parent[roots[taken]] = 0.0, roots[taken], roots[taken]
            size, taken = ONE, taken + 1
        node = heap.nodes[1]
        _remove_least(heap, size)
        order[done], heap.best[node], distance[node] = node, _DONE, distance[parent[node]] + resistance[node]
        done, size, work = done + 1, size - ONE, work + offsets[node + ONE] - offsets[node]
        for edge in range(offsets[node], offsets[node + ONE]):
            other, length = neighbours[edge], 1 / weights[edge]
            if length < heap.best[other]:
                heap.best[other], parent[other], resistance[other] = length, node, length
                is_new = heap.place[other] == 0
                size += np.uint64(is_new)
                _rise(heap, size if is_new else np.uint64(heap.place[other]), length, other)
    cursor[0], cursor[1], cursor[2] = done, size, taken
