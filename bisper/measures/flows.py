"""The currents that potentials drive through edges and nodes.

Across a strong edge, a current is a large conductance times the difference of two nearly equal potentials. So
potentials may be double-doubles: the sum of `high` and a far smaller `low`, whose differences are taken apart.
"""

from typing import Any, NamedTuple

import numpy as np

from bisper.graph.network import Network
from bisper.kernels.jit import kernel
from bisper.kernels.lanes import load, magnitude, store, width_of, zeros
from bisper.kernels.machine import ONE, ROUNDOFF


class Potentials(NamedTuple):
    """A row for each node, and a column for each solve."""

    high: np.ndarray
    low: np.ndarray | None = None

    def plus(self, correction: np.ndarray) -> "Potentials":
        """Add by Knuth's two-sum, which keeps what the addition to `high` loses."""
        term = correction if self.low is None else correction + self.low
        high = self.high + term
        taken = high - self.high
        return Potentials(high, (self.high - (high - taken)) + (term - taken))

    def column(self, lane: int) -> "Potentials":
        high, low = (None if part is None else np.ascontiguousarray(part[:, lane : lane + 1]) for part in self)
        assert high is not None
        return Potentials(high, low)

    def above(self, reference: int) -> np.ndarray:
        """Return the first column's voltages from each node to a reference."""
        voltages = self.high[:, 0] - self.high[reference, 0]
        return voltages if self.low is None else voltages + (self.low[:, 0] - self.low[reference, 0])


def inflows(network: Network, potentials: Potentials) -> tuple[np.ndarray, np.ndarray]:
    """Return -Lx, and for each column a bound on the 1-norm of its rounding error."""
    net, roundings = np.empty(potentials.high.shape), np.zeros((1, potentials.high.shape[1]))
    _inflows(*network.csr, *potentials, net, roundings, width_of(net))
    return net, 1.01 * ROUNDOFF * roundings[0]


def throughputs(network: Network, potentials: Potentials) -> np.ndarray:
    """Return half the sum of the absolute currents on each node's edges, for each column."""
    found = np.empty(potentials.high.shape)
    _throughputs(*network.csr, *potentials, found, width_of(found))
    return found


def edge_flows(network: Network, potentials: Potentials) -> np.ndarray:
    """Return the first column's current on each edge, from its lower node to its higher, in the order of `edges_of`."""
    found = np.empty(len(network.neighbours) // 2)
    _edge_flows(*network.csr, *potentials, found)
    return found


def node_flows(network: Network, flows: np.ndarray) -> np.ndarray:
    """Return two rows, with each node's total inflow and total outflow, given what `edge_flows` returns."""
    found = np.zeros((2, network.node_count))
    _node_flows(network.offsets, network.neighbours, flows, found[0], found[1])
    return found


def column_sums(rows: np.ndarray) -> np.ndarray:
    """Return two rows, with each column's sum and its 1-norm. numpy is slow along the long axis of narrow rows."""
    sums = np.zeros((2, rows.shape[1]))
    _column_sums(rows, sums, width_of(rows))
    return sums


@kernel
def _inflows(
    offsets: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray | None,
    high: np.ndarray,
    low: np.ndarray | None,
    net: np.ndarray,
    roundings: np.ndarray,
    width: Any,
) -> None:
    total = zeros(width)
    for node in range(np.uint64(len(high))):
        here, inflow, sizes = load(high, node, width), zeros(width), zeros(width)
        for edge in range(offsets[node], offsets[node + ONE]):
            rise = load(high, neighbours[edge], width) - here
            size = magnitude(rise)
            if low is not None:
                rest = load(low, neighbours[edge], width) - load(low, node, width)
                rise, size = rise + rest, size + magnitude(rest)
            weight = 1.0 if weights is None else weights[edge]
            inflow += rise * weight
            sizes += size * weight
        store(net, node, inflow)
        total += sizes * (np.int64(offsets[node + ONE] - offsets[node]) + 4)
    store(roundings, 0, total)


@kernel
def _throughputs(
    offsets: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray | None,
    high: np.ndarray,
    low: np.ndarray | None,
    found: np.ndarray,
    width: Any,
) -> None:
    for node in range(np.uint64(len(high))):
        here, total = load(high, node, width), zeros(width)
        for edge in range(offsets[node], offsets[node + ONE]):
            rise = load(high, neighbours[edge], width) - here
            if low is not None:
                rise += load(low, neighbours[edge], width) - load(low, node, width)
            total += magnitude(rise) * (1.0 if weights is None else weights[edge])
        store(found, node, total * 0.5)


@kernel
def _edge_flows(
    offsets: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray | None,
    high: np.ndarray,
    low: np.ndarray | None,
    found: np.ndarray,
) -> None:
    place = 0
    for node in range(np.uint64(len(high))):
        for edge in range(offsets[node], offsets[node + ONE]):
            other = neighbours[edge]
            if other > node:
                drop = high[node, 0] - high[other, 0]
                if low is not None:
                    drop += low[node, 0] - low[other, 0]
                found[place] = drop if weights is None else drop * weights[edge]
                place += 1


@kernel
def _node_flows(
    offsets: np.ndarray, neighbours: np.ndarray, flows: np.ndarray, inflow: np.ndarray, outflow: np.ndarray
) -> None:
    place = 0
    for node in range(np.uint64(len(inflow))):
        for edge in range(offsets[node], offsets[node + ONE]):
            other = neighbours[edge]
            if other > node:
                forward = max(flows[place], 0.0)
                backward = forward - flows[place]
                outflow[node] += forward
                inflow[other] += forward
                inflow[node] += backward
                outflow[other] += backward
                place += 1


@kernel
def _column_sums(rows: np.ndarray, sums: np.ndarray, width: Any) -> None:
    total = norm = zeros(width)
    for node in range(np.uint64(len(rows))):
        row = load(rows, node, width)
        total, norm = total + row, norm + magnitude(row)
    store(sums, 0, total)
    store(sums, 1, norm)
