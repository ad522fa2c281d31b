"""One layer of the walk from s and of the walk from t, as short lists or as one dense array."""

import numpy as np

from bisper.kernels.jit import inline, kernel
from bisper.kernels.pushes import push_layer, take

# The columns of a layer's profile, which has a row for each of the two walks.
LARGEST, SECOND, VOLUME = range(3)


@inline
def _rank(value: float, largest: float, second: float) -> tuple[float, float]:
    return max(largest, value), max(second, min(largest, value))


@kernel
def advance_lists(
    offsets: np.ndarray,
    neighbours: np.ndarray,
    degrees: np.ndarray,
    nodes: np.ndarray,
    values: np.ndarray,
    counts: np.ndarray,
    mass: np.ndarray,
    touched: np.ndarray,
    s: int,
    t: int,
    profile: np.ndarray,
) -> float:
    """Advance both walks' lists of nodes and degree-normalised values. Returns the new layer's term a_l."""
    term = 0.0
    for side in range(2):
        count = counts[side]
        count, _ = push_layer(offsets, neighbours, None, nodes[side, :count], values[side, :count], mass, touched)
        term += (mass[s] / degrees[s] - mass[t] / degrees[t]) * (1 - 2 * side)
        largest = second = volume = 0.0
        for place in range(count):
            node = touched[place]
            value = take(mass, node) / degrees[node]
            nodes[side, place], values[side, place] = node, value
            largest, second = _rank(value, largest, second)
            volume += degrees[node]
        counts[side] = count
        profile[side, LARGEST], profile[side, SECOND], profile[side, VOLUME] = largest, second, volume
    return term


@kernel
def profile_rows(rows: np.ndarray, degrees: np.ndarray, profile: np.ndarray) -> None:
    for side in range(2):
        largest = second = 0.0
        volume = 0
        for node in range(len(rows)):
            value = rows[node, side]
            if value > second:
                largest, second = _rank(value, largest, second)
            volume += np.int64(degrees[node]) * (value > 0)
        profile[side, LARGEST], profile[side, SECOND], profile[side, VOLUME] = largest, second, volume
