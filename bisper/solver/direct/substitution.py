"""Triangular solves with a factor, for one right-hand side or a batch. Every solve is made of these two steps."""

from typing import Any

import numpy as np

from bisper.kernels.jit import inline, kernel
from bisper.kernels.lanes import load, store, zeros
from bisper.solver.direct.factor import Factor, entries_of


@inline
def forward_step(factor: Factor, column: np.uint64, row: np.uint64, rows: np.ndarray, width: Any) -> Any:
    """Pass the current in `row` on to the column's targets, and return the energy that this takes."""
    current, (entries, shift) = load(rows, row, width), entries_of(factor, column)
    for entry in entries:
        target = factor.targets[entry + shift]
        store(rows, target, load(rows, target, width) + current * factor.multipliers[entry])
    return current * current * factor.inverse_pivots[column]


@inline
def backward_step(factor: Factor, column: np.uint64, row: np.uint64, rows: np.ndarray, width: Any) -> None:
    """Replace the current in `row` by its potential, given those of the column's targets."""
    potential, (entries, shift) = load(rows, row, width) * factor.inverse_pivots[column], entries_of(factor, column)
    for entry in entries:
        potential += load(rows, factor.targets[entry + shift], width) * factor.multipliers[entry]
    store(rows, row, potential)


@kernel
def substitute_forward(factor: Factor, rhs: np.ndarray, rows: np.ndarray, energy: np.ndarray, width: Any) -> None:
    """Put the forward solve into `rows`, by position. `energy` gets the part of b'L^+ b in the eliminated columns."""
    for node in range(np.uint64(len(rhs))):
        store(rows, factor.position[node], load(rhs, node, width))
    total = zeros(width)
    for column in range(np.uint64(len(factor.inverse_pivots))):
        total += forward_step(factor, column, column, rows, width)
    store(energy, 0, total)


@kernel
def substitute_backward(factor: Factor, rows: np.ndarray, potentials: np.ndarray, width: Any) -> None:
    """Add the solution to `potentials`. `rows` holds the forward solve, with the core's potentials in its last rows."""
    for place in range(len(factor.inverse_pivots) - 1, -1, -1):
        backward_step(factor, np.uint64(place), np.uint64(place), rows, width)
    for node in range(np.uint64(len(potentials))):
        store(potentials, node, load(potentials, node, width) + load(rows, factor.position[node], width))
