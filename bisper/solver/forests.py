"""Spanning forests along which a residual is cheap to route, each grown from its components' largest hubs."""

from typing import NamedTuple

import numpy as np

from bisper.deadline import WORK_PER_CALL
from bisper.kernels.jit import inline, kernel
from bisper.kernels.machine import ONE, TWO, ZERO, prefetch
from bisper.solver.direct.factor import Core
from bisper.system.progress import report

_UNSEEN = np.uint32(2**32 - 1)
_AHEAD = np.uint64(6)  # the places in the queue by which rows are fetched in advance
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
    inverse_earlier: np.ndarray  # in that order too: 1 over the conductance to all earlier nodes, or 0 at a root

    @property
    def widest(self) -> int:
        """The most nodes of a component at one distance from its root. They separate it."""
        starts = np.flatnonzero(np.diff(self.hops, prepend=-1, append=-1))
        # Isolated nodes follow each other at the distance 0, but are no level.
        return int(np.diff(starts)[self.hops[starts[:-1]] > 0].max(initial=1))

    def components(self) -> np.ndarray:
        """Return each node's component. They are numbered by their first nodes, as in `graph.components`."""
        order, starts = self.forest.order, np.flatnonzero(self.hops == 0)
        component = np.zeros(len(order), np.uint32)
        if len(starts) > 1:
            numbers = np.argsort(np.argsort(np.minimum.reduceat(order, starts))).astype(np.uint32)
            component[order] = np.repeat(numbers, np.diff(starts, append=len(order)))
        return component


def _empty_forest(count: int) -> SpanningForest:
    return SpanningForest(np.empty(count + 1, np.uint32), np.empty(count, np.uint32), np.zeros(count), np.zeros(count))


def _finished(forest: SpanningForest) -> SpanningForest:
    """While a forest grows, `distance` holds the paths' resistances. The margin covers the rounding of their sums."""
    np.sqrt(np.multiply(forest.distance, 1 + 1e-5, out=forest.distance), out=forest.distance)
    return forest._replace(order=forest.order[:-1])


def hubs(component: np.ndarray, degrees: np.ndarray) -> np.ndarray:
    """Return a node of the largest degree in each component."""
    largest = np.full(component.max() + 1, -1, degrees.dtype)
    np.maximum.at(largest, component, degrees)
    candidates = np.flatnonzero(degrees == largest[component])
    return candidates[np.unique(component[candidates], return_index=True)[1]].astype(np.uint32)


def breadth_first(core: Core) -> Levels:
    """Search each component from its node with the most neighbours. The components need not be known."""
    count, degrees = len(core.nodes), core.degrees
    levels = Levels(_empty_forest(count), np.empty(count, np.int32), np.empty(count))
    place, origins, cursor = np.full(count, _UNSEEN), np.empty(count + 1, np.uint32), np.zeros(3, np.int64)
    roots = np.array([degrees.argmax()])
    while cursor[0] < count:
        report("searching the graph")
        if cursor[0] == cursor[1] and cursor[2] == len(roots):
            unseen = np.flatnonzero(place == _UNSEEN)
            roots, cursor[2] = unseen[np.argsort(-degrees[unseen], kind="stable")], 0
        _search(*core.csr, roots, levels, place, origins, cursor)
    return levels._replace(forest=_finished(levels.forest))


@kernel
def _search(
    offsets: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray | None,
    roots: np.ndarray,
    levels: Levels,
    place: np.ndarray,
    origins: np.ndarray,
    cursor: np.ndarray,
) -> None:
    """`cursor` is (the queue's head, its tail, the roots tried). `origins` holds the place of each place's parent."""
    (order, parent, resistance, distance), hops, inverse_earlier = levels
    head, tail, tried, work = np.uint64(cursor[0]), np.uint64(cursor[1]), cursor[2], ZERO
    while work < WORK_PER_CALL:
        if head == tail:
            while tried < len(roots) and place[roots[tried]] != _UNSEEN:
                tried += 1
            if tried == len(roots):
                break
            order[tail], origins[tail], place[roots[tried]], hops[tail] = roots[tried], tail, tail, -1
            tail += ONE
        prefetch(offsets, np.uint64(order[min(head + TWO * _AHEAD, tail - ONE)]))
        prefetch(neighbours, offsets[order[min(head + _AHEAD, tail - ONE)]])
        node, origin, earlier, count = order[head], origins[head], 0.0, 0
        to_parent = 1.0 if origin != head else 0.0
        for edge in range(offsets[node], offsets[node + ONE]):
            other = neighbours[edge]
            seen_at = np.uint64(place[other])
            # Always written and only sometimes counted, since a branch here could not be predicted.
            order[tail], origins[tail], place[other] = other, head, min(seen_at, tail)
            tail, count = tail + np.uint64(seen_at == _UNSEEN), count + int(seen_at < head)
            if weights is not None:
                earlier += weights[edge] if seen_at < head else 0.0
                to_parent = 1 / weights[edge] if seen_at == origin else to_parent
        above, hops[head] = order[origin], hops[origin] + 1
        parent[node], resistance[node], distance[node] = above, to_parent, distance[above] + to_parent
        inverse_earlier[head] = 1 / (count if weights is None else earlier) if count else 0.0
        head, work = head + ONE, work + offsets[node + ONE] - offsets[node] + ONE
    cursor[0], cursor[1], cursor[2] = head, tail, tried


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
    while done < len(parent) and work < WORK_PER_CALL // 4:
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
