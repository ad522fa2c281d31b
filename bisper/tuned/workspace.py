"""The arrays of a query with random walks, and the two kernels that run its stages on them."""

from typing import NamedTuple

import numpy as np

from bisper.kernels.csr import Csr
from bisper.kernels.jit import PlainTuple, kernel, stage
from bisper.kernels.randomness import Stream
from bisper.tuned.fluxes import LAYER_BLOCK, Fluxes, follow_layers, measure, tabulate
from bisper.tuned.inside import FIRST_STEP, GROUP, SORTED_LENGTHS, Exits, Inside, Krylov, lay_out, take_steps
from bisper.tuned.patch import ENTRIES, INSIDE, NODES, SOURCE, TARGET, Patch
from bisper.tuned.walk_kernels import residue_walks

MOST_STEPS = 256 - FIRST_STEP
_LENGTH, _STEPS, _EXITS, _EARLIEST, _TABULATED = range(5)  # the places in `shape`


class Workspace(NamedTuple):
    """All arrays of a query. The first four fields are plain tuples, which numba recognises faster."""

    patch: PlainTuple
    kept: PlainTuple
    inside: PlainTuple
    exits: PlainTuple
    shape: np.ndarray  # of the last push
    entries: np.ndarray
    sizes: np.ndarray
    vectors: np.ndarray  # this and the next are flat, and grow with the patch
    float32s: np.ndarray


def empty_workspace(patch: Patch, weighted: bool) -> Workspace:
    size, entries = len(patch.nodes), len(patch.rows)
    offsets, numbers, float64s = np.empty((2, size), np.uint64), np.empty((2, size), np.uint32), np.empty((3, size))
    lists, weights = np.empty((4, entries), np.uint32), [np.empty(entries) if weighted else None for _ in range(3)]
    ends = np.empty(SORTED_LENGTHS + 2, np.uint32)
    return Workspace(
        patch=tuple(patch),
        kept=tuple(Csr(offsets[0], lists[0], weights[0])),
        inside=tuple(Inside(offsets[1], lists[1], weights[1], float64s[0], float64s[1], ends, numbers[0], numbers[1])),
        exits=tuple(Exits(lists[2], lists[3], weights[2])),
        shape=np.zeros(5, np.int64),
        entries=np.zeros(2 * MOST_STEPS + 1),
        sizes=float64s[2],
        vectors=np.empty(0),
        float32s=np.empty(0, np.float32),
    )


def float32_count(nodes: int, steps: int, length: int) -> int:
    return (FIRST_STEP + steps + GROUP) * (2 * nodes + 2 * length + 2 * LAYER_BLOCK)


@stage
def _inside(work: Workspace) -> tuple[Patch, Inside, Exits]:
    patch, inside, exits = Patch(*work.patch), Inside(*work.inside), Exits(*work.exits)
    cut = Inside(*inside[:6], inside.locals[: patch.counts[INSIDE]], inside.places)
    return patch, cut, Exits(exits.inner[: work.shape[_EXITS]], exits.outer, exits.weights)


@stage
def _rows(flat: np.ndarray, count: int, width: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the start of a flat array as a matrix, and the rest of the array."""
    return flat[: count * width].reshape((count, width)), flat[count * width :]


@stage
def _fluxes(work: Workspace, counts: np.ndarray) -> tuple[Fluxes, np.ndarray]:
    """Return the fluxes as views of the workspace, and the scratch array for `tabulate`."""
    width = (FIRST_STEP + work.shape[_STEPS] + GROUP - 1) // GROUP * GROUP
    layers = max(0, work.shape[_LENGTH] - work.shape[_EARLIEST]) + 1
    table, rest = _rows(work.float32s, counts[NODES], width)
    rates, rest = _rows(rest, width, (layers + LAYER_BLOCK - 1) // LAYER_BLOCK * LAYER_BLOCK)
    sums, rest = _rows(rest, layers, width)
    return Fluxes(table, rates, sums, work.sizes[: counts[NODES]]), _rows(rest, counts[INSIDE], width)[0]


@kernel
def push_inside(
    rows: PlainTuple,
    degrees: np.ndarray,
    arrays: PlainTuple,
    first_term: float,
    length: int,
    level: float,
    most_steps: int,
) -> tuple[float, PlainTuple, int, int, int, bool]:
    """Returns the part inside, the measures, the most steps of a walk, the Lanczos steps, their edges, and whether
    they brought the residues inside down to the level."""
    work = Workspace(*arrays)
    shape, patch, share = work.shape, Patch(*work.patch), 0.0
    leaving = lay_out(Csr(*rows), degrees, patch, Csr(*work.kept), Inside(*work.inside), Exits(*work.exits))
    shape[_LENGTH], shape[_EXITS], shape[_TABULATED] = length, leaving, False
    patch, inside, exits = _inside(work)
    for local in (SOURCE, TARGET):
        share += 1 / degrees[patch.nodes[local]] / first_term if patch.firsts[local] else 0.0
    vectors = _rows(work.vectors, most_steps + 1 if share else 1, len(inside.locals))[0]
    krylov = Krylov(vectors, work.entries, first_term, np.sqrt(share))
    steps, converged = take_steps(patch, inside, krylov, length, level)
    earliest = (1 if leaving else steps) if patch.firsts[SOURCE] and patch.firsts[TARGET] else 0  # layer with a residue
    shape[_STEPS], shape[_EARLIEST] = steps, earliest
    fluxes = _fluxes(work, patch.counts)[0]
    exact_part = follow_layers(patch, inside, krylov, steps, length, fluxes)
    edges = (patch.counts[ENTRIES] - 1 - leaving) * steps + leaving
    return (
        exact_part,
        measure(patch, inside, exits, krylov, steps, fluxes),
        max(0, length - 2 * earliest + 1),
        steps,
        edges,
        converged,
    )


@kernel
def walk_from_residues(
    neighbours: np.ndarray,
    cumulative: np.ndarray | None,
    arrays: PlainTuple,
    first_term: float,
    most_centre: float,
    count: int,
    stream: Stream,
) -> tuple[float, float, float, int]:
    """Run `residue_walks` on the residues of the last push."""
    work = Workspace(*arrays)
    (patch, inside, exits), shape = _inside(work), work.shape
    fluxes, basis = _fluxes(work, patch.counts)
    if not shape[_TABULATED]:
        tabulate(patch, inside, exits, _rows(work.vectors, shape[_STEPS] + 1, len(basis))[0], first_term, basis, fluxes)
        shape[_TABULATED] = True
    return residue_walks(neighbours, cumulative, patch, fluxes, most_centre, shape[_LENGTH], count, stream)
