"""Products of the whole graph with one or more vectors.

Vectors are degree-normalised: y = D^-1 x advances as y' = D^-1 A y, and <y, z> = sum of d(u) y(u) z(u).
"""

from typing import Any

import numpy as np

from bisper.kernels.jit import inline, kernel
from bisper.kernels.lanes import load, store, zeros
from bisper.kernels.machine import FOUR, ONE, THREE, TWO


@inline
def _term(neighbours: np.ndarray, weights: np.ndarray | None, rows: np.ndarray, edge: int, width: Any) -> Any:
    if weights is None:
        return load(rows, neighbours[edge], width)
    return load(rows, neighbours[edge], width) * weights[edge]


@inline
def neighbour_sum(
    offsets: np.ndarray, neighbours: np.ndarray, weights: np.ndarray | None, rows: np.ndarray, node: int, width: Any
) -> Any:
    """Row `node` of A times `rows`. Four terms at a time shorten the chain of dependent additions."""
    edge, end = offsets[node], offsets[node + ONE]
    total = zeros(width)
    while edge + THREE < end:
        first = _term(neighbours, weights, rows, edge, width) + _term(neighbours, weights, rows, edge + ONE, width)
        third = _term(neighbours, weights, rows, edge + TWO, width)
        total += first + (third + _term(neighbours, weights, rows, edge + THREE, width))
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
def recur(
    offsets: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray | None,
    degrees: np.ndarray,
    current: np.ndarray,
    previous: np.ndarray,
    gain: float,
    memory: float,
    products: np.ndarray,
    width: Any,
) -> None:
    """Run y_next = gain D^-1 A y - memory y_previous, which gives powers (1, 0) or Chebyshev polynomials (2, 1).

    Each step overwrites y_previous, so the two arrays swap roles after an odd number of steps.
    Step k leaves <y, y_next> in products[2k] and <y_next, y_next> in products[2k + 1].
    """
    for step in range(len(products) // 2):
        across = square = zeros(width)
        for node in range(np.uint64(len(current))):
            degree = degrees[node]
            total = neighbour_sum(offsets, neighbours, weights, current, node, width)
            following = total * (gain / degree if degree > 0 else 0.0) - load(previous, node, width) * memory
            store(previous, node, following)
            mass = following * degree
            across += mass * load(current, node, width)
            square += mass * following
        store(products, 2 * step, across)
        store(products, 2 * step + 1, square)
        current, previous = previous, current
