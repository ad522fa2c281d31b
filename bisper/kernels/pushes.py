"""Forward push of one layer (the paper's Algorithm 1), in time that follows the edges pushed."""

from typing import NamedTuple

import numpy as np

from bisper.kernels.jit import inline
from bisper.kernels.machine import ONE, ZERO, is_minus_zero

# No sum of non-zero increments is -0.0, so it tells an untouched node from one whose increments have cancelled.
UNTOUCHED = -0.0


def empty_layer(node_count: int) -> tuple[np.ndarray, np.ndarray]:
    """Allocate the `mass` and `touched` arrays of `push_layer`."""
    return np.full(node_count, UNTOUCHED), np.empty(node_count + 1, np.uint32)


class Frontier(NamedTuple):
    """The layer that is being gathered, as in `empty_layer`, and the list that is pushed into it."""

    mass: np.ndarray
    touched: np.ndarray
    nodes: np.ndarray
    increments: np.ndarray


def empty_frontier(node_count: int) -> Frontier:
    return Frontier(*empty_layer(node_count), np.empty(node_count, np.uint32), np.empty(node_count))


@inline
def push_layer(
    offsets: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray | None,
    nodes: np.ndarray,
    increments: np.ndarray,
    mass: np.ndarray,
    touched: np.ndarray,
) -> tuple[np.int64, np.int64]:
    """Add each node's increment, which is its mass over its degree, to the mass of its neighbours.

    Returns the number of nodes listed in `touched`, which the caller must `take`, and of edges pushed.
    """
    count = edges = ZERO
    for place in range(len(nodes)):
        first, end = offsets[nodes[place]], offsets[nodes[place] + ONE]
        increment = increments[place]
        edges += end - first
        for edge in range(first, end):
            neighbour = neighbours[edge]
            before = mass[neighbour]
            # Adding 0.0 turns a product that underflows to -0.0 into 0.0.
            mass[neighbour] = before + (increment if weights is None else increment * weights[edge] + 0.0)
            # Always written and only sometimes counted, since a branch here could not be predicted.
            touched[count] = neighbour
            count += np.uint64(is_minus_zero(before))
    return np.int64(count), np.int64(edges)


@inline
def take(mass: np.ndarray, node: int) -> float:
    held = mass[node]
    mass[node] = UNTOUCHED
    return held
