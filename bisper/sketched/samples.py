"""The stored sketch: Gaussian potentials on a factorization's core, whose covariance is the core's L^+.

Each node's samples are 16-bit integers times one power of two, its scale. So 64 samples fill two cache lines, and each
is within one scale of the sample that was computed.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from bisper.building.graph_file import Attachment, LaterVersionError, require
from bisper.graph.network import once_for_each
from bisper.kernels.jit import kernel
from bisper.kernels.lanes import LANES, aligned_zeros
from bisper.measures.sketch import gaussian_potentials
from bisper.solver.direct.factor import inverse
from bisper.solver.factorization import Factorization
from bisper.solver.local import rounding_of
from bisper.solver.refinement import LANE_BYTES, Workspace, in_batches
from bisper.system.memory import require_free_memory
from bisper.system.progress import report

FORMAT_VERSION = 1
SAMPLES = 64
PLANNED_SOLVES = 256  # the factorization is planned for the samples, and for some pairs that pushes leave
LARGEST_SAMPLE = 32767

_SOLVE_ERROR = 0.03  # in the energy norm, for 64 samples: it widens a bound by about a fifth
_STREAM = 1 << 17  # apart from the streams of the sketches that are not stored


class StoredSketch(NamedTuple):
    samples: np.ndarray  # int16, with a row for each node of the core
    scales: np.ndarray
    error: float  # of a sample before it was rounded to 16 bits, in the energy norm
    seed: int

    @property
    def size(self) -> int:
        return self.samples.shape[1]


def bytes_to_build(factorization: Factorization, count: int) -> int:
    """The solves take one workspace for eight right-hand sides, at the least."""
    return (2 * count + 8) * len(factorization.core.nodes) + LANE_BYTES * LANES * factorization.network.node_count


def build_sketch(factorization: Factorization, count: int, seed: int, threads: int | None) -> StoredSketch:
    """Draw `count` samples, which is a multiple of eight. The result does not depend on the threads."""
    require_free_memory(bytes_to_build(factorization, count), "the sketch", "Use the method `solver`.")
    nodes, degrees = factorization.core.nodes, factorization.core_rows[-1]
    component, relative_error = factorization.component[nodes], rounding_of(factorization).relative_error
    weights = degrees * inverse(np.bincount(component, degrees))[component]
    samples, scales = aligned_zeros(len(nodes), count // 4).view(np.int16), np.zeros(len(nodes))

    def draw(workspace: Workspace, batch: slice) -> Any:
        generator = np.random.Generator(np.random.SFC64([seed, _STREAM, batch.start // LANES]))  # numpy's fastest
        return gaussian_potentials(workspace, generator, _SOLVE_ERROR * math.sqrt(SAMPLES / count), relative_error)

    worst = 0.0
    for batch, (potentials, error, _) in in_batches(factorization, count, draw, threads, width=LANES):
        report(f"building the sketch: {batch.stop / count:.0%}")
        worst = max(worst, error) if np.isfinite(potentials).all() and not math.isnan(error) else math.inf
        if math.isfinite(worst):
            _append(potentials, component, weights, samples, scales, batch.start)
    # Mapped arrays are read-only, and numba would compile the kernels a second time for writable ones.
    samples.setflags(write=False)
    scales.setflags(write=False)
    return StoredSketch(samples, scales, worst, seed)


@kernel
def _append(
    potentials: np.ndarray,
    component: np.ndarray,
    weights: np.ndarray,
    samples: np.ndarray,
    scales: np.ndarray,
    done: int,
) -> None:
    """Store a batch after the `done` earlier ones, less each component's weighted mean, which no voltage depends on.

    Where a scale must grow, the earlier samples are rounded again. Their errors add up to less than the new scale.
    """
    means = np.zeros((component.max() + 1, LANES))
    for node in range(len(scales)):
        for lane in range(LANES):
            means[component[node], lane] += weights[node] * potentials[node, lane]
    for node in range(len(scales)):
        largest = 1e-280  # so that no scale is subnormal
        for lane in range(LANES):
            potentials[node, lane] -= means[component[node], lane]
            largest = max(largest, abs(potentials[node, lane]))
        if largest > LARGEST_SAMPLE * scales[node]:
            scale = math.ldexp(1.0, math.frexp(largest / (LARGEST_SAMPLE - 1))[1])
            for earlier in range(done):
                samples[node, earlier] = np.rint(samples[node, earlier] * (scales[node] / scale))
            scales[node] = scale
        for lane in range(LANES):
            samples[node, done + lane] = np.rint(potentials[node, lane] / scales[node])


@once_for_each
def _kept(_: Factorization) -> list[StoredSketch]:
    return []


def kept_sketch(factorization: Factorization, seed: int | None = None) -> StoredSketch | None:
    """Return the sketch that a factorization keeps, unless a `seed` is given and the sketch has another."""
    return next((sketch for sketch in _kept(factorization) if seed in (None, sketch.seed)), None)


def keep_sketch(factorization: Factorization, sketch: StoredSketch) -> StoredSketch:
    _kept(factorization)[:] = [sketch]
    return sketch


def sketch_for(factorization: Factorization, seed: int, threads: int | None, size: int = SAMPLES) -> StoredSketch:
    """Return the kept sketch if it has this seed and is large enough. Otherwise a new one takes its place."""
    if (kept := kept_sketch(factorization, seed)) and kept.size >= size:
        return kept
    return keep_sketch(factorization, build_sketch(factorization, size, seed, threads))


def with_sketch(attachment: Attachment, sketch: StoredSketch | None) -> Attachment:
    if sketch is None or math.isinf(sketch.error):
        return attachment
    facts = {"version": FORMAT_VERSION, "seed": sketch.seed, "count": sketch.size, "error": sketch.error}
    arrays = {"sketch.samples": sketch.samples.ravel(), "sketch.scales": sketch.scales}
    return Attachment(attachment.facts | {"sketch": facts}, attachment.arrays | arrays)


def sketch_in(attachment: Attachment, factorization: Factorization) -> StoredSketch | None:
    """Raise UnsoundError if the stored arrays do not fit the factorization that was stored with them."""
    if (facts := attachment.facts.get("sketch")) is None:
        return None
    if facts["version"] != FORMAT_VERSION:
        raise LaterVersionError(f"its sketch has format version {facts['version']}, which needs a later release")
    samples, scales = attachment.arrays["sketch.samples"], attachment.arrays["sketch.scales"]
    nodes, count, error = len(factorization.core.nodes), int(facts["count"]), float(facts["error"])
    require(samples.dtype == np.int16 and scales.dtype == np.float64, "the types of its sketch")
    require(
        count > 0 == count % LANES and len(scales) == nodes > 0 and len(samples) == nodes * count, "its sketch's size"
    )
    require(0 <= error < math.inf and 0 <= scales.min() <= scales.max() < math.inf, "its sketch's values")
    return StoredSketch(samples.reshape(nodes, count), scales, error, int(facts["seed"]))
