"""Walks that estimate what the residues add to R_L.

A walk starts at a random point of the residues' mass, which names a node, a layer j and a sign; or nothing, where a
size was not tight. After k steps it collects the residues over the layers 0..L-j-k, over the degree. So all walks in
one layer share their rates. The nodes are cut into runs of equal size and each node's mass into bands, from its early
layers to its late ones. One walk starts in each band of each run, independently of the others.
"""

from typing import Any, NamedTuple

import numpy as np

from bisper.kernels.float32 import lane_sum, load_float32, multiply_add, store_float32, zeros_float32
from bisper.kernels.jit import inline, stage
from bisper.kernels.lanes import magnitude
from bisper.kernels.machine import ONE, TWO, ZERO, prefetch
from bisper.kernels.randomness import Stream, draw_fraction
from bisper.kernels.walks import draw_between
from bisper.tuned.fluxes import LAYER_BLOCK, Fluxes
from bisper.tuned.inside import GROUP
from bisper.tuned.patch import LOCAL_BITS, LOCAL_MASK, Patch

BANDS = 8
_LAG, _LOOKAHEAD = np.uint64(48), np.uint64(10)
_GROUP, _LAYERS = (0,) * GROUP, (0,) * LAYER_BLOCK


class Starts(NamedTuple):
    """The start of each stratum's walk. A point that hits no residue has the sign 0 and a layer past the last."""

    locals: np.ndarray
    layers: np.ndarray
    signs: np.ndarray


class Walkers(NamedTuple):
    """The state of each walker, sorted by the layer at which it starts."""

    nodes: np.ndarray
    edges: np.ndarray
    collected: np.ndarray
    recent: np.ndarray  # a group of lanes for each, which join `collected` after LAYER_BLOCK layers
    hits: np.ndarray  # a walker in the high half, and the local number that it stands on in the low half


@inline
def _layer_at(fluxes: Fluxes, local: int, point: float, residues: np.ndarray) -> tuple[Any, Any]:
    """Return the layer and the sign at this point of a node's |residues|, laid end to end."""
    table, rates = fluxes.table, fluxes.rates
    width, layers = np.uint64(len(rates)), np.uint64(rates.shape[1])
    for first in range(ZERO, layers, np.uint64(LAYER_BLOCK)):
        even = odd = zeros_float32(_LAYERS)
        for lane in range(ZERO, width, TWO):
            even = multiply_add(even, load_float32(rates, lane * layers + first, _LAYERS), table[local, lane])
            odd = multiply_add(
                odd, load_float32(rates, (lane + ONE) * layers + first, _LAYERS), table[local, lane + ONE]
            )
        store_float32(residues, 0, even + odd)
        for group in range(ZERO, np.uint64(LAYER_BLOCK), np.uint64(GROUP)):
            mass = lane_sum(magnitude(load_float32(residues, group, _GROUP)))
            if point < mass:
                layer = np.uint64(group)
                for passed in range(group, group + np.uint64(GROUP - 1)):
                    point -= abs(residues[passed])
                    layer += np.uint64(point >= 0)
                return np.int64(first + layer), np.int64(residues[layer] > 0) - np.int64(residues[layer] < 0)
            point -= mass
    return len(fluxes.sums), 0


@inline
def _owner(ends: np.ndarray, first: np.uint64, last: np.uint64, point: float) -> np.uint64:
    """Return the first of `first`..`last` whose end lies beyond the point, or else `last`, by a branchless search."""
    count = last - first + ONE
    while count > ONE:
        half = count >> ONE
        first, count = first + half * np.uint64(ends[first + half - ONE] <= point), count - half
    return first


@stage
def _draw_starts(fluxes: Fluxes, degrees: np.ndarray, count: int, bands: int, stream: Stream) -> Starts:
    ends, state, points, residues = fluxes.sizes, stream[0], np.empty(count), np.empty(LAYER_BLOCK, np.float32)
    starts = Starts(np.empty(count, np.uint32), np.empty(count, np.uint32), np.empty(count, np.int8))
    last, final, gap = ONE, np.uint64(len(ends) - 1), ends[-1] / (count // bands)
    for run in range(count // bands):
        first = last
        while last < final and ends[last] <= gap * (run + 1):
            last += ONE
        for band in range(bands):
            along, state = draw_fraction(state)
            within, state = draw_fraction(state)
            local = starts.locals[run * bands + band] = _owner(ends, first, last, gap * (run + along))
            points[run * bands + band] = (band + within) / bands * (ends[local] - ends[local - ONE]) / degrees[local]
            prefetch(fluxes.table, local * np.uint64(fluxes.table.shape[1]))
    for stratum in range(count):
        layer, starts.signs[stratum] = _layer_at(fluxes, starts.locals[stratum], points[stratum], residues)
        starts.layers[stratum] = min(layer, len(fluxes.sums))
    stream[0] = state
    return starts


@inline
def _follow_edge(neighbours: np.ndarray, sites: np.ndarray, walkers: Walkers, walker: np.uint64) -> None:
    node = walkers.nodes[walker] = neighbours[walkers.edges[walker]]
    prefetch(sites, node)


@inline
def _step(
    neighbours: np.ndarray,
    cumulative: np.ndarray | None,
    sites: np.ndarray,
    walkers: Walkers,
    count: np.uint64,
    state: np.uint64,
) -> tuple[np.uint64, np.uint64]:
    """List the walkers that stand on the patch, and move all. An edge is followed once it has had time to arrive."""
    nodes, edges, hits = walkers.nodes, walkers.edges, walkers.hits
    found = ZERO
    for walker in range(count):
        site, next_site = sites[nodes[walker]], sites[nodes[walker] + ONE]
        edges[walker], state = draw_between(site >> LOCAL_BITS, next_site >> LOCAL_BITS, cumulative, state)
        prefetch(neighbours, edges[walker])
        hits[found] = walker << np.uint64(32) | site & LOCAL_MASK
        found += np.uint64(site & LOCAL_MASK != 0)
        if walker >= _LAG:
            _follow_edge(neighbours, sites, walkers, walker - _LAG)
    for walker in range(max(count, _LAG) - _LAG, count):
        _follow_edge(neighbours, sites, walkers, walker)
    return found, state


@inline
def _collect(table: np.ndarray, sums: np.ndarray, walkers: Walkers, found: np.uint64) -> None:
    width, group, hits = np.uint64(len(sums)), np.uint64(GROUP), walkers.hits
    for place in range(found):
        later = width * (hits[min(place + _LOOKAHEAD, found - ONE)] & LOCAL_MASK)
        prefetch(table, later)
        prefetch(table, later + width - ONE)
        own, row = group * (hits[place] >> np.uint64(32)), width * (hits[place] & LOCAL_MASK)
        total = load_float32(table, row, _GROUP) * load_float32(sums, 0, _GROUP)
        for lane in range(group, width, group):
            total = multiply_add(total, load_float32(table, row + lane, _GROUP), load_float32(sums, lane, _GROUP))
        store_float32(walkers.recent, own, load_float32(walkers.recent, own, _GROUP) + total)


@inline
def _flush_recent(walkers: Walkers, count: int) -> None:
    for walker in range(count):
        walkers.collected[walker] += lane_sum(load_float32(walkers.recent, GROUP * walker, _GROUP))
        store_float32(walkers.recent, GROUP * walker, zeros_float32(_GROUP))


@stage
def _moments(samples: np.ndarray, bands: int, most_centre: float) -> tuple[float, float, float]:
    """Return the sample moments. Squares are centred on the band's earlier mean, clipped to [0, most_centre]."""
    totals, earlier_squares, squares, covariance = np.zeros(bands), np.zeros(bands), 0.0, 0.0
    for run in range(len(samples) // bands):
        for band in range(bands):
            sample = samples[run * bands + band]
            square = (sample - min(max(totals[band] / max(1, run), 0.0), most_centre)) ** 2
            if run:
                # Neighbouring strata are nearly alike, so their differences show the variance within one.
                covariance += (sample - samples[(run - 1) * bands + band]) * (square - earlier_squares[band]) / 2
            totals[band], earlier_squares[band], squares = totals[band] + sample, square, squares + square
    return totals.sum(), squares, covariance


@stage
def residue_walks(
    neighbours: np.ndarray,
    cumulative: np.ndarray | None,
    patch: Patch,
    fluxes: Fluxes,
    most_centre: float,
    length: int,
    count: int,
    stream: Stream,
) -> tuple[float, float, float, int]:
    """Returns the sums of the samples and of their squares, the sum of covariances between the two, and the steps."""
    bands = BANDS if count % BANDS == 0 else 1
    starts, last, sites = _draw_starts(fluxes, patch.degrees, count, bands, stream), len(fluxes.sums) - 1, patch.sites
    ends, walker_of = np.zeros(last + 3, np.uint32), np.empty(count, np.uint32)
    walkers = Walkers(
        np.empty(count, np.uint32),
        np.empty(count, np.uint64),
        np.zeros(count),
        np.zeros(GROUP * count, np.float32),
        np.empty(count, np.uint64),
    )
    for layer in starts.layers:
        ends[layer + 1] += 1
    for layer in range(1, len(ends)):
        ends[layer] += ends[layer - 1]
    for stratum in range(count):
        walker = walker_of[stratum] = ends[starts.layers[stratum]]
        walkers.nodes[walker], ends[starts.layers[stratum]] = patch.nodes[starts.locals[stratum]], walker + 1
    state, steps = stream[0], 0
    for layer in range(length - last, last + 1):
        found, state = _step(neighbours, cumulative, sites, walkers, np.uint64(ends[layer]), state)
        _collect(fluxes.table, fluxes.sums[length - layer], walkers, found)
        if (last - layer) % LAYER_BLOCK == 0:
            _flush_recent(walkers, ends[layer])
        steps += ends[layer]
    stream[0] = state
    samples = np.empty(count)
    for stratum in range(count):
        samples[stratum] = fluxes.sizes[-1] * starts.signs[stratum] * walkers.collected[walker_of[stratum]]
    total, squares, covariance = _moments(samples, bands, most_centre)
    return total, squares, covariance, steps
