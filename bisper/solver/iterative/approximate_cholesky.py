"""Approximate Cholesky (Kyng and Sachdeva 2016; Gao, Kyng and Spielman 2023): star-mesh steps with the fill sampled.

A star's edges are sorted by weight, and each but the heaviest is moved from the centre to a heavier neighbour, drawn in
proportion to its weight. That is the fill in expectation, yet the graph never grows and stays connected. The factor
only preconditions, so no bound rests on it.
"""

from typing import NamedTuple

import numpy as np

from bisper.kernels.jit import inline, kernel
from bisper.kernels.machine import ONE, TWO, ZERO
from bisper.kernels.randomness import Stream, draw_fraction, stream_of
from bisper.solver.direct.factor import Columns, Core, Factor, grown
from bisper.system.progress import report

MOST_ENTRIES = 2**32 - 2
_END = np.uint32(MOST_ENTRIES + 1)  # of a list
_GONE = -1  # the degree of an eliminated node
# Nodes that are close in memory are eliminated together, so that this and every later solve work within the cache.
_WINDOW = 8192
_KEPT_FRACTION = 0.25  # of a window, for the next pass
_DEGREE_LIMIT = 1.5  # times the mean: nodes above it wait for a later pass
_MOST_WINDOW_ENTRIES = 1 << 22
_GOLDEN = (5**0.5 - 1) / 2


class _Links(NamedTuple):
    """A multigraph as linked lists of half-edges. Halves 2e and 2e + 1 are the two ends of edge e."""

    head: np.ndarray  # by node
    degree: np.ndarray  # parallel edges each count
    halves: np.ndarray  # at 2h the node that half h points to, and at 2h + 1 the next half of its list
    weights: np.ndarray  # by edge; 0 once it is gone


class _Star(NamedTuple):
    halves: np.ndarray
    weights: np.ndarray
    tails: np.ndarray  # the sum of the weights from each place on
    place: np.ndarray  # by node: where in a star it was last put
    sweep: np.ndarray  # by node: the last sweep that eliminated a neighbour


class ApproximateFactor(NamedTuple):
    """Its rows and targets keep the core's own numbers, which are close in memory. So `factor.position` is empty."""

    order: np.ndarray  # the node of each column
    factor: Factor


def approximate_cholesky(core: Core) -> ApproximateFactor:
    """Equal cores give equal factors."""
    count, entries = len(core.nodes), len(core.neighbours)
    degrees = core.degrees.astype(np.int32)
    links = _Links(np.full(count, _END), degrees, np.empty(2 * entries, np.uint32), np.empty(entries // 2))
    _link(*core.csr, links)
    star = _Star(np.empty(count, np.uint32), np.empty(count), np.empty(count + 1), *np.zeros((2, count), np.uint32))
    columns, stream = Columns.empty(count, 2 * entries + count), stream_of(count, entries)
    alive, sweep = np.arange(count, dtype=np.uint32), 0
    while len(alive):
        limit = int(_DEGREE_LIMIT * degrees[alive].mean()) + 1
        for start in range(0, len(alive), _WINDOW):
            report(f"approximate Cholesky: {columns.used.item() / count:.0%}")
            if columns.filled + count > len(columns.multipliers):
                size = 2 * len(columns.multipliers)
                columns = columns._replace(
                    targets=grown(columns.targets, size), multipliers=grown(columns.multipliers, size)
                )
            sweep = _eliminate_window(links, star, columns, alive[start : start + _WINDOW].copy(), limit, sweep, stream)
        alive = alive[degrees[alive] != _GONE]
    filled = columns.targets[: columns.filled], columns.multipliers[: columns.filled]
    # These columns hold inverse pivots.
    factor = Factor(np.empty(0, np.uint32), columns.pivots, columns.ends, columns.ends[:-1], *filled)
    for array in (columns.nodes, *factor):
        array.setflags(write=False)
    return ApproximateFactor(columns.nodes, factor)


@kernel
def _link(offsets: np.ndarray, neighbours: np.ndarray, weights: np.ndarray | None, links: _Links) -> None:
    head, _, halves, link_weights = links
    half = ZERO
    for node in range(np.uint64(len(head))):
        for edge in range(offsets[node], offsets[node + ONE]):
            other = neighbours[edge]
            if other > node:
                link_weights[half >> ONE] = 1.0 if weights is None else weights[edge]
                halves[TWO * half], halves[TWO * half + ONE], head[node] = other, head[node], half
                half += ONE
                halves[TWO * half], halves[TWO * half + ONE], head[other] = node, head[other], half
                half += ONE


@inline
def _gather(links: _Links, star: _Star, centre: int) -> np.uint64:
    """List one half-edge to each neighbour, with the weight of all the parallel ones. Returns their number."""
    size, half = ZERO, np.uint64(links.head[centre])
    while half != _END:
        weight, other = links.weights[half >> ONE], links.halves[TWO * half]
        if weight > 0:
            place = np.uint64(star.place[other])
            links.weights[half >> ONE] = 0.0
            links.degree[other] -= 1
            if place < size and links.halves[TWO * star.halves[place]] == other:
                star.weights[place] += weight
            else:
                star.halves[size], star.weights[size], star.place[other] = half, weight, size
                size += ONE
        half = np.uint64(links.halves[TWO * half + ONE])
    return size


@inline
def _sort(star: _Star, size: np.uint64) -> None:
    """Shell's sort by ascending weight, which is plain insertion for most stars."""
    gap = ONE
    while np.uint64(12) * gap < size:
        gap = np.uint64(3) * gap + ONE
    while gap > ZERO:
        for start in range(gap, size):
            weight, half, place = star.weights[start], star.halves[start], np.uint64(start)
            while place >= gap and star.weights[place - gap] > weight:
                star.weights[place], star.halves[place] = star.weights[place - gap], star.halves[place - gap]
                place -= gap
            star.weights[place], star.halves[place] = weight, half
        gap //= np.uint64(3)


@inline
def _move_edge(links: _Links, half: np.uint64, node: int, weight: float) -> None:
    """Move the centre's end of an edge to another node."""
    if weight > 0:
        links.weights[half >> ONE], links.halves[TWO * (half ^ ONE)] = weight, node
        links.halves[TWO * half + ONE], links.head[node] = links.head[node], half
        links.degree[node] += 1
        links.degree[links.halves[TWO * half]] += 1


@inline
def _draw_later(tails: np.ndarray, first: np.uint64, size: np.uint64, fraction: float) -> np.uint64:
    """A place from `first` on, in proportion to its weight, by a search without branches."""
    wanted, span = fraction * tails[first], size - first
    while span > ONE:
        step = span >> ONE
        first += step * np.uint64(tails[first + step] > wanted)
        span -= step
    return first


@inline
def _eliminate(links: _Links, star: _Star, columns: Columns, centre: int, sweep: int, fraction: float) -> None:
    size = _gather(links, star, centre)
    _sort(star, size)
    pivot = 0.0
    for back in range(size):
        pivot += star.weights[size - ONE - back]
        star.tails[size - ONE - back] = pivot
    column, scale = columns.used[0], 1 / pivot if size else 0.0
    start = columns.ends[column]
    columns.nodes[column], columns.pivots[column], columns.ends[column + 1] = centre, scale, start + size
    columns.used[0], links.degree[centre] = column + 1, _GONE
    targets, multipliers = columns.targets[start:], columns.multipliers[start:]
    for place in range(size):
        targets[place], multipliers[place] = links.halves[TWO * star.halves[place]], star.weights[place] * scale
        star.sweep[targets[place]] = sweep
    if size == 3:  # a triangle has no more edges than its star, so it is exact
        for corner in range(3):
            other = (corner + 1) % 3
            _move_edge(links, np.uint64(star.halves[corner]), targets[other], multipliers[corner] * star.weights[other])
        return
    for later in range(ONE, size):
        moved = later - ONE
        # Each draw is uniform, and together they are spread evenly, which keeps the degrees closer to the true ones.
        fraction += _GOLDEN - (fraction + _GOLDEN >= 1)
        node = targets[_draw_later(star.tails, later, size, fraction)]
        _move_edge(links, np.uint64(star.halves[moved]), node, multipliers[moved] * star.tails[later])


@inline
def _filled(columns: Columns) -> np.int64:
    return np.int64(columns.ends[columns.used[0]])


@kernel
def _eliminate_window(
    links: _Links, star: _Star, columns: Columns, window: np.ndarray, limit: int, sweep: int, stream: Stream
) -> int:
    """Eliminate most of a window, in sweeps over non-adjacent nodes of nearly the least degree. Returns the last."""
    count, kept_at_most, state = len(window), int(_KEPT_FRACTION * len(window)), stream[0]
    last_entry = min(len(columns.multipliers) - len(links.head), _filled(columns) + _MOST_WINDOW_ENTRIES)
    while True:
        kept, least = 0, limit + 1
        for node in window[:count]:
            if links.degree[node] != _GONE:
                window[kept], least = node, min(least, links.degree[node])
                kept += 1
        if kept <= kept_at_most or least > limit or _filled(columns) > last_entry:
            stream[0] = state
            return sweep
        count, sweep, most = kept, sweep + 1, least + 1 + least // 4
        for centre in window[:count]:
            if links.degree[centre] <= most and star.sweep[centre] != sweep:
                fraction, state = draw_fraction(state)
                _eliminate(links, star, columns, centre, sweep, fraction)
                if _filled(columns) > last_entry:
                    break
