"""Bounds on R from any potentials x, with no eigenvalue.

With b = e_s - e_t and r = b - Lx, R = 2 b'x - x'Lx + r'L^+ r. By Thomson's principle the last term lies between 0
and the energy of any flow that meets the demands r, such as the one along a spanning tree.
"""

from typing import Any, NamedTuple

import numpy as np

from bisper.graph.network import Network
from bisper.kernels.jit import kernel
from bisper.kernels.lanes import load, magnitude, store, width_of, zeros
from bisper.kernels.machine import ONE, ROUNDOFF
from bisper.solver.forests import SpanningForest


class Bounds(NamedTuple):
    """Per lane, R lies in [value - rounding, value + gap + rounding]."""

    value: np.ndarray
    gap: np.ndarray
    rounding: np.ndarray


@kernel
def _subtract_flows(
    offsets: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray | None,
    potentials: np.ndarray,
    demands: np.ndarray,
    sums: np.ndarray,
    width: Any,
) -> None:
    """demands -= Lx. `sums` gets 2 x'Lx, and the roundings that it and the demands can hold, over the roundoff."""
    energy = lost = energy_roundings = flow_roundings = zeros(width)
    for node in range(np.uint64(len(potentials))):
        here, outflow, spent, traffic = load(potentials, node, width), zeros(width), zeros(width), zeros(width)
        for edge in range(offsets[node], offsets[node + ONE]):
            drop = here - load(potentials, neighbours[edge], width)
            flow = drop if weights is None else drop * weights[edge]
            outflow += flow
            spent += flow * drop
            traffic += magnitude(flow)
        store(demands, node, load(demands, node, width) - outflow)
        operations = np.int64(offsets[node + ONE] - offsets[node]) + 6
        energy_roundings += spent * operations
        flow_roundings += traffic * operations
        # Kahan's summation.
        term = spent - lost
        summed = energy + term
        lost, energy = (summed - energy) - term, summed
    store(sums, 0, energy)
    store(sums, 1, energy_roundings)
    store(sums, 2, flow_roundings)


@kernel
def _route(
    order: np.ndarray, parent: np.ndarray, resistance: np.ndarray, demands: np.ndarray, sums: np.ndarray, width: Any
) -> None:
    """Send all demands to the roots. `sums` gets that flow's energy, and the size of the partial sums on the way."""
    energy = roundings = zeros(width)
    for node in order[::-1]:
        flow = load(demands, node, width)
        energy += flow * flow * resistance[node]
        gathered = load(demands, parent[node], width) + flow
        roundings += magnitude(gathered) + magnitude(flow)
        store(demands, parent[node], gathered)
    store(sums, 0, energy)
    store(sums, 1, roundings)


def _gap(forest: SpanningForest, residuals: np.ndarray, flow_roundings: np.ndarray) -> np.ndarray:
    energy, roundings = sums = np.zeros((2, residuals.shape[1]))
    _route(*forest, residuals.copy(), sums, width_of(residuals))
    # No tree edge's flow is off by more than all rounding errors in the demands and their sums together.
    flow_error = ROUNDOFF * (flow_roundings + roundings)
    routing = np.sqrt(energy * (1 + ROUNDOFF * (len(residuals) + 4)))
    return (routing + flow_error * np.sqrt(forest.resistance.sum())) ** 2


def certify(
    network: Network, forest: SpanningForest, pairs: np.ndarray, potentials: np.ndarray, residuals: np.ndarray
) -> Bounds:
    """Bounds for each lane's pair. Leaves the true residuals b - Lx in `residuals`."""
    lanes, (s, t) = np.arange(len(pairs)), pairs.T
    residuals.fill(0.0)
    residuals[s, lanes], residuals[t, lanes] = 1.0, -1.0
    twice_energy, energy_roundings, flow_roundings = sums = np.zeros((3, potentials.shape[1]))
    _subtract_flows(*network.csr, potentials, residuals, sums, width_of(potentials))
    gap = _gap(forest, residuals, flow_roundings)
    voltage = potentials[s, lanes] - potentials[t, lanes]
    rounding = ROUNDOFF * (energy_roundings[lanes] / 2 + 3 * np.abs(voltage))
    return Bounds(2 * voltage - twice_energy[lanes] / 2, gap[lanes], rounding)


def energy_of_error(
    network: Network, forest: SpanningForest, potentials: np.ndarray, demands: np.ndarray, roundings: np.ndarray
) -> np.ndarray:
    """At least r'L^+ r in each lane, for any demands. They become the residuals r.

    `roundings` bounds the sum of the errors that a lane's demands already hold, over the roundoff.
    """
    sums = np.zeros((3, potentials.shape[1]))
    _subtract_flows(*network.csr, potentials, demands, sums, width_of(potentials))
    return _gap(forest, demands, sums[2] + roundings)
