"""The squares of sampled voltages, across each edge and from each node to a mass. No sample is kept."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bisper.kernels.jit import kernel
from bisper.kernels.lanes import LANES
from bisper.solver.samples import Sampler
from bisper.system.progress import report
from bisper.system.threads import in_threads
from bisper.whole.intervals import Draw
from bisper.whole.masses import Mass

_FIRST_SAMPLES = 64
_FIRST_DISTANCE = 0.015  # it falls with the sampling error, of which it stays a twentieth
_HALF = LANES // 2


class Tally(NamedTuple):
    """Means over the samples."""

    draw: Draw
    edges: np.ndarray
    spreads: dict[Mass, np.ndarray]
    cross_products: dict[Mass, float]  # the root mean square
    work: float  # of one solve


def samples_at(level: int) -> int:
    """Each level halves the error."""
    return _FIRST_SAMPLES * 4**level


def take_tally(
    sampler: Sampler, ends: Sequence[np.ndarray], masses: Sequence[Mass], seed: int, level: int, threads: int
) -> Tally:
    """Batches are added in order, so the sums do not depend on the threads."""
    samples = samples_at(level)
    batches = samples // LANES

    def measure(number: int) -> tuple[np.ndarray, list[tuple[np.ndarray, float]], float, float, int]:
        batch = sampler.draw(np.random.default_rng([seed, level, number]), _FIRST_DISTANCE / 2**level)
        by_mass = [_node_squares(mass.centred(batch.potentials), mass.weights) for mass in masses]
        return _edge_squares(*ends, batch.potentials), by_mass, batch.distance, batch.rounding, batch.work

    edges, spreads, crossed = (
        np.zeros(len(ends[0])),
        np.zeros((len(masses), len(masses[0].weights))),
        [0.0] * len(masses),
    )
    worst, work = np.zeros(2), 0
    for done, (across, by_mass, distance, rounding, solved) in enumerate(in_threads(measure, range(batches), threads)):
        report(f"sampling: {(done + 1) / batches:.0%}")
        edges += across
        for place, (squares, products) in enumerate(by_mass):
            spreads[place] += squares
            crossed[place] += products
        worst, work = np.maximum(worst, (distance, rounding)), work + solved
    return Tally(
        Draw(samples, *worst.tolist()),
        edges / samples,
        dict(zip(masses, spreads / samples, strict=True)),
        {mass: math.sqrt(total / (batches * _HALF**2)) for mass, total in zip(masses, crossed, strict=True)},
        work / batches,
    )


@kernel
def _edge_squares(first: np.ndarray, second: np.ndarray, potentials: np.ndarray) -> np.ndarray:
    squares = np.empty(len(first))
    for edge in range(len(first)):
        total = 0.0
        for lane in range(LANES):
            total += (potentials[first[edge], lane] - potentials[second[edge], lane]) ** 2
        squares[edge] = total
    return squares


@kernel
def _node_squares(centred: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, float]:
    """Also the sum of the squared products, under the weights, of the first four lanes with the other four."""
    squares, products = np.empty(len(centred)), np.zeros((_HALF, _HALF))
    for node in range(len(centred)):
        total = 0.0
        for lane in range(_HALF):
            total += centred[node, lane] ** 2 + centred[node, _HALF + lane] ** 2
            weighted = weights[node] * centred[node, lane]
            for other in range(_HALF):
                products[lane, other] += weighted * centred[node, _HALF + other]
        squares[node] = total
    norm = 0.0
    for product in products.ravel():
        norm += product * product
    return squares, norm
