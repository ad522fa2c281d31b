"""One layer of the walk from s and of the walk from t, as short lists or as one dense array."""

from typing import NamedTuple

import numpy as np

from bisper.kernels.csr import Csr
from bisper.kernels.jit import inline, kernel
from bisper.kernels.pushes import push_layer, take

# The columns of a layer's profile, which has a row for each of the two walks.
LARGEST, SECOND, VOLUME = range(3)


class Lists(NamedTuple):
    """The first three have a row for each walk. The last two are scratch, as in `empty_layer`."""

    nodes: np.ndarray
    values: np.ndarray  # degree-normalised
    counts: np.ndarray
    mass: np.ndarray
    touched: np.ndarray


@inline
def _rank(value: float, largest: float, second: float) -> tuple[float, float]:
    return max(largest, value), max(second, min(largest, value))


@kernel
def advance_lists(graph: Csr, degrees: np.ndarray, lists: Lists, s: int, t: int, profile: np.ndarray) -> float:
    """Advance both walks on an unweighted graph. Returns the new layer's term a_l."""
    offsets, neighbours, _ = graph
    nodes, values, counts, mass, touched = lists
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
