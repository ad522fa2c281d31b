"""The patch: the nodes around s and t on which the walk is followed exactly.

Damped pushes without layers show roughly where much mass passes. A node that is pushed joins the *inside*, and its
other neighbours are the *boundary*. All get local numbers from 1, so that their numbers fit in the processor's cache.
Only the choice of nodes is used later, so no bound rests on its arithmetic.

Masses have no unit, degrees are multiplied by a_0, and a *level* is an r_max over a_0.
"""

from typing import Any, NamedTuple

import numpy as np

from bisper.kernels.csr import Csr
from bisper.kernels.float32 import lane_sum, lanes_above, load_float32, lowest_bit, zeros_float32
from bisper.kernels.jit import inline
from bisper.kernels.lanes import magnitude
from bisper.kernels.machine import ONE, ZERO, prefetch
from bisper.system.pages import on_large_pages

SOURCE, TARGET = 1, 2
LOCAL_BITS = np.uint64(24)
LOCAL_MASK = (ONE << LOCAL_BITS) - ONE
MOST_ENTRIES = int(LOCAL_MASK) - 4
NODES, ENTRIES, INSIDE, PUSHED = range(4)  # the places in `Patch.counts`. The first two include the unused 0.

_SCAN = (0,) * 64
_OVER_RELAXATION = np.float32(1.5)  # pushing more than a node holds anticipates what will flow back to it
_LEAST_MASS = 1e-35  # below this, an overshoot may round so that a mass never shrinks


class Patch(NamedTuple):
    # By node: its row's offset above LOCAL_BITS, and its local number or 0 below. One cache miss gives both.
    sites: np.ndarray
    nodes: np.ndarray  # by local number, like the next four
    lengths: np.ndarray
    firsts: np.ndarray  # of a row in `rows`; 0 on the boundary
    degrees: np.ndarray
    masses: np.ndarray
    rows: np.ndarray  # of local numbers
    inside: np.ndarray  # local numbers, in the order of joining
    active: np.ndarray  # scratch
    counts: np.ndarray


def empty_patch(graph: Csr) -> Patch:
    """Allocate the largest possible patch. The system commits only the pages that get used."""
    entries = min(len(graph.neighbours), MOST_ENTRIES) + 1
    size = min(len(graph.offsets), entries + 2) + len(_SCAN) + 1
    nodes, lengths, firsts, inside, active = (np.empty(size, np.uint32) for _ in range(5))
    degrees, masses, rows = np.zeros(size, np.float32), np.empty(size, np.float32), np.empty(entries, np.uint32)
    counts = np.array([1, 1, 0, 0])
    sites = on_large_pages(graph.offsets << LOCAL_BITS)
    return Patch(sites, nodes, lengths, firsts, degrees, masses, rows, inside, active, counts)


@inline
def _describe(patch: Patch, degrees: np.ndarray | None, first_term: float, first: np.uint64, end: np.uint64) -> None:
    """Fill in the nodes that have just got a local number. Without `degrees`, a degree is a row's length."""
    sites, nodes = patch.sites, patch.nodes
    for local in range(first, end):
        node = nodes[local]
        length = (sites[node + ONE] >> LOCAL_BITS) - (sites[node] >> LOCAL_BITS)
        patch.lengths[local] = length
        patch.degrees[local] = first_term * (np.int64(length) if degrees is None else degrees[node])
    for local in range(first, end):
        patch.firsts[local] = 0
    for local in range(first, end + np.uint64(len(_SCAN))):
        patch.masses[local] = 0
    patch.counts[NODES] = end


@inline
def restart(patch: Patch, degrees: np.ndarray | None, first_term: float, s: int, t: int) -> None:
    """Forget the last query. The patch is then s and t, with nothing inside."""
    sites, nodes, counts = patch.sites, patch.nodes, patch.counts
    for local in range(ONE, np.uint64(counts[NODES])):
        sites[nodes[local]] &= ~LOCAL_MASK
    nodes[SOURCE], nodes[TARGET] = s, t
    sites[s] |= np.uint64(SOURCE)
    sites[t] |= np.uint64(TARGET)
    _describe(patch, degrees, first_term, np.uint64(SOURCE), np.uint64(TARGET + 1))
    patch.masses[0], patch.masses[SOURCE], patch.masses[TARGET] = 0, 1, -1
    counts[ENTRIES], counts[INSIDE], counts[PUSHED] = 1, 0, 0


@inline
def list_active(patch: Patch, level: float) -> np.uint64:
    """List the active nodes, whose mass passes the level times their degree, and return their count."""
    masses, degrees, active, count = patch.masses, patch.degrees, patch.active, ZERO
    for first in range(0, patch.counts[NODES], len(_SCAN)):
        limits = load_float32(degrees, first, _SCAN) * level + _LEAST_MASS
        bits = lanes_above(magnitude(load_float32(masses, first, _SCAN)), limits)
        while bits:
            active[count], count = np.uint64(first) + lowest_bit(bits), count + ONE
            bits &= bits - ONE
    return count


@inline
def total_mass(patch: Patch) -> float:
    total = zeros_float32(_SCAN)
    for first in range(0, patch.counts[NODES], len(_SCAN)):
        total += magnitude(load_float32(patch.masses, first, _SCAN))
    return lane_sum(total)


@inline
def list_joining(patch: Patch, count: np.uint64) -> tuple[np.uint64, Any, Any]:
    """Append the active boundary nodes to `inside`. Return its new end, their edges, and those of all active nodes."""
    end, joining, volume = np.uint64(patch.counts[INSIDE]), np.int64(0), np.int64(0)
    for place in range(count):
        local = patch.active[place]
        is_new, length = patch.firsts[local] == 0, np.int64(patch.lengths[local])
        patch.inside[end] = local
        end, joining, volume = end + np.uint64(is_new), joining + is_new * length, volume + length
    return end, joining, volume


@inline
def _join(patch: Patch, neighbours: np.ndarray, end: np.uint64) -> np.uint64:
    """Copy the rows of the joining nodes, and number their new neighbours. Each pass fetches what the next reads."""
    sites, nodes, rows, inside, counts = patch.sites, patch.nodes, patch.rows, patch.inside, patch.counts
    known, first, used = np.uint64(counts[INSIDE]), np.uint64(counts[ENTRIES]), np.uint64(counts[NODES])
    for place in range(known, end):
        prefetch(neighbours, sites[nodes[inside[place]]] >> LOCAL_BITS)
    filled = first
    for place in range(known, end):
        local = inside[place]
        offset, patch.firsts[local] = sites[nodes[local]] >> LOCAL_BITS, filled
        for edge in range(offset, offset + np.uint64(patch.lengths[local])):
            rows[filled], filled = neighbours[edge], filled + ONE
            prefetch(sites, neighbours[edge])
    for entry in range(first, filled):
        node = rows[entry]
        site = sites[node]
        # Written for a known node too, since a branch here could not be predicted.
        is_new = np.uint64((site & LOCAL_MASK) == 0)
        site |= used * is_new
        sites[node], nodes[used], rows[entry] = site, node, site & LOCAL_MASK
        used += is_new
    counts[INSIDE], counts[ENTRIES] = end, filled
    return used


@inline
def push_active(patch: Patch, weights: np.ndarray | None, count: np.uint64, gain: float) -> None:
    """Push the first `count` active nodes. `gain` is the damping factor times a_0."""
    masses, rows = patch.masses, patch.rows
    for place in range(count):
        local = patch.active[place]
        moved = _OVER_RELAXATION * masses[local]
        masses[local] -= moved
        first, increment = np.uint64(patch.firsts[local]), gain * moved / patch.degrees[local]
        if weights is None:
            for entry in range(first, first + np.uint64(patch.lengths[local])):
                masses[rows[entry]] += np.float32(increment)
        else:
            offset = patch.sites[patch.nodes[local]] >> LOCAL_BITS
            for step in range(np.uint64(patch.lengths[local])):
                masses[rows[first + step]] += np.float32(increment * weights[offset + step])


@inline
def take_in(
    patch: Patch, neighbours: np.ndarray, degrees: np.ndarray | None, first_term: float, end: np.uint64
) -> None:
    """Move the nodes that `list_joining` has listed into the inside."""
    known = np.uint64(patch.counts[NODES])
    _describe(patch, degrees, first_term, known, _join(patch, neighbours, end))
