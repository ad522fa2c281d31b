"""Follow the walk inside the patch, by Lanczos's recurrence.

With M = D^-1 A and the inside's Lanczos vectors V, the walk's layer l is about V c_l, for c_l = J^l c_0. What that
misses is a residue in each layer j: the flux that M sends from V c_(j-1) to the boundary, and a multiple of the next
Lanczos vector inside. That is an identity for any number of steps, and needs no orthogonality.
"""

from typing import NamedTuple

import numpy as np

from bisper.kernels.csr import Csr, copy_weight
from bisper.kernels.jit import inline, reassociating, stage
from bisper.kernels.lanes import store
from bisper.kernels.machine import FOUR, ONE, THREE, TWO, ZERO
from bisper.kernels.products import neighbour_sum
from bisper.tuned.patch import INSIDE, LOCAL_BITS, SOURCE, TARGET, Patch

# A node's row of fluxes has a whole number of groups. After these two, it has a flux for each step.
GROUP = 8
START, LEFTOVER, FIRST_STEP = range(3)
SORTED_LENGTHS = 24  # shorter rows are summed four at a time, and without compensation
_BREAKDOWN = 1e-100


class Inside(NamedTuple):
    """The subgraph inside the patch. A node's *place* is its index by row length, which helps branch prediction."""

    offsets: np.ndarray
    neighbours: np.ndarray
    weights: np.ndarray | None
    degrees: np.ndarray
    inverse_degrees: np.ndarray
    ends: np.ndarray  # by length, of the places with rows that long
    locals: np.ndarray  # by place
    places: np.ndarray  # by local number, for the inside alone


class Exits(NamedTuple):
    """The edges from the inside to the boundary, by the local numbers of their ends."""

    inner: np.ndarray
    outer: np.ndarray
    weights: np.ndarray | None


class Krylov(NamedTuple):
    """The Lanczos basis and its tridiagonal matrix J. Each vector v is scaled so that a_0 sum(d v^2) = 1."""

    vectors: np.ndarray  # a row for each step, by place
    entries: np.ndarray  # of J: a zero, then alpha and beta by turns
    first_term: float
    start: float  # the first entry of c_0. It is 1 unless s or t is outside.


@inline
def _separate(weights: np.ndarray | None, patch: Patch, kept: Csr, exits: Exits) -> np.uint64:
    """Split each row between `kept` and `exits`. Both are written and one is counted, which takes no branch."""
    rows, firsts, stay, leave = patch.rows, patch.firsts, ZERO, ZERO
    kept.offsets[0] = 0
    for joined in range(np.uint64(patch.counts[INSIDE])):
        local = patch.inside[joined]
        first, offset = np.uint64(firsts[local]), patch.sites[patch.nodes[local]] >> LOCAL_BITS
        for step in range(np.uint64(patch.lengths[local])):
            other = rows[first + step]
            stays = np.uint64(firsts[other] != 0)
            kept.neighbours[stay], exits.inner[leave], exits.outer[leave] = other, local, other
            copy_weight(weights, offset + step, kept.weights, stay)
            copy_weight(weights, offset + step, exits.weights, leave)
            stay, leave = stay + stays, leave + (ONE - stays)
        kept.offsets[joined + ONE] = stay
    return leave


@stage
def lay_out(graph: Csr, degrees: np.ndarray, patch: Patch, kept: Csr, inside: Inside, exits: Exits) -> int:
    """Fill `inside` and `exits`, and return the number of exits. `kept` is scratch."""
    count, leaving = np.uint64(patch.counts[INSIDE]), _separate(graph.weights, patch, kept, exits)
    ends, columns, places, starts = kept.offsets, kept.neighbours, inside.places, inside.ends
    order, starts[:] = np.empty(count, np.uint32), 0
    for joined in range(count):
        starts[min(ends[joined + ONE] - ends[joined], np.uint64(SORTED_LENGTHS)) + ONE] += 1
    for length in range(1, len(starts)):
        starts[length] += starts[length - 1]
    for joined in range(count):
        key, local = min(ends[joined + ONE] - ends[joined], np.uint64(SORTED_LENGTHS)), patch.inside[joined]
        place = starts[key]
        order[place], places[local], inside.locals[place], starts[key] = joined, place, local, place + 1
        inside.degrees[place] = patch.lengths[local] if graph.weights is None else degrees[patch.nodes[local]]
    filled = inside.offsets[0] = ZERO
    for place in range(count):
        for entry in range(ends[order[place]], ends[order[place] + ONE]):
            inside.neighbours[filled] = places[columns[entry]]
            copy_weight(kept.weights, entry, inside.weights, filled)
            filled += ONE
        inside.offsets[place + ONE], inside.inverse_degrees[place] = filled, 1 / inside.degrees[place]
    return leaving


@inline
def _term(neighbours: np.ndarray, weights: np.ndarray | None, vector: np.ndarray, entry: np.uint64) -> float:
    return vector[neighbours[entry]] if weights is None else vector[neighbours[entry]] * weights[entry]


@inline
def _multiply(inside: Inside, vector: np.ndarray, sums: np.ndarray) -> None:
    offsets, neighbours, weights, place = inside.offsets, inside.neighbours, inside.weights, ZERO
    for length in range(np.uint64(SORTED_LENGTHS + 1)):
        end = np.uint64(inside.ends[length])
        while place + FOUR <= end and length < SORTED_LENGTHS:
            first = second = third = fourth = 0.0
            for entry in range(offsets[place], offsets[place] + length):
                first += _term(neighbours, weights, vector, entry)
                second += _term(neighbours, weights, vector, entry + length)
                third += _term(neighbours, weights, vector, entry + TWO * length)
                fourth += _term(neighbours, weights, vector, entry + THREE * length)
            sums[place], sums[place + ONE], sums[place + TWO], sums[place + THREE] = first, second, third, fourth
            place += FOUR
        while place < end:
            store(sums, place, neighbour_sum(offsets, neighbours, weights, vector, place, (0,)))
            place += ONE


@reassociating
def _remove_previous(inside: Inside, sums: np.ndarray, previous: np.ndarray, beta: float, current: np.ndarray) -> float:
    inner_product = 0.0
    for place in range(len(sums)):
        value = sums[place] = sums[place] * inside.inverse_degrees[place] - beta * previous[place]
        inner_product += value * current[place] * inside.degrees[place]
    return inner_product


@reassociating
def _remove_current(degrees: np.ndarray, following: np.ndarray, alpha: float, current: np.ndarray) -> float:
    square = 0.0
    for place in range(len(following)):
        value = following[place] = following[place] - alpha * current[place]
        square += value * value * degrees[place]
    return square


@inline
def _lanczos_step(inside: Inside, krylov: Krylov, step: int) -> None:
    vectors, entries, first_term, _ = krylov
    previous, current, following = vectors[max(0, step - 1)], vectors[step], vectors[step + 1]
    _multiply(inside, current, following)
    alpha = first_term * _remove_previous(inside, following, previous, entries[2 * step], current)
    beta = np.sqrt(first_term * _remove_current(inside.degrees, following, alpha, current))
    scale = 1 / beta if beta > _BREAKDOWN else 0.0
    for place in range(len(current)):
        following[place] *= scale
    entries[2 * step + 1], entries[2 * step + 2] = alpha, beta


@inline
def next_layer(entries: np.ndarray, current: np.ndarray, following: np.ndarray) -> None:
    """following = J current, where both lie between two zeros."""
    for row in range(np.uint64(len(current) - 2)):
        product = entries[TWO * row] * current[row] + entries[TWO * row + ONE] * current[row + ONE]
        following[row + ONE] = product + entries[TWO * row + TWO] * current[row + TWO]


@stage
def _leftover_height(krylov: Krylov, steps: int, length: int) -> float:
    """Return the largest sum over the layers of |residue| / degree that the next Lanczos vector stands for."""
    layers, rate_norm, largest = np.zeros((2, steps + 2)), 0.0, 0.0
    layers[0, 1] = krylov.start
    for layer in range(length - 1):
        rate_norm += abs(layers[layer % 2, steps])
        next_layer(krylov.entries, layers[layer % 2], layers[1 - layer % 2])
    for value in krylov.vectors[steps]:
        largest = max(largest, abs(value))
    return rate_norm * krylov.entries[2 * steps] * largest


@stage
def take_steps(patch: Patch, inside: Inside, krylov: Krylov, length: int, level: float) -> tuple[int, bool]:
    """Take Lanczos steps in groups until the leftover is at most `level`. Return their count and whether it is."""
    vectors, _, first_term, start = krylov
    vectors[0] = 0.0
    for local, sign in ((SOURCE, 1), (TARGET, -1)):
        if patch.firsts[local]:
            vectors[0, inside.places[local]] = (
                sign * inside.inverse_degrees[inside.places[local]] / (first_term * start)
            )
    for steps in range(1, len(vectors)):
        _lanczos_step(inside, krylov, steps - 1)
        if (FIRST_STEP + steps) % GROUP == 0 and _leftover_height(krylov, steps, length) <= level:
            return steps, True
    return len(vectors) - 1, start == 0 or len(vectors) > length
