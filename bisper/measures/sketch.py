"""Gaussian potentials, whose covariance is the part of the inverse that selected inversion leaves out.

With independent normal z on the core's edges, x = L^+ B' W^1/2 z has the covariance L^+ (Spielman and Srivastava
2008). So P x has P L^+ P'. Each solve is certified, since a loose one misses the slow modes, which matter most.

Behind a bottleneck, one slow mode dominates every sample, and its noise would drown all other resistances. Such modes
are deflated, as in Hutch++ (Meyer, Musco, Musco and Woodruff 2021). For any V with V'LV = I, the projected sample
x - V V'L x has the covariance L^+ - V V', and the part V V' is known exactly.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from bisper.deadline import checkpoint
from bisper.kernels.jit import kernel
from bisper.kernels.lanes import LANES, aligned_zeros, load, magnitude, store, width_of, zeros
from bisper.kernels.machine import ONE, ROUNDOFF, prefetch
from bisper.solver.direct.factor import Core
from bisper.solver.factorization import Factorization
from bisper.solver.inverse.selected import SelectedInverse
from bisper.solver.iterative.preconditioners import Jacobi, laplacian_times
from bisper.solver.refinement import RightHandSides, Workspace

_EDGES_PER_DRAW = 1 << 13
_AHEAD = np.uint64(16)
_INVERSE_ITERATION_TOLERANCE = 1e-14  # of the energy
_LEAST_EIGENVALUE = 1e-9  # of a block's Gram matrix, over its largest: a direction below it is rounding


class Batch(NamedTuple):
    """A sample in each lane."""

    on_core: np.ndarray  # x
    potentials: np.ndarray  # P x, on every node
    error: float  # of a sample, in the energy norm
    rounding: float  # a bound on the rounding of any voltage
    work: int


def gaussian_potentials(
    workspace: Workspace, generator: np.random.Generator, error: float, relative_error: float
) -> tuple[np.ndarray, float, int]:
    """Return a sample x on the core in each lane, a bound on their error in the energy norm, and a solve's work.

    The solves aim at `error`. `relative_error` is that of the core's weights.
    """
    core, count = workspace.factorization.core, workspace.factorization.network.node_count
    solution = workspace.solve(_random_currents(core, count, generator), lambda _: np.full(LANES, error**2))
    # The solve is on the graph, and the core's weights have been rounded. That changes the standard deviation of any
    # voltage by at most their relative error, which this term covers many times.
    reached = solution.error.max() + 2 * relative_error * np.sqrt(len(core.neighbours) // 2)
    return solution.potentials.take(core.nodes, axis=0), float(reached), int(solution.work.max())


class Sketch:
    """The source of samples. It keeps the factorization's arrays, but not the factorization."""

    def __init__(self, factorization: Factorization, inverse: SelectedInverse) -> None:
        self._inverse, core = inverse, factorization.core
        self._core, self._core_component = core, factorization.component[core.nodes]
        self._count = factorization.network.node_count
        self._blocks: list[tuple[np.ndarray, np.ndarray]] = []  # columns of V, and of L V
        self._product_rounding = 0.0  # of a column of L V times a vector whose largest entry is 1
        self.basis_error = 0.0  # relative: how far V'LV may be from the identity

    @property
    def deflated_blocks(self) -> int:
        return len(self._blocks)

    def draw(self, workspace: Workspace, generator: np.random.Generator, error: float) -> Batch:
        """An `error` in the energy norm puts each voltage off by that fraction of its standard deviation."""
        on_core, reached, work = gaussian_potentials(workspace, generator, error, self._inverse.relative_error)
        largest = max(on_core.max(), -on_core.min())
        rounding = self._smoothing_rounding(largest)
        for basis, product in self._blocks:
            coefficients = np.einsum("ij,ik->jk", product, on_core)
            on_core -= np.einsum("ij,jk->ik", basis, coefficients)
            row_norm = np.abs(basis).sum(axis=1).max()
            rounding += 2 * row_norm * self._product_rounding * largest + self._smoothing_rounding(
                row_norm * np.abs(coefficients).max()
            )
            largest = max(largest, on_core.max(), -on_core.min())
        return Batch(on_core, self._inverse.smoothed(on_core), reached, float(rounding), work)

    def deflate(self, workspace: Workspace, pilot: Batch) -> None:
        """Take the slowest modes out of all later samples. A step of inverse iteration on `pilot` finds them."""
        jacobi, currents = Jacobi(self._core), np.zeros((self._count, LANES))
        for lane, column in enumerate(pilot.on_core.T):
            currents[self._core.nodes, lane] = jacobi.weighted_by_degree(column, self._core_component)
        currents /= max(np.abs(currents).max(), 1e-300)
        solved = workspace.solve(RightHandSides(currents, np.zeros(LANES)), lambda e: _INVERSE_ITERATION_TOLERANCE * e)
        basis = solved.potentials.take(self._core.nodes, axis=0)
        for _ in range(2):  # the second pass removes what rounding left of the first
            for earlier, product in self._blocks:
                basis = basis - np.einsum("ij,jk->ik", earlier, np.einsum("ij,ik->jk", product, basis))
            values, vectors = np.linalg.eigh(
                np.nan_to_num(np.einsum("ij,ik->jk", basis, laplacian_times(self._core, basis)))
            )
            is_kept = values > max(_LEAST_EIGENVALUE * values.max(), 0.0)
            basis = np.einsum(
                "ij,jk->ik", basis, vectors * is_kept / np.sqrt(np.where(is_kept, values, 1.0)), order="C"
            )
        product = laplacian_times(self._core, basis)
        deviations = [np.einsum("ij,ik->jk", earlier, product) for earlier, _ in self._blocks]
        deviations.append(np.einsum("ij,ik->jk", basis, product) - np.diag(is_kept))
        self._blocks.append((basis, product))
        # The 1-norm of a column of L V is at most twice the sum of its absolute flows.
        lower, higher, weights = self._core.edges()
        flows = max(float((weights * np.abs(column[lower] - column[higher])).sum()) for column in basis.T)
        self._product_rounding = max(self._product_rounding, 4 * ROUNDOFF * (len(basis) + 4) * flows)
        rounding = self._product_rounding * max(np.abs(block).max() for block, _ in self._blocks)
        columns = LANES * len(self._blocks)
        self.basis_error += 2 * np.linalg.norm(deviations) + 2 * columns * (rounding + 4 * self._inverse.relative_error)

    def deflated_potentials(self) -> Iterator[tuple[np.ndarray, float]]:
        """Yield P V a block at a time, with the rounding of a voltage in it."""
        for basis, _ in self._blocks:
            yield self._inverse.smoothed(basis), self._smoothing_rounding(np.abs(basis).max())

    def _smoothing_rounding(self, largest: float) -> float:
        return 2 * largest * (self._inverse.relative_error + (self._count + LANES) * ROUNDOFF)


def _random_currents(core: Core, count: int, generator: np.random.Generator) -> RightHandSides:
    """The edges are read from the core's rows, since a list of them would take more memory than the graph."""
    currents, roundings, edges = aligned_zeros(count, LANES), np.zeros((1, LANES)), len(core.neighbours) // 2
    cursor = np.zeros(2, np.uint64)
    for start in range(0, edges, _EDGES_PER_DRAW):
        checkpoint()
        noise = generator.standard_normal((min(_EDGES_PER_DRAW, edges - start), LANES))
        _add_flows(*core, noise, currents, roundings, cursor, width_of(currents))
    return RightHandSides(currents, ROUNDOFF * roundings[0])


@kernel
def _add_flows(
    nodes: np.ndarray,
    offsets: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray | None,
    noise: np.ndarray,
    currents: np.ndarray,
    roundings: np.ndarray,
    cursor: np.ndarray,
    width: Any,
) -> None:
    """Give a row of noise to each of the next edges, from its lower end. `cursor` is the next row and entry."""
    total, row, entry, last = zeros(width), cursor[0], cursor[1], np.uint64(len(neighbours) - 1)
    for draw in range(len(noise)):
        while entry == offsets[row + ONE] or neighbours[entry] < row:
            row, entry = (row + ONE, entry) if entry == offsets[row + ONE] else (row, entry + ONE)
        prefetch(currents, np.uint64(nodes[neighbours[min(entry + _AHEAD, last)]]) * np.uint64(len(width)))
        flow = load(noise, draw, width) * (1.0 if weights is None else np.sqrt(weights[entry]))
        lower, higher = nodes[row], nodes[neighbours[entry]]
        gained, lost = load(currents, lower, width) + flow, load(currents, higher, width) - flow
        store(currents, lower, gained)
        store(currents, higher, lost)
        total, entry = total + magnitude(gained) + magnitude(lost) + magnitude(flow) * 4.0, entry + ONE
    store(roundings, 0, load(roundings, 0, width) + total)
    cursor[0], cursor[1] = row, entry
