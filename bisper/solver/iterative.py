"""Potentials for several pairs at once: substitution through the factor, and conjugate gradients on the core."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from bisper.kernels.jit import kernel
from bisper.kernels.lanes import aligned_zeros, load, store, width_of, zeros
from bisper.solver.factor import Factor, entries_of
from bisper.solver.preconditioners import Preconditioner, Vectors
from bisper.system.progress import report

_DEEPEST_REDUCTION = 1e-24  # of r' M^-1 r in one solve; beyond it lies only rounding

Goals = Callable[[np.ndarray], np.ndarray]  # each lane's energy so far -> the r' M^-1 r at which it may stop


@kernel
def substitute_forward(factor: Factor, demands: np.ndarray, rows: np.ndarray, sums: np.ndarray, width: Any) -> None:
    """`rows` gets the demands by position, each as it is at its elimination. `sums` gets the energy that these take."""
    for node in range(np.uint64(len(demands))):
        store(rows, factor.position[node], load(demands, node, width))
    energy = zeros(width)
    for column in range(np.uint64(len(factor.inverse_pivots))):
        held, (entries, shift) = load(rows, column, width), entries_of(factor, column)
        energy += held * held * factor.inverse_pivots[column]
        for entry in entries:
            target = factor.targets[entry + shift]
            store(rows, target, load(rows, target, width) + held * factor.shares[entry])
    store(sums, 0, energy)


@kernel
def _balance(ground_of: np.ndarray, demands: np.ndarray, width: Any) -> None:
    """Conjugate gradients diverge on a singular system whose demands miss a sum of 0, if only by rounding."""
    for node in range(np.uint64(len(demands))):
        ground = ground_of[node]
        store(
            demands,
            ground,
            zeros(width) if ground == node else load(demands, ground, width) - load(demands, node, width),
        )


@kernel
def substitute_backward(factor: Factor, rows: np.ndarray, potentials: np.ndarray, width: Any) -> None:
    """Add to `potentials` those that follow from the core's potentials and the other nodes' demands in `rows`."""
    for place in range(len(factor.inverse_pivots) - 1, -1, -1):
        column = np.uint64(place)
        potential, (entries, shift) = (
            load(rows, column, width) * factor.inverse_pivots[column],
            entries_of(factor, column),
        )
        for entry in entries:
            potential += load(rows, factor.targets[entry + shift], width) * factor.shares[entry]
        store(rows, column, potential)
    for node in range(np.uint64(len(potentials))):
        store(potentials, node, load(potentials, node, width) + load(rows, factor.position[node], width))


def conjugate_gradients(
    preconditioner: Preconditioner, vectors: Vectors, active: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Solve for the demands in `vectors.residual`. No lane's result depends on another lane.

    Before each iteration it yields r' M^-1 r and the energy found so far. The caller stops lanes by clearing `active`.
    """
    for rows in (vectors.solution, vectors.direction, vectors.image):
        rows.fill(0.0)
    step, last_norm, energy = np.zeros((3, len(active)))
    while True:
        norm = preconditioner.descend(vectors, step)
        yield norm, energy
        memory = np.divide(norm, last_norm, out=np.zeros_like(norm), where=active & (last_norm > 0))
        preconditioner.turn(vectors, step, memory)
        if not active.any():
            return
        curvature = preconditioner.multiply(vectors)
        active &= curvature > 0
        step, last_norm = np.divide(norm, curvature, out=np.zeros_like(norm), where=active), norm
        energy = energy + step * norm


class LaplacianSolve:
    """The workspace for `width` systems L x = r."""

    def __init__(self, factor: Factor, ground_of: np.ndarray, width: int) -> None:
        """`ground_of` has, for each node of the core, the core's first in its component."""
        self._factor, self._ground_of, eliminated = factor, ground_of, len(factor.inverse_pivots)
        self.factor_entries = len(factor.shares)
        self.demands, self.potentials, self._rows = (aligned_zeros(len(factor.position), width) for _ in range(3))
        on_core = self._rows[eliminated:]
        self._vectors = Vectors(on_core, *(aligned_zeros(len(on_core), width) for _ in range(3)))

    def add_solution(
        self, preconditioner: Preconditioner | None, goals: Goals, most_iterations: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """potentials += L^+ demands. Returns each lane's iterations, and its last r' M^-1 r."""
        width, vectors = width_of(self.demands), self._vectors
        (outside,) = sums = np.zeros((1, len(width)))
        substitute_forward(self._factor, self.demands, self._rows, sums, width)
        iterations, norm = np.zeros(len(width), np.int64), np.zeros(len(width))
        if preconditioner is not None:
            vectors.residual[:] = vectors.solution
            _balance(self._ground_of, vectors.residual, width)
            active = np.ones(len(width), np.bool_)
            for done, (norm, energy) in enumerate(conjugate_gradients(preconditioner, vectors, active)):
                report(f"iteration {done}")
                if done == 0:
                    floor = _DEEPEST_REDUCTION * norm
                active &= (norm > np.maximum(goals(outside + energy), floor)) & (done < most_iterations)
                iterations += active
        substitute_backward(self._factor, self._rows, self.potentials, width)
        return iterations, norm
