"""A bound on the error of any potentials x, with no eigenvalue.

With the residual r = b - Lx, the squared error of x in the energy norm is r'L^+ r. By Thomson's principle that is at
most the energy of any flow that routes r. For b = e_s - e_t it also brackets the resistance, since
R = 2 b'x - x'Lx + r'L^+ r.

One such flow follows a spanning tree. Another goes through a breadth-first order from its end, and splits each node's
current among all its earlier neighbours. That one takes a pass over the edges, and usually has far less energy.

Rounding adds an unknown current at each node. Routed to the root, its energy norm is at most its size times the square
root of the resistance of that path.
"""

from typing import Any, NamedTuple

import numpy as np

from bisper.graph.network import Network
from bisper.kernels.jit import kernel
from bisper.kernels.lanes import load, magnitude, store, width_of, zeros
from bisper.kernels.machine import ONE, ROUNDOFF, prefetch
from bisper.kernels.products import neighbour_sum
from bisper.solver.forests import Levels, SpanningForest

_AHEAD = 6  # the nodes by which rows are fetched in advance


class Certificate(NamedTuple):
    """One number for each right-hand side."""

    energy: np.ndarray  # x'Lx
    energy_rounding: np.ndarray  # a bound on its rounding error
    gap: np.ndarray  # at least r'L^+ r


def certify(
    network: Network,
    routes: Levels | SpanningForest,
    potentials: np.ndarray,
    rhs: np.ndarray,
    rhs_error: np.ndarray,
    scratch: np.ndarray,
) -> Certificate:
    """Bound the error of `potentials`, and replace `rhs` by the residual.

    `rhs_error` bounds the 1-norm of the error that each right-hand side already holds.
    """
    width, forest = width_of(potentials), routes.forest if isinstance(routes, Levels) else routes
    twice_energy, energy_roundings, residual_roundings = sums = np.zeros((3, len(width)))
    _subtract_flows(*network.csr, forest.distance, potentials, rhs, sums, width)
    routed_energy, routing_roundings = sums = np.zeros((2, len(width)))
    if isinstance(routes, Levels):
        scratch.fill(0.0)
        _route_over_edges(*network.csr, forest.order, routes.inverse_earlier, rhs, scratch, sums, width)
        routing_roundings *= (network.longest_row + 6) * forest.distance.max()
    else:
        np.copyto(scratch, rhs)
        _route_along_tree(*forest, scratch, sums, width)
    slack = 1 + ROUNDOFF * (4 * len(rhs) + 8)
    rounding = ROUNDOFF * (residual_roundings + routing_roundings)
    if rhs_error.any():
        rounding += rhs_error * forest.distance.max()
    gap = (slack * (np.sqrt(routed_energy) + rounding)) ** 2
    return Certificate(twice_energy / 2, ROUNDOFF * energy_roundings / 2, gap)


@kernel
def _subtract_flows(
    offsets: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray | None,
    distance: np.ndarray,
    potentials: np.ndarray,
    rhs: np.ndarray,
    sums: np.ndarray,
    width: Any,
) -> None:
    """Subtract Lx from `rhs`. `sums` gets 2 x'Lx, and bounds on its rounding and on the residual's, in roundoffs."""
    energy = lost = energy_roundings = residual_roundings = zeros(width)
    for node in range(np.uint64(len(potentials))):
        here, outflow, power, throughput = load(potentials, node, width), zeros(width), zeros(width), zeros(width)
        for edge in range(offsets[node], offsets[node + ONE]):
            drop = here - load(potentials, neighbours[edge], width)
            flow = drop if weights is None else drop * weights[edge]
            outflow += flow
            power += flow * drop
            throughput += magnitude(flow)
        store(rhs, node, load(rhs, node, width) - outflow)
        operations = np.int64(offsets[node + ONE] - offsets[node]) + 6
        energy_roundings += power * operations
        residual_roundings += throughput * (operations * distance[node])
        # This is Kahan's summation.
        term = power - lost
        summed = energy + term
        lost, energy = (summed - energy) - term, summed
    store(sums, 0, energy)
    store(sums, 1, energy_roundings)
    store(sums, 2, residual_roundings)


@kernel
def _route_along_tree(
    order: np.ndarray,
    parent: np.ndarray,
    resistance: np.ndarray,
    distance: np.ndarray,
    currents: np.ndarray,
    sums: np.ndarray,
    width: Any,
) -> None:
    """Send all currents to the roots. `sums` gets that flow's energy, and a bound on its rounding, in roundoffs."""
    energy = roundings = zeros(width)
    for node in order[::-1]:
        flow = load(currents, node, width)
        energy += flow * flow * resistance[node]
        gathered = load(currents, parent[node], width) + flow
        # The node's own residual was rounded too, and is at most its flow plus the sums that were counted before.
        roundings += (magnitude(gathered) + magnitude(flow) * 2.0) * distance[node]
        store(currents, parent[node], gathered)
    store(sums, 0, energy)
    store(sums, 1, roundings)


@kernel
def _route_over_edges(
    offsets: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray | None,
    order: np.ndarray,
    inverse_earlier: np.ndarray,
    currents: np.ndarray,
    drops: np.ndarray,
    sums: np.ndarray,
    width: Any,
) -> None:
    """Like `_route_along_tree`, but the second sum is the size of all currents that were added up.

    A node sends its drop times the weight over each edge to an earlier node. `drops` starts as zeros, so a sum over all
    of a node's neighbours is what the later ones send to it.
    """
    energy = sizes = zeros(width)
    for place in range(len(order) - 1, -1, -1):
        later, sooner, node = order[max(place - 2 * _AHEAD, 0)], order[max(place - _AHEAD, 0)], order[place]
        prefetch(offsets, np.uint64(later))
        prefetch(currents, np.uint64(sooner) * np.uint64(len(width)))
        prefetch(neighbours, offsets[sooner])
        own = load(currents, node, width)
        flow = own + neighbour_sum(offsets, neighbours, weights, drops, node, width)
        drop = flow * inverse_earlier[place]
        store(drops, node, drop)
        energy += flow * drop
        sizes += magnitude(own) + magnitude(flow) * 2.0
    store(sums, 0, energy)
    store(sums, 1, sizes)
