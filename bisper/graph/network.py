"""A graph's arrays in the form that the kernels take."""

from collections.abc import Callable
from functools import cached_property, wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from bisper.errors import BisperError
from bisper.graph import Graph
from bisper.kernels.csr import Csr
from bisper.kernels.sums import run_sums
from bisper.kernels.walks import NodeValues, running_row_sums
from bisper.system.pages import on_large_pages

Owner = TypeVar("Owner")
Derived = TypeVar("Derived")
WEIGHT_LIMIT = 1e100  # so that no square of a weight or a potential leaves the range of a double


def once_for_each(derive: Callable[[Owner], Derived]) -> Callable[[Owner], Derived]:
    """Remember a result while its owner, such as a graph, lives. The result must not refer to the owner."""
    results: WeakKeyDictionary[Owner, Derived] = WeakKeyDictionary()

    @wraps(derive)
    def remembered(owner: Owner) -> Derived:
        # Of two threads that both derive a result, the first one's stands.
        return results[owner] if owner in results else results.setdefault(owner, derive(owner))

    return remembered


def row_sums(offsets: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
    sums = np.diff(offsets).astype(np.float64)
    if weights is not None:
        filled = np.flatnonzero(sums)
        sums[filled] = run_sums(weights, offsets[filled].astype(np.int64))
    return sums


class Network:
    """Unsigned offsets, and degrees that follow the weights."""

    def __init__(self, graph: Graph) -> None:
        self.node_count = graph.node_count
        self.offsets = on_large_pages(graph.offsets.view(np.uint64))
        self.neighbours = on_large_pages(graph.neighbours)
        self.weights = graph.weights
        lightest, heaviest = (1.0, 1.0) if self.weights is None else (self.weights.min(), self.weights.max())
        if not 1 / WEIGHT_LIMIT <= lightest <= heaviest <= WEIGHT_LIMIT:
            raise BisperError("conductances must lie between 1e-100 and 1e100. Scale them: R scales by the inverse.")
        self.lightest, self.heaviest = float(lightest), float(heaviest)
        self.is_uniform = self.lightest == self.heaviest  # then walks need no weights, whatever their unit
        self.csr = Csr(self.offsets, self.neighbours, self.weights)
        self.product_work = len(self.neighbours) + self.node_count
        self.degrees = row_sums(self.offsets, self.weights)

    def endpoint_values(self, s: int, t: int) -> NodeValues:
        """D^-1 (e_s - e_t), for walks to collect."""
        return s, 1 / self.degrees.item(s), t, -1 / self.degrees.item(t)

    @cached_property
    def inverse_degrees(self) -> np.ndarray:
        """0 for an isolated node."""
        return np.divide(1.0, self.degrees, out=np.zeros(self.node_count), where=self.degrees > 0)

    @cached_property
    def longest_row(self) -> int:
        return int(np.diff(self.offsets).max(initial=0))

    @cached_property
    def cumulative_weights(self) -> np.ndarray | None:
        return None if self.is_uniform else running_row_sums(self.offsets, self.weights)


@once_for_each
def network_of(graph: Graph) -> Network:
    return Network(graph)
