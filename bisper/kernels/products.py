"""Products of the whole graph with one or more vectors.

Vectors are degree-normalised: y = D^-1 x advances as y' = D^-1 A y, and <y, z> = sum of d(u) y(u) z(u).
"""

from typing import Any, NamedTuple

import numpy as np

from bisper.kernels.jit import inline, kernel
from bisper.kernels.lanes import load, store, zeros
from bisper.kernels.machine import FOUR, ONE, THREE, TWO, unlikely
from bisper.kernels.sums import LONG_ROW, accumulate

_EIGHT = np.uint64(8)
_UNREACHED = 255
_BREAKDOWN = 1e-30  # a beta this small means that the Krylov space is invariant; betas have no unit


class Transition(NamedTuple):
    """D^-1 A, and the first step at which each row matters."""

    offsets: np.ndarray
    neighbours: np.ndarray
    weights: np.ndarray | None
    degrees: np.ndarray
    hops: np.ndarray  # from `first_steps`


@inline
def _term(neighbours: np.ndarray, weights: np.ndarray | None, rows: np.ndarray, edge: int, width: Any) -> Any:
    if weights is None:
        return load(rows, neighbours[edge], width)
    return load(rows, neighbours[edge], width) * weights[edge]


@inline
def _four_terms(neighbours: np.ndarray, weights: np.ndarray | None, rows: np.ndarray, edge: int, width: Any) -> Any:
    """Sum four terms in pairs, which shortens the chain of dependent additions."""
    first = _term(neighbours, weights, rows, edge, width) + _term(neighbours, weights, rows, edge + ONE, width)
    third = _term(neighbours, weights, rows, edge + TWO, width)
    return first + (third + _term(neighbours, weights, rows, edge + THREE, width))


@inline
def neighbour_sum(
    offsets: np.ndarray, neighbours: np.ndarray, weights: np.ndarray | None, rows: np.ndarray, node: int, width: Any
) -> Any:
    """Return row `node` of A times `rows`. Its rounding does not grow with the row's length beyond LONG_ROW."""
    edge, end = offsets[node], offsets[node + ONE]
    total = zeros(width)
    if edge + THREE < end:
        if unlikely(edge + LONG_ROW < end):
            compensation = zeros(width)
            while edge + _EIGHT <= end:
                first = _four_terms(neighbours, weights, rows, edge, width)
                total, compensation = accumulate(
                    total, compensation, first + _four_terms(neighbours, weights, rows, edge + FOUR, width)
                )
                edge += _EIGHT
            total += compensation
        while edge + THREE < end:
            total += _four_terms(neighbours, weights, rows, edge, width)
            edge += FOUR
    while edge < end:
        total += _term(neighbours, weights, rows, edge, width)
        edge += ONE
    return total


@kernel
def advance(
    offsets: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray | None,
    inverse_degrees: np.ndarray,
    current: np.ndarray,
    following: np.ndarray,
    width: Any,
) -> None:
    """following = D^-1 A current."""
    for node in range(np.uint64(len(current))):
        total = neighbour_sum(offsets, neighbours, weights, current, node, width)
        store(following, node, total * inverse_degrees[node])


@kernel
def first_steps(offsets: np.ndarray, neighbours: np.ndarray, sources: np.ndarray, hops: np.ndarray) -> None:
    """Fill `hops` with a lower bound on each node's distance from the sources, by a search that stays cheap.

    A walk from the sources is 0 at a node until that step, so the first products can skip most rows.
    """
    hops.fill(_UNREACHED)
    queue, tail = np.empty(len(hops), np.uint32), 0
    for source in sources:
        if hops[source] == _UNREACHED:
            hops[source], queue[tail] = 0, source
            tail += 1
    depth, head, allowance = 0, 0, np.int64(len(neighbours) // 12)
    while head < tail and depth < _UNREACHED - 1:
        node = queue[head]
        depth, head, allowance = hops[node], head + 1, allowance - np.int64(offsets[node + ONE] - offsets[node])
        if allowance < 0:
            break
        for edge in range(offsets[node], offsets[node + ONE]):
            if hops[neighbours[edge]] == _UNREACHED:
                hops[neighbours[edge]], queue[tail] = depth + 1, neighbours[edge]
                tail += 1
    for node in range(len(hops)):
        hops[node] = min(hops[node], depth + 1)


@inline
def _multiply(
    walk: Transition, step: int, current: np.ndarray, previous: np.ndarray, gain: Any, previous_scale: Any, width: Any
) -> tuple[Any, Any]:
    """Set previous = gain D^-1 A current - previous_scale previous. Return <current, previous> and its square norm."""
    offsets, neighbours, weights, degrees, hops = walk
    inner_product = square = inner_compensation = square_compensation = zeros(width)
    for node in range(np.uint64(len(current))):
        if hops[node] <= step and degrees[node] > 0:
            total = neighbour_sum(offsets, neighbours, weights, current, node, width)
            following = total * (gain * (1 / degrees[node])) - load(previous, node, width) * previous_scale
            store(previous, node, following)
            weighted = following * degrees[node]
            inner_product, inner_compensation = accumulate(
                inner_product, inner_compensation, weighted * load(current, node, width)
            )
            square, square_compensation = accumulate(square, square_compensation, weighted * following)
    return inner_product + inner_compensation, square + square_compensation


@kernel
def power_steps(
    walk: Transition, done: int, current: np.ndarray, previous: np.ndarray, terms: np.ndarray, width: Any
) -> None:
    """Advance y, leaving <y, y_next> and <y_next, y_next> in the next two rows of `terms`.

    Each step overwrites `previous`, so the two arrays swap roles after an odd number of steps.
    """
    for step in range(len(terms) // 2):
        inner_product, square = _multiply(walk, done + step + 1, current, previous, 1.0, 0.0, width)
        store(terms, 2 * step, inner_product)
        store(terms, 2 * step + 1, square)
        current, previous = previous, current


@inline
def lanczos_step(
    walk: Transition,
    step: int,
    current: np.ndarray,
    previous: np.ndarray,
    entries: np.ndarray,
    scales: np.ndarray,
    width: Any,
) -> None:
    """Overwrite `previous` with the next vector, and the first two rows of `entries` with alpha and beta.

    Vectors are stored with their norms unremoved. `scales` holds the factors for `current` and for `previous`.
    """
    degrees, hops, gain = walk.degrees, walk.hops, load(scales, 0, width)
    inner_product, _ = _multiply(walk, step, current, previous, gain, load(scales, 1, width), width)
    alpha, square, compensation = inner_product * gain, zeros(width), zeros(width)
    for node in range(np.uint64(len(current))):
        if hops[node] <= step:
            following = load(previous, node, width) - load(current, node, width) * (alpha * gain)
            store(previous, node, following)
            square, compensation = accumulate(square, compensation, following * following * degrees[node])
    store(entries, 0, alpha)
    store(entries, 1, square + compensation)
    for lane in range(len(width)):
        beta = entries[1, lane] = np.sqrt(entries[1, lane])
        scales[0, lane], scales[1, lane] = 1 / beta if beta > _BREAKDOWN else 0.0, beta * scales[0, lane]


@kernel
def lanczos_steps(
    walk: Transition,
    done: int,
    current: np.ndarray,
    previous: np.ndarray,
    entries: np.ndarray,
    scales: np.ndarray,
    width: Any,
) -> None:
    """Like `power_steps` for Lanczos's recurrence: the rows of `entries` get alpha and beta by turns."""
    for step in range(len(entries) // 2):
        lanczos_step(walk, done + step + 1, current, previous, entries[2 * step :], scales, width)
        current, previous = previous, current


@kernel
def tridiagonal_moments(entries: np.ndarray, vectors: np.ndarray, done: int, moments: np.ndarray) -> None:
    """Compute the next Chebyshev moments e_1' T_k(J) e_1. The alphas and betas of J alternate in `entries`.

    The rows of `vectors` hold T_k(J) e_1 for even and for odd k, between two zeros. `entries` starts with a zero.
    """
    size = vectors.shape[1] - 2
    for degree in range(done + 1, done + len(moments) + 1):
        current, following, gain = vectors[1 - degree % 2], vectors[degree % 2], 1.0 if degree == 1 else 2.0
        for row in range(np.uint64(min(size, degree + 1))):
            product = entries[TWO * row] * current[row] + entries[TWO * row + ONE] * current[row + ONE]
            product += entries[TWO * row + TWO] * current[row + TWO]
            following[row + ONE] = gain * product - following[row + ONE]
        moments[degree - done - 1] = following[1]
