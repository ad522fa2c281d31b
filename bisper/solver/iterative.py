"""Potentials for several pairs at once: substitution through the factor, and conjugate gradients on the core."""

from typing import Any

import numpy as np

from bisper.deadline import checkpoint
from bisper.graph.network import row_sums
from bisper.kernels.jit import kernel
from bisper.kernels.lanes import aligned_zeros, load, store, width_of, zeros
from bisper.kernels.machine import ONE
from bisper.kernels.products import neighbour_sum
from bisper.solver.reduction import Core, Factor

_DEEPEST_REDUCTION = 1e-24  # of the squared residual in one solve; beyond it lies only rounding


@kernel
def _substitute_forward(factor: Factor, demands: np.ndarray, rows: np.ndarray, width: Any) -> None:
    for node in range(np.uint64(len(demands))):
        store(rows, factor.position[node], load(demands, node, width))
    for column in range(np.uint64(len(factor.inverse_pivots))):
        held = load(rows, column, width)
        for entry in range(factor.ends[column], factor.ends[column + ONE]):
            target = factor.targets[entry]
            store(rows, target, load(rows, target, width) + held * factor.shares[entry])


@kernel
def _substitute_backward(factor: Factor, rows: np.ndarray, potentials: np.ndarray, width: Any) -> None:
    for place in range(len(factor.inverse_pivots) - 1, -1, -1):
        column = np.uint64(place)
        mean = neighbour_sum(factor.ends, factor.targets, factor.shares, rows, column, width)
        store(rows, column, mean + load(rows, column, width) * factor.inverse_pivots[column])
    for node in range(np.uint64(len(potentials))):
        store(potentials, node, load(potentials, node, width) + load(rows, factor.position[node], width))


@kernel
def _laplacian_product(
    offsets: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray | None,
    degrees: np.ndarray,
    direction: np.ndarray,
    image: np.ndarray,
    curvature: np.ndarray,
    width: Any,
) -> None:
    total = zeros(width)
    for node in range(np.uint64(len(degrees))):
        here = load(direction, node, width)
        product = here * degrees[node] - neighbour_sum(offsets, neighbours, weights, direction, node, width)
        store(image, node, product)
        total += here * product
    store(curvature, 0, total)


@kernel
def _update_residual(
    inverse_degrees: np.ndarray, residual: np.ndarray, image: np.ndarray, step: np.ndarray, norm: np.ndarray, width: Any
) -> None:
    total, length = zeros(width), load(step, 0, width)
    for node in range(np.uint64(len(residual))):
        left = load(residual, node, width) - load(image, node, width) * length
        store(residual, node, left)
        total += left * left * inverse_degrees[node]
    store(norm, 0, total)


@kernel
def _update_direction(
    inverse_degrees: np.ndarray,
    residual: np.ndarray,
    direction: np.ndarray,
    solution: np.ndarray,
    step: np.ndarray,
    memory: np.ndarray,
    width: Any,
) -> None:
    length, kept = load(step, 0, width), load(memory, 0, width)
    for node in range(np.uint64(len(residual))):
        old = load(direction, node, width)
        store(solution, node, load(solution, node, width) + old * length)
        store(direction, node, load(residual, node, width) * inverse_degrees[node] + old * kept)


class LaplacianSolve:
    """The workspace for `width` systems L x = r. No lane's result depends on another lane."""

    def __init__(self, factor: Factor, core: Core, component_of_node: np.ndarray, width: int) -> None:
        self._factor, self._core = factor, core
        self._degrees = row_sums(core.offsets, core.weights)
        self._inverse_degrees = np.divide(1.0, self._degrees, out=np.zeros(len(core.nodes)), where=self._degrees > 0)
        self._rows = aligned_zeros(len(factor.position), width)
        self._vectors = [aligned_zeros(len(core.nodes), width) for _ in range(3)]
        components, first = np.unique(component_of_node[core.nodes], return_index=True)
        self._ground_of = dict(zip(components.tolist(), first.tolist(), strict=True))

    def add_solution(
        self, demands: np.ndarray, components: list[int], goals: np.ndarray, potentials: np.ndarray
    ) -> np.ndarray:
        """potentials += L^+ demands, until each lane's r' D^-1 r is at its goal. Returns the iterations per lane."""
        width = width_of(demands)
        _substitute_forward(self._factor, demands, self._rows, width)
        on_core = self._rows[len(self._factor.inverse_pivots) :]
        for lane, component in enumerate(components):
            # Conjugate gradients diverge on a singular system whose demands miss a sum of 0, if only by rounding.
            if component in self._ground_of:
                on_core[self._ground_of[component], lane] -= on_core[:, lane].sum()
        iterations = self._conjugate_gradients(on_core, goals)
        _substitute_backward(self._factor, self._rows, potentials, width)
        return iterations

    def _conjugate_gradients(self, solution: np.ndarray, goals: np.ndarray) -> np.ndarray:
        """Replace the demands in `solution` by their potentials, with Jacobi's preconditioner."""
        core, width, inverse_degrees = self._core, width_of(solution), self._inverse_degrees
        residual, direction, image = self._vectors
        residual[:] = solution
        for rows in (solution, direction, image):
            rows.fill(0.0)
        step, memory, norm, last_norm, curvature = np.zeros((5, 1, len(width)))
        iterations, active = np.zeros(len(width), np.int64), np.ones((1, len(width)), np.bool_)
        for iteration in range(20 * len(solution) + 200):
            checkpoint()
            _update_residual(inverse_degrees, residual, image, step, norm, width)
            if iteration == 0:
                goals = np.maximum(goals, _DEEPEST_REDUCTION * norm)
            active &= norm > goals
            memory = np.divide(norm, last_norm, out=np.zeros_like(norm), where=active & (last_norm > 0))
            _update_direction(inverse_degrees, residual, direction, solution, step, memory, width)
            if not active.any():
                break
            iterations += active[0]
            _laplacian_product(*core[1:], self._degrees, direction, image, curvature, width)
            active &= curvature > 0
            step, last_norm = np.divide(norm, curvature, out=np.zeros_like(norm), where=active), norm.copy()
        return iterations
