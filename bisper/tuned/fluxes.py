"""The residues of all layers, as a short row of fluxes for each node times one table of rates.

R_L = (the part inside) + the sum of <r_i, M^k r_j> over i + j + k <= L, for the residues r. A node's *size* bounds the
sum of its |residue| over the layers, in mass, and its *height* is that over its degree. Sizes bound all that walks
can collect, and tell where to start them. Fluxes and rates are float32, and their rounding is part of the bound.
"""

from typing import NamedTuple

import numpy as np

from bisper.kernels.float32 import FLOAT32_ROUNDOFF, load_float32, multiply_add, store_float32, zeros_float32
from bisper.kernels.jit import inline, reassociating, stage
from bisper.kernels.lanes import magnitude
from bisper.kernels.machine import ONE, TWO, prefetch
from bisper.tuned.inside import FIRST_STEP, GROUP, LEFTOVER, START, Exits, Inside, Krylov, next_layer
from bisper.tuned.patch import SOURCE, TARGET, Patch

LAYER_BLOCK = 32  # `rates` is padded to a multiple of this
_GROUP = (0,) * GROUP
_BLOCK = (0,) * 64
_LOOKAHEAD = 12
_KNOTS = 18  # for each of the odd and the even layers
_MOST_CANCELLED = 16  # a size is at least the sum of its terms' magnitudes over this, which limits its rounding
_NEGLIGIBLE = 2.0**-80  # far below the rounding of the part inside. Smaller rates would be slow to compute with.


class Fluxes(NamedTuple):
    table: np.ndarray  # by local number: a node's residue in layer j, over its degree, is its row times rates[:, j]
    rates: np.ndarray
    sums: np.ndarray  # sums[j]: of the rates over the layers 0..j
    sizes: np.ndarray  # by local number. Along with the table, they become running sums.


# The residues' mass (the sum of sizes), largest height and energy (the sum of size times height), and the energy of
# their rounding errors.
Measures = tuple[float, float, float, float]


@inline
def _clear(rows: np.ndarray) -> None:
    """Fill the rows with zeros in one loop, where numba would start a loop for each row."""
    for first in range(0, rows.size, GROUP):
        store_float32(rows, first, zeros_float32(_GROUP))


@reassociating
def _inner_product(left: np.ndarray, right: np.ndarray, degrees: np.ndarray) -> float:
    total = 0.0
    for place in range(len(left)):
        total += left[place] * right[place] * degrees[place]
    return total


@stage
def follow_layers(patch: Patch, inside: Inside, krylov: Krylov, steps: int, length: int, fluxes: Fluxes) -> float:
    """Fill the rates and their sums. Returns the part inside: <u_0, u_l> and <u_i, r_j>, for u = V c."""
    (vectors, entries, first_term, start), rates, sums = krylov, fluxes.rates, fluxes.sums
    with_start, with_next = np.zeros(steps), np.empty(steps)
    for step in range(steps):
        for local, sign in ((SOURCE, 1), (TARGET, -1)):
            with_start[step] += sign * vectors[step, inside.places[local]] if patch.firsts[local] else 0.0
        with_next[step] = first_term * _inner_product(vectors[step], vectors[steps], inside.degrees)
    layers, running, exact = np.zeros((2, len(rates) + 2)), np.zeros(len(rates)), 0.0
    leftovers, overlaps, overlap = np.zeros(length + 2), np.empty(length + 1), 0.0
    layers[0, FIRST_STEP], running[START], sums[0] = start, 1.0, 0.0
    _clear(rates)
    rates[START, 0] = sums[0, START] = 1.0
    for layer in range(np.uint64(length + 1)):
        current, following, term = layers[layer & ONE], layers[~layer & ONE], 0.0  # c_l, in the lanes of its fluxes
        for lane in range(np.uint64(FIRST_STEP), np.uint64(FIRST_STEP + steps)):
            term, overlap = (
                term + with_start[lane - TWO] * current[lane],
                overlap + with_next[lane - TWO] * current[lane],
            )
        exact, overlaps[layer], leftovers[layer + ONE] = exact + term, overlap, entries[2 * steps] * current[steps + 1]
        next_layer(entries, current[1 : steps + 3], following[1:])
        current[LEFTOVER] = leftovers[layer + ONE]
        for lane in range(np.uint64(len(rates) if layer + 1 < len(sums) else 0)):
            rate = current[lane] if abs(current[lane]) > _NEGLIGIBLE else 0.0
            running[lane] += rate
            rates[lane, layer + ONE], sums[layer + ONE, lane] = rate, running[lane]
        current[LEFTOVER] = 0.0
    for layer in range(1, length + 1):
        exact += leftovers[layer] * overlaps[length - layer]
    return exact


@stage
def _interpolation_knots(rates: np.ndarray, last: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return knots g, their layers and errors e: the sum of |x . rates[:, j]| is at most sum |x . g| + |x| . e.

    Rates change ever more slowly, apart from their parity. So each is a mean of two knots, plus a small rest.
    """
    knots, knot_errors, count = np.empty((2 * _KNOTS, len(rates)), np.float32), np.zeros(len(rates), np.float32), 0
    layers = np.empty(2 * _KNOTS, np.int64)
    for first in range(1, min(2, last) + 1):
        layer, end, weight = first, last - (last - first) % 2, 1.0
        for left in range(_KNOTS - 1, -1, -1):
            gaps = 0 if layer == end else max(1, int(layer * ((end / layer) ** (1 / left) - 1) / 2 + 0.5))
            layers[count], following = layer, layer + 2 * gaps
            for lane in range(len(rates)):
                here, rest = np.float64(rates[lane, layer]), 0.0
                slope = (rates[lane, following] - here) / max(1, gaps)
                for gap in range(1, gaps):
                    rest += abs(rates[lane, layer + 2 * gap] - here - slope * gap)
                knots[count, lane], knot_errors[lane] = here * (weight + max(0, gaps - 1) / 2), knot_errors[lane] + rest
            layer, weight, count = following, (gaps + 1) / 2, count + 1
            if gaps == 0:
                break
    return knots[:count], layers, knot_errors


@stage
def _inner_heights(vectors: np.ndarray, steps: int, rates: np.ndarray, last: int, rate_norms: np.ndarray) -> np.ndarray:
    """Return, for each node inside the patch, a bound on the sum over the layers of |V c|."""
    (knots, layers, knot_errors), count, width = _interpolation_knots(rates, last), vectors.shape[1], len(_BLOCK)
    heights, block, magnitudes = (
        np.empty(count + width, np.float32),
        np.zeros((steps, width), np.float32),
        np.empty(width, np.float32),
    )
    for first in range(0, count, width):
        for step in range(steps):
            own, row = vectors[step, first : first + width], block[step]
            for place in range(len(own)):
                row[place] = own[place]
        _store_magnitudes(block, knot_errors, heights, first)
        _store_magnitudes(block, rate_norms, magnitudes, 0)
        for knot in range(len(knots)):
            total = zeros_float32(_BLOCK)
            for step in range(min(steps, layers[knot])):  # layer j comes from the first j vectors
                total = multiply_add(total, load_float32(block, step * width, _BLOCK), knots[knot, FIRST_STEP + step])
            store_float32(heights, first, load_float32(heights, first, _BLOCK) + magnitude(total))
        own = heights[first:]
        for place in range(width):
            own[place] = max(own[place], magnitudes[place] * np.float32(1 / _MOST_CANCELLED))
    return heights


@inline
def _store_magnitudes(block: np.ndarray, factors: np.ndarray, into: np.ndarray, first: int) -> None:
    total = zeros_float32(_BLOCK)
    for step in range(len(block)):
        row = load_float32(block, step * len(_BLOCK), _BLOCK)
        total = multiply_add(total, magnitude(row), factors[FIRST_STEP + step])
    store_float32(into, first, total)


@inline
def _conductance(weights: np.ndarray | None, edge: int, first_term: float) -> float:
    return first_term if weights is None else first_term * weights[edge]


@stage
def measure(patch: Patch, inside: Inside, exits: Exits, krylov: Krylov, steps: int, fluxes: Fluxes) -> Measures:
    """Fill `fluxes.sizes`, and return the `Measures` of the residues."""
    sizes, rates, first_term, last = fluxes.sizes, fluxes.rates, krylov.first_term, len(fluxes.sums) - 1
    rate_norms = np.empty(len(rates), np.float32)
    for lane in range(len(rates)):
        rate_norm = 0.0
        for layer in range(last + 1):
            rate_norm += abs(rates[lane, layer])
        rate_norms[lane] = rate_norm
    heights, places, leftover = (
        _inner_heights(krylov.vectors, steps, rates, last, rate_norms),
        inside.places,
        krylov.vectors[steps],
    )
    sizes[:] = 0.0
    sizes[SOURCE] = sizes[TARGET] = 1.0
    for place in range(len(inside.locals)):
        sizes[inside.locals[place]] = abs(leftover[place]) * inside.degrees[place] * first_term * rate_norms[LEFTOVER]
    for edge in range(len(exits.inner)):
        sizes[exits.outer[edge]] += heights[places[exits.inner[edge]]] * _conductance(exits.weights, edge, first_term)
    return _add_rounding(
        sizes, patch.lengths, patch.degrees, len(inside.locals), 2 * len(rates) + 2 * _KNOTS + LAYER_BLOCK
    )


@reassociating
def _add_rounding(
    sizes: np.ndarray, lengths: np.ndarray, degrees: np.ndarray, most_terms: int, others: int
) -> Measures:
    """Add each size's rounding: a roundoff for each edge that flows into the node, and `others` for the rest."""
    mass = height = energy = error_energy = 0.0
    for local in range(1, len(sizes)):
        error = (
            (_MOST_CANCELLED + 1) * FLOAT32_ROUNDOFF * (min(np.int32(lengths[local]), np.int32(most_terms)) + others)
        )
        size = sizes[local] = sizes[local] * (1 + error)
        own = size / degrees[local]
        mass, energy, error_energy = mass + size, energy + size * own, error_energy + size * own * error * error
        height = max(height, own)
    return mass, height, energy, error_energy


@stage
def tabulate(
    patch: Patch,
    inside: Inside,
    exits: Exits,
    vectors: np.ndarray,
    first_term: float,
    basis: np.ndarray,
    fluxes: Fluxes,
) -> None:
    """Fill the table of fluxes. `basis` is scratch, with a row as wide for each place."""
    table, sizes = fluxes.table, fluxes.sizes
    steps, width, places = len(vectors) - 1, np.uint64(table.shape[1]), inside.places
    for first in range(0, len(basis), len(_BLOCK)):
        rows = basis[first : first + len(_BLOCK)]
        _clear(rows)
        for step in range(steps):
            own = vectors[step, first:]
            for place in range(len(rows)):
                rows[place, FIRST_STEP + step] = own[place]
    _clear(table)
    for edge in range(len(exits.inner)):
        source, target = width * places[exits.inner[edge]], width * exits.outer[edge]
        prefetch(table, width * exits.outer[min(edge + _LOOKAHEAD, len(exits.inner) - 1)])
        conductance = np.float32(_conductance(exits.weights, edge, first_term)) / patch.degrees[exits.outer[edge]]
        for lane in range(np.uint64(0), width, np.uint64(GROUP)):
            held, flux = load_float32(table, target + lane, _GROUP), load_float32(basis, source + lane, _GROUP)
            store_float32(table, target + lane, multiply_add(held, flux, conductance))
    for place in range(len(basis)):
        table[inside.locals[place], LEFTOVER] = vectors[steps, place]
    for local, sign in ((SOURCE, 1), (TARGET, -1)):
        table[local, START] = 0 if patch.firsts[local] else sign / patch.degrees[local]
    for local in range(1, len(sizes)):
        sizes[local] += sizes[local - 1]
