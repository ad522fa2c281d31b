"""The second moments of a sketch's voltages, across each edge and from each node to a mean. No sample is kept."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bisper.kernels.jit import kernel
from bisper.kernels.lanes import LANES
from bisper.measures.distributions import Distribution
from bisper.measures.intervals import Draw, variance_bound
from bisper.measures.sketch import Batch, Sketch
from bisper.request import Request
from bisper.solver.factorization import Factorization
from bisper.solver.refinement import Workspace, in_batches
from bisper.system.memory import free_memory
from bisper.system.progress import report

_FIRST_SAMPLES = 64
_FIRST_ERROR = 0.015  # of a solve; it falls with the sampling error, of which it stays a twentieth
_HALF = LANES // 2
# A few modes dominate if the covariance's Frobenius norm is this much of its trace. They matter if they also add this
# much of 1 / degree to a typical node.
_DOMINANT_FRACTION, _NOTABLE_FRACTION = 0.12, 0.01
_MOST_BLOCKS = 8
_SPOILT_FRACTION = 0.05
# Whether to deflate is decided from the plain samples, so the plain and the deflated ones share the chance of a miss.
_PLAIN_CHANCE = 0.8
_DEFLATED_SAMPLES = 2  # times as many, to make up for their smaller share


class Part(NamedTuple):
    """Of a variance, for each edge or node."""

    sampled: np.ndarray  # the mean square of the samples
    deflated: np.ndarray | float = 0.0  # what the deflated modes add
    rounding: np.ndarray | float = 0.0  # of the latter


class Moments(NamedTuple):
    draw: Draw
    edges: Part
    nodes: dict[Distribution, Part]
    cross_products: dict[Distribution, float]  # the root mean square of two samples' product, under the weights
    work: float  # of one solve
    chance: float  # the fraction of p_f that bounds from these samples may use


def samples_at(level: int) -> int:
    """Each level halves the error."""
    return _FIRST_SAMPLES * 4**level


def take_moments(
    factorization: Factorization,
    sketch: Sketch,
    ends: Sequence[np.ndarray],
    distributions: Sequence[Distribution],
    request: Request,
    level: int,
) -> Moments:
    """Batches are added in order, so the sums do not depend on the threads."""
    blocks = sketch.deflated_blocks
    samples = samples_at(level) * (_DEFLATED_SAMPLES if blocks else 1)

    def squares(potentials: np.ndarray) -> tuple[list[np.ndarray], list[float]]:
        by_node = [_node_squares(each.centred(potentials), each.weights) for each in distributions]
        return [_edge_squares(*ends, potentials), *(own for own, _ in by_node)], [crossed for _, crossed in by_node]

    def measure(workspace: Workspace, batch: slice) -> tuple[list[np.ndarray], list[float], tuple[float, float], int]:
        generator = np.random.default_rng([request.seed, level, batch.start // LANES, blocks])
        drawn = sketch.draw(workspace, generator, _FIRST_ERROR / 2**level)
        return *squares(drawn.potentials), (drawn.error, drawn.rounding), drawn.work

    sums = [np.zeros(len(ends[0])), *(np.zeros(len(each.weights)) for each in distributions)]
    crossed, worst, work = np.zeros(len(distributions)), np.zeros(2), 0
    for batch, (own, products, errors, solved) in in_batches(
        factorization, samples, measure, request.threads, width=LANES
    ):
        report(f"sampling: {batch.stop / samples:.0%}")
        for total, term in zip(sums, own, strict=True):
            total += term
        crossed, worst, work = crossed + products, np.maximum(worst, errors), work + solved
    parts = [Part(total / samples) for total in sums]
    for potentials, rounding in sketch.deflated_potentials():
        for place, term in enumerate(squares(potentials)[0]):
            sampled, deflated, error = parts[place]
            own_error = rounding * (2 * np.sqrt(LANES * term) + LANES * rounding) + sketch.basis_error * (
                term + sampled
            )
            parts[place] = Part(sampled, deflated + term, error + own_error)
    batches = samples // LANES
    return Moments(
        Draw(samples, *worst.tolist()),
        parts[0],
        dict(zip(distributions, parts[1:], strict=True)),
        dict(zip(distributions, np.sqrt(crossed / (batches * _HALF**2)).tolist(), strict=True)),
        work / batches,
        1 - _PLAIN_CHANCE if sketch.deflated_blocks else _PLAIN_CHANCE,
    )


def deflate_if_dominated(
    factorization: Factorization, sketch: Sketch, moments: Moments, by_degree: Distribution, seed: int
) -> bool:
    """Deflate the sketch while a few slow modes dominate its samples. Return whether it has changed."""
    weights, workspace = by_degree.weights, None
    norm, trace = moments.cross_products[by_degree], float(weights @ moments.nodes[by_degree].sampled)
    pilot: Batch | None = None

    def draw() -> Batch:
        assert workspace
        # This stream is apart from those of the samples, whose second number is a level.
        return sketch.draw(workspace, np.random.default_rng([seed, 1 << 16, sketch.deflated_blocks]), _FIRST_ERROR)

    while norm > max(_DOMINANT_FRACTION * trace, _NOTABLE_FRACTION * len(weights)):
        if sketch.deflated_blocks == _MOST_BLOCKS or free_memory() < 4 * 128 * LANES * len(weights):
            break
        report("deflating slow modes")
        workspace = workspace or Workspace(factorization, LANES)
        sketch.deflate(workspace, pilot or draw())
        pilot = draw()
        squares, crossed = _node_squares(by_degree.centred(pilot.potentials), weights)
        norm, trace = math.sqrt(crossed) / _HALF, float(weights @ squares) / LANES
    return sketch.deflated_blocks > 0


def is_spoilt(deflated: Moments, plain: Moments, distribution: Distribution) -> bool:
    """Whether the rounding of the deflation, under extreme weights, has widened many bounds."""

    def bounds(moments: Moments) -> np.ndarray:
        parts = moments.edges, moments.nodes[distribution]
        return np.concatenate([part.rounding + variance_bound(part.sampled, moments.draw, 0.01) for part in parts])

    return bool(np.mean(~(bounds(deflated) <= 2 * bounds(plain))) > _SPOILT_FRACTION)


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
    """Also return the sum of the squared products, under the weights, of the first four lanes with the other four."""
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
