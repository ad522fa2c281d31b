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
from bisper.kernels.machine import ROUNDOFF
from bisper.solver.factorization import Factorization
from bisper.solver.inverse.selected import SelectedInverse
from bisper.solver.iterative.preconditioners import Jacobi, laplacian_times
from bisper.solver.refinement import RightHandSides, Workspace

_EDGES_PER_DRAW = 1 << 13
_INVERSE_ITERATION_TOLERANCE = 1e-14  # of the energy
_LEAST_EIGENVALUE = 1e-9  # of a block's Gram matrix, over its largest: a direction below it is rounding


class Batch(NamedTuple):
    """A sample in each lane."""

    on_core: np.ndarray  # x
    potentials: np.ndarray  # P x, on every node
    error: float  # of a sample, in the energy norm
    rounding: float  # a bound on the rounding of any voltage
    work: int


class Sketch:
    """The source of samples. It keeps the factorization's arrays, but not the factorization."""

    def __init__(self, factorization: Factorization, inverse: SelectedInverse) -> None:
        self._inverse, core = inverse, factorization.core
        self._core, self._core_component = core, factorization.component[core.nodes]
        lower, higher, weights = core.edges()
        self._edges = core.nodes[lower], core.nodes[higher], np.sqrt(weights)
        self._count = factorization.network.node_count
        self._blocks: list[tuple[np.ndarray, np.ndarray]] = []  # columns of V, and of L V
        self._product_rounding = 0.0  # of a column of L V times a vector whose largest entry is 1
        self.basis_error = 0.0  # relative: how far V'LV may be from the identity

    @property
    def deflated_blocks(self) -> int:
        return len(self._blocks)

    def draw(self, workspace: Workspace, generator: np.random.Generator, error: float) -> Batch:
        """An `error` in the energy norm puts each voltage off by that fraction of its standard deviation."""
        solution = workspace.solve(self._random_currents(generator), lambda _: np.full(LANES, error**2))
        on_core = solution.potentials.take(self._core.nodes, axis=0)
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
        # The solve is on the graph, and the core's weights have been rounded. On m edges, z has a norm near sqrt(m).
        reached = solution.error.max() + 2 * self._inverse.relative_error * np.sqrt(len(self._edges[0]))
        return Batch(
            on_core, self._inverse.smoothed(on_core), float(reached), float(rounding), int(solution.work.max())
        )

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

    def _random_currents(self, generator: np.random.Generator) -> RightHandSides:
        currents, roundings = aligned_zeros(self._count, LANES), np.zeros((1, LANES))
        for start in range(0, len(self._edges[0]), _EDGES_PER_DRAW):
            checkpoint()
            lower, higher, roots = (array[start : start + _EDGES_PER_DRAW] for array in self._edges)
            noise = generator.standard_normal((len(roots), LANES))
            _add_flows(lower, higher, roots, noise, currents, roundings, width_of(currents))
        return RightHandSides(currents, ROUNDOFF * roundings[0])


@kernel
def _add_flows(
    lower: np.ndarray,
    higher: np.ndarray,
    roots: np.ndarray,
    noise: np.ndarray,
    currents: np.ndarray,
    roundings: np.ndarray,
    width: Any,
) -> None:
    total = zeros(width)
    for edge in range(np.uint64(len(roots))):
        flow = load(noise, edge, width) * roots[edge]
        gained, lost = load(currents, lower[edge], width) + flow, load(currents, higher[edge], width) - flow
        store(currents, lower[edge], gained)
        store(currents, higher[edge], lost)
        total += magnitude(gained) + magnitude(lost)
    store(roundings, 0, load(roundings, 0, width) + total)
