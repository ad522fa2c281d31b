"""Random walks in lock step. Many walkers each take one step at a time, so that their cache misses overlap."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import overload

from bisper.kernels.jit import inline, kernel
from bisper.kernels.machine import ONE, prefetch
from bisper.kernels.randomness import Stream, draw_below, draw_fraction

# What a walk collects at each node: an array over all nodes, or (s, value at s, t, value at t) and 0 elsewhere.
NodeValues = np.ndarray | tuple[int, float, int, float]

BLOCK = 128  # walkers whose state stays in the first-level cache


def value_at(values: NodeValues, node: int) -> float:
    raise NotImplementedError("only kernels can call value_at")


@overload(value_at, jit_options={"forceinline": True, "_nrt": False})
def _value_at(values, node):  # type: ignore[no-untyped-def]  # numba wants the lambdas' very signature
    if isinstance(values, types.Array):
        return lambda values, node: values[node]
    return lambda values, node: values[1] * (node == values[0]) + values[3] * (node == values[2])


@inline
def draw_edge(offsets: np.ndarray, cumulative: np.ndarray | None, node: int, state: np.uint64) -> tuple[Any, Any]:
    """Draw one of the node's edges: uniformly, or by weight if `cumulative` holds each row's running sums."""
    return draw_between(offsets[node], offsets[node + ONE], cumulative, state)


@inline
def draw_between(first: np.uint64, end: np.uint64, cumulative: np.ndarray | None, state: np.uint64) -> tuple[Any, Any]:
    if cumulative is None:
        place, state = draw_below(end - first, state)
        return first + place, state
    last = end - ONE
    fraction, state = draw_fraction(state)
    wanted = fraction * cumulative[last]
    while first < last:
        middle = (first + last) >> ONE
        if cumulative[middle] <= wanted:
            first = middle + ONE
        else:
            last = middle
    return first, state


@inline
def step_walkers(
    offsets: np.ndarray,
    neighbours: np.ndarray,
    cumulative: np.ndarray | None,
    nodes: np.ndarray,
    edges: np.ndarray,
    state: np.uint64,
) -> np.uint64:
    """Move every walker in `nodes` one step: draw all edges, then follow them. `edges` is scratch space."""
    for walker in range(len(nodes)):
        edge, state = draw_edge(offsets, cumulative, nodes[walker], state)
        edges[walker] = edge
        prefetch(neighbours, edge)
    for walker in range(len(nodes)):
        node = neighbours[edges[walker]]
        nodes[walker] = node
        prefetch(offsets, node)
    return state


@kernel
def paired_walks(
    offsets: np.ndarray,
    neighbours: np.ndarray,
    values: NodeValues,
    s: int,
    t: int,
    skipped: int,
    steps: int,
    count: int,
    stream: Stream,
) -> tuple[float, float]:
    """Return the sum and the sum of squares of `count` samples of Z = sum over i in (skipped,
    steps] of w(S_i) - w(T_i).
    """
    all_nodes, edges, sums = np.empty(BLOCK, np.uint32), np.empty(BLOCK, np.uint64), np.empty(BLOCK)
    state, total, squares = stream[0], 0.0, 0.0
    for done in range(0, count, BLOCK // 2):
        pairs = min(BLOCK // 2, count - done)
        nodes = all_nodes[: 2 * pairs]
        for walker in range(2 * pairs):
            nodes[walker] = s if walker < pairs else t
            sums[walker] = 0.0
        for step in range(steps):
            state = step_walkers(offsets, neighbours, None, nodes, edges, state)
            if step >= skipped:
                for walker in range(2 * pairs):
                    sums[walker] += value_at(values, nodes[walker])
        for walker in range(pairs):
            sample = sums[walker] - sums[pairs + walker]
            total += sample
            squares += sample * sample
    stream[0] = state
    return total, squares


@kernel
def running_row_sums(offsets: np.ndarray, weights: np.ndarray) -> np.ndarray:
    cumulative = np.empty(len(weights))
    for node in range(len(offsets) - 1):
        total = 0.0
        for edge in range(offsets[node], offsets[node + 1]):
            total += weights[edge]
            cumulative[edge] = total
    return cumulative
