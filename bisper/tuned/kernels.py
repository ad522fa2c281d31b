"""The loops of the tuned BiSPER: one signed push, and walks in lock step over one dense array of residues.

W(v) is the sum of r(v) / d(v) over the layers that still count. Each residue is logged with the value of W that it
replaced, so swapping a layer's entries with W takes that layer out exactly, and swapping again puts it back.
Masses, W and the log go by the local numbers of a patch.
"""

from typing import NamedTuple

import numpy as np

from bisper.kernels.csr import Csr
from bisper.kernels.jit import inline, kernel
from bisper.kernels.machine import ZERO, unlikely
from bisper.kernels.patch import SOURCE, TARGET, Patch, restart, to_rows
from bisper.kernels.pushes import UNTOUCHED, Frontier, push_layer, take
from bisper.kernels.randomness import Stream
from bisper.kernels.walks import BLOCK, step_walkers

# The entries of a push's `progress` and `totals`.
LAYER, TOUCHED, EDGES, VISITS = range(4)
EXACT_PART, LARGEST, BOUND, ENERGY = range(4)


class Log(NamedTuple):
    """W, and the residues that it sums, layer after layer."""

    w: np.ndarray
    nodes: np.ndarray
    values: np.ndarray
    layer_starts: np.ndarray


class Tally(NamedTuple):
    """What a push carries from one call to the next."""

    progress: np.ndarray
    totals: np.ndarray


class Walkway(NamedTuple):
    """The graph as walks see it."""

    offsets: np.ndarray
    neighbours: np.ndarray
    cumulative: np.ndarray | None  # as in `draw_edge`
    local_of: np.ndarray


@inline
def _swap(w: np.ndarray, log_nodes: np.ndarray, log_values: np.ndarray, first: int, end: int) -> None:
    for entry in range(np.uint64(first), np.uint64(end)):
        node = log_nodes[entry]
        w[node], log_values[entry] = log_values[entry], w[node]


@kernel
def start_query(patch: Patch, inverse_degrees: np.ndarray, s: int, t: int, mass: np.ndarray, w: np.ndarray) -> None:
    _wipe(patch, mass, w)
    restart(patch, inverse_degrees, s, t)


@inline
def _wipe(patch: Patch, mass: np.ndarray, w: np.ndarray) -> None:
    for local in range(patch.used[0]):
        mass[local], w[local] = UNTOUCHED, 0.0


@inline
def _sort_out(
    patch: Patch, frontier: Frontier, count: int, r_max: float, log: Log, logged: np.uint64
) -> tuple[np.uint64, np.uint64]:
    """List a layer's shares above r_max and log the others. Returns where the two lists end."""
    mass, touched, nodes, shares = frontier.mass, frontier.touched[:count], frontier.nodes, frontier.shares
    log_nodes, log_values = log.nodes, log.values
    # Two short loops overlap their loads far better than one long one.
    for place in range(len(touched)):
        shares[place] = take(mass, touched[place]) * patch.inverse_degrees[touched[place]]
    pushed = ZERO
    for place in range(len(touched)):
        node, share = touched[place], shares[place]
        # Both lists are written and one is counted, since a branch here could not be predicted.
        nodes[pushed], shares[pushed], log_nodes[logged], log_values[logged] = node, share, node, share
        large = abs(share) > r_max
        pushed, logged = pushed + np.uint64(large), logged + np.uint64(not large)
    return pushed, logged


@kernel
def signed_push(
    graph: Csr,
    inverse_degrees: np.ndarray,
    patch: Patch,
    frontier: Frontier,
    log: Log,
    length: int,
    r_max: float,
    tally: Tally,
    most_edges: int,
) -> None:
    """Push e_s - e_t wherever |r(v)| / d(v) > r_max. Returns early when a log is full or `most_edges` are pushed.

    EXACT_PART gathers the reserves' part of R_L and the walks' step 0. BOUND gathers max |W| over the layers done.
    ENERGY is the sum of d(v) W(v)^2.
    """
    mass, touched, nodes, shares = frontier
    w, log_nodes, log_values, layer_starts = log
    progress, totals = tally
    rows, columns, weights, local_inverses = patch.offsets, patch.neighbours, patch.weights, patch.inverse_degrees
    layer, count, edges, visits = progress
    if visits == 0:
        _wipe(patch, mass, w)
        mass[SOURCE], mass[TARGET], touched[0], touched[1], count = 1.0, -1.0, SOURCE, TARGET, 2
    logged, largest, last_edge = np.uint64(layer_starts[layer]), totals[LARGEST], edges + most_edges
    while count > 0 and edges < last_edge:
        if np.int64(logged) + count > len(log_nodes) or layer + 1 >= len(layer_starts):
            break
        totals[EXACT_PART] += mass[SOURCE] * local_inverses[SOURCE] - mass[TARGET] * local_inverses[TARGET]
        visits += count
        if layer == length:
            count = 0
            break
        pushed, end = _sort_out(patch, frontier, count, r_max, log, logged)
        for entry in range(logged, end):
            node = log_nodes[entry]
            w[node], log_values[entry] = w[node] + log_values[entry], w[node]
            if unlikely(abs(w[node]) > largest):
                largest = abs(w[node])
        logged = end
        totals[BOUND] += largest
        layer += 1
        layer_starts[layer] = logged
        to_rows(graph, inverse_degrees, patch, nodes[:pushed])
        count, more = push_layer(rows, columns, weights, nodes[:pushed], shares, mass, touched)
        edges += more
    progress[LAYER], progress[TOUCHED], progress[EDGES], progress[VISITS] = layer, count, edges, visits
    energy = 0.0
    for local in range(1, patch.used[0]):
        energy += w[local] ** 2 / local_inverses[local]
    totals[LARGEST], totals[ENERGY] = largest, energy


@kernel
def residue_walks(
    walkway: Walkway, log: Log, layers: int, taken_out: bool, s: int, t: int, length: int, count: int, stream: Stream
) -> tuple[float, float, float]:
    """Walk `count` times from s and from t. At step l a walk collects W over the layers 0..L-l.

    A sample is a walk from s less a walk from t, and its square is the sum of the two walks' squares. Returns the sums
    of samples, of squares, and of their products. All layers end up taken out of W.
    """
    offsets, neighbours, cumulative, local_of = walkway
    w, log_nodes, log_values, layer_starts = log
    if taken_out:
        for layer in range(layers):
            _swap(w, log_nodes, log_values, layer_starts[layer], layer_starts[layer + 1])
    walkers, sums, edges = np.empty(2 * count, np.uint32), np.zeros(2 * count), np.empty(BLOCK, np.uint64)
    for walker in range(2 * count):
        walkers[walker] = s if walker < count else t
    state = stream[0]
    for layer in range(length - 1, -1, -1):
        for first in range(0, 2 * count, BLOCK):
            block, block_sums = walkers[first : first + BLOCK], sums[first : first + BLOCK]
            state = step_walkers(offsets, neighbours, cumulative, block, edges, state)
            for walker in range(len(block)):
                block_sums[walker] += w[local_of[block[walker]]]
        if layer < layers:
            _swap(w, log_nodes, log_values, layer_starts[layer], layer_starts[layer + 1])
    stream[0] = state
    total = squares = products = 0.0
    for walker in range(count):
        sample, square = sums[walker] - sums[count + walker], sums[walker] ** 2 + sums[count + walker] ** 2
        total, squares, products = total + sample, squares + square, products + sample * square
    return total, squares, products
