"""Lanczos's recurrence on short lists, for vectors whose small entries may be dropped.

Values are degree-normalised, y = D^-1/2 q, as in `bisper.kernels.products`. So |q(u)| > r_max sqrt(d_u) reads
|y(u)| > r_max, and the accumulator holds d_u y(u).
"""

from typing import NamedTuple

import numpy as np

from bisper.kernels.csr import Csr
from bisper.kernels.jit import inline, kernel
from bisper.kernels.lanes import store
from bisper.kernels.machine import ZERO, is_minus_zero
from bisper.kernels.products import neighbour_sum
from bisper.kernels.pushes import UNTOUCHED, push_layer, take

# The places in `Lists.counts`. Rows 0 and 1 of the lists hold a_i and a_(i-1) by turns.
UNTRUNCATED, VOLUME = 2, 3

Vector = tuple[np.ndarray, np.ndarray]  # nodes and values


class Lists(NamedTuple):
    nodes: np.ndarray  # a row for each of a_i, a_(i-1) and the untruncated q_i
    values: np.ndarray
    counts: np.ndarray  # of each row, and then the sum of degrees over a_i
    accumulator: np.ndarray  # scratch, as in `empty_layer`
    touched: np.ndarray
    dense: np.ndarray  # scratch: a column of zeros


@inline
def _gather_layer(
    graph: Csr, vector: Vector, dense: np.ndarray, accumulator: np.ndarray, touched: np.ndarray
) -> np.uint64:
    """Compute the same as `push_layer`, by a product with the whole graph."""
    (offsets, neighbours, _), (nodes, values), count = graph, vector, ZERO
    for place in range(np.uint64(len(nodes))):
        dense[nodes[place], 0] = values[place]
    for node in range(np.uint64(len(accumulator))):
        store(accumulator, node, neighbour_sum(offsets, neighbours, None, dense, node, (0,)))
    for node in range(np.uint64(len(accumulator))):
        is_reached = accumulator[node] != 0
        touched[count], accumulator[node], dense[node, 0] = node, accumulator[node] if is_reached else UNTOUCHED, 0.0
        count += np.uint64(is_reached)
    return count


@inline
def _subtract(
    factor: float, vector: Vector, degrees: np.ndarray, accumulator: np.ndarray, touched: np.ndarray, count: np.uint64
) -> np.uint64:
    """Subtract `factor` times the vector from the accumulator. Return the new count of touched nodes."""
    nodes, values = vector
    for place in range(np.uint64(len(nodes))):
        node = nodes[place]
        before = accumulator[node]
        accumulator[node] = (before + 0.0) - factor * degrees[node] * values[place]
        touched[count] = node
        count += np.uint64(is_minus_zero(before))
    return count


@inline
def _inner_product(accumulator: np.ndarray, vector: Vector) -> float:
    (nodes, values), total = vector, 0.0
    for place in range(np.uint64(len(nodes))):
        total += accumulator[nodes[place]] * values[place]
    return total


@inline
def _take_all(accumulator: np.ndarray, touched: np.ndarray, degrees: np.ndarray, into: Vector) -> float:
    """Move w into a list, and return |w|."""
    (nodes, values), square = into, 0.0
    for place in range(np.uint64(len(touched))):
        node = touched[place]
        held = take(accumulator, node)
        value = held / degrees[node]
        nodes[place], values[place] = node, value
        square += held * value
    return np.sqrt(square)


@inline
def _scale_and_keep(
    untruncated: Vector, scale: float, r_max: float, degrees: np.ndarray, into: Vector
) -> tuple[np.int64, int]:
    """Scale a list, and copy its entries above r_max. Returns their count and their sum of degrees."""
    (nodes, values), (kept_nodes, kept_values), count, volume = untruncated, into, ZERO, 0
    for place in range(np.uint64(len(nodes))):
        node, value = nodes[place], values[place] * scale
        # Always written and only sometimes counted, as in `push_layer`.
        values[place], kept_nodes[count], kept_values[count] = value, node, value
        count += np.uint64(abs(value) > r_max)
    for place in range(count):
        volume += int(degrees[kept_nodes[place]])
    return np.int64(count), volume


@kernel
def listed_step(
    graph: Csr, degrees: np.ndarray, lists: Lists, row: int, beta: float, r_max: float, gathers: bool
) -> tuple[float, float]:
    """Take a step from a_i in `row`, and return alpha_i and beta_(i+1). a_(i+1) replaces a_(i-1) in the other row."""
    nodes, values, counts, accumulator, touched, dense = lists
    other = 1 - row
    kept = nodes[row, : counts[row]], values[row, : counts[row]]
    if gathers:
        count = _gather_layer(graph, kept, dense, accumulator, touched)
    else:
        count = np.uint64(push_layer(graph.offsets, graph.neighbours, None, kept[0], kept[1], accumulator, touched)[0])
    earlier = nodes[other, : counts[other]], values[other, : counts[other]]
    count = _subtract(beta, earlier, degrees, accumulator, touched, count)
    alpha = _inner_product(
        accumulator, (nodes[UNTRUNCATED, : counts[UNTRUNCATED]], values[UNTRUNCATED, : counts[UNTRUNCATED]])
    )
    count = _subtract(alpha, kept, degrees, accumulator, touched, count)
    counts[UNTRUNCATED] = count
    untruncated = nodes[UNTRUNCATED, :count], values[UNTRUNCATED, :count]
    beta = _take_all(accumulator, touched[:count], degrees, untruncated)
    scale = 1 / beta if beta > 0 else 0.0
    counts[other], counts[VOLUME] = _scale_and_keep(untruncated, scale, r_max, degrees, (nodes[other], values[other]))
    return alpha, beta
