"""Solve many circuits with one factorization, each with a certain bound on the error of its currents.

Potentials that are level on each group leave a residual r on the shorted graph, and the error of their currents is the
electrical flow of r. That flow has no cycle, so no edge or node carries more of it than enters in all: half the 1-norm
of r. And if its energy is at most d^2, edges with the total conductance w carry at most d sqrt(w) of it together.
Shorting only lowers that energy, so the certificate of the graph itself gives d. The smaller bound counts.

Where it is too large, the residual is solved for, and the correction is kept as the low part of a double-double.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from bisper.accuracy import Accuracy
from bisper.deadline import refuse_days_of_work
from bisper.graph import Graph
from bisper.kernels.lanes import LANES
from bisper.kernels.machine import ROUNDOFF
from bisper.measures.circuits import Circuit
from bisper.measures.flows import Potentials, inflows
from bisper.measures.matrix import first_matrix
from bisper.measures.shorted_systems import (
    BorderMatrix,
    by_border_currents,
    by_conjugate_gradients,
    ordinary_solve,
    shorted_residual,
)
from bisper.solver.cache import factorization_for
from bisper.solver.certificate import certify
from bisper.solver.planning import Need
from bisper.solver.refinement import RightHandSides, Workspace, in_batches
from bisper.system.memory import free_memory, require_free_memory
from bisper.system.progress import report

Result = TypeVar("Result")

_MOST_BORDER_NODES = 5000  # in one matrix of resistances
_MATRIX_BYTES_PER_ENTRY = 4 * 18  # so that the matrix takes at most a quarter of the free memory
# Conjugate gradients for one circuit cost about as much as so many rows of that matrix.
_ROWS_PER_CIRCUIT, _ROWS_PER_CIRCUIT_IF_COMPLETE = 8, 400
_MOST_CIRCUITS, _MOST_GROUP_NODES = 4096, 1 << 22  # that are held at once
_LANE_BYTES = 128  # for each node: the solver's vectors, the potentials, and those of a correction
_LARGE_BATCH_BYTES = 1 << 32
_MOST_CORRECTIONS = 8
_MARGIN = 0.25  # by which an iteration aims below the goal
_LEAST_GAIN = 2  # A correction that divides the error by less has met rounding.
_DEEPEST_SOLVE = 1e-11  # the least relative error in the energy norm that one iterative solve aims at


class Solved(NamedTuple):
    """A batch of circuits. Columns beyond them hold zeros."""

    circuits: Sequence[Circuit]
    potentials: Potentials
    errors: np.ndarray  # bounds on the error of any edge's current, and of half the sum over any node's edges


class Aim(NamedTuple):
    error: float  # in amperes
    conductance: float  # w in the bound d sqrt(w): the largest for any value that is wanted


class CircuitSolver:
    """Its factorization is planned for so many `solves`."""

    def __init__(self, graph: Graph, solves: int, threads: int | None) -> None:
        self._threads, self._solves = threads, solves
        self._factorization = factorization_for(graph, Need(2 * solves), threads)
        refuse_days_of_work(solves * self._factorization.solve_entries / LANES, "this request", "Ask for fewer pairs.")
        self._factorization.prepare_solves()
        lane = _LANE_BYTES * graph.node_count
        require_free_memory(lane, "solving for the currents", "Use a machine with more memory, or a smaller graph.")
        # Two batches save little time beside the factorization of a huge graph, and would take gigabytes.
        is_wasteful = solves <= 2 or (solves <= 2 * LANES and LANES * lane > _LARGE_BATCH_BYTES)
        self.width = 1 if is_wasteful or LANES * lane > free_memory() else LANES
        self._among: BorderMatrix | None = None

    def solve(self, circuits: Iterable[Circuit], aim: Aim, task: Callable[[Solved], Result]) -> Iterator[Result]:
        """Yield what `task` makes of each batch, in order. It runs in the thread that has solved the batch."""
        done = 0
        for chunk, borders in self._chunks(circuits):
            among = self._border_matrix(borders, sum(circuit.shorts_nodes for circuit in chunk))

            def run(
                workspace: Workspace, batch: slice, chunk: list[Circuit] = chunk, among: BorderMatrix | None = among
            ) -> Result:
                with np.errstate(all="ignore"):
                    return task(_solved(workspace, chunk[batch], among, aim))

            for batch, result in in_batches(self._factorization, len(chunk), run, self._threads, width=self.width):
                report(f"solving: {min(1.0, (done + batch.stop) / self._solves):.0%}")
                yield result
            done += len(chunk)

    def _chunks(self, circuits: Iterable[Circuit]) -> Iterator[tuple[list[Circuit], np.ndarray]]:
        """Yield runs of circuits, each with the border nodes of those for which one matrix is to serve."""
        most = min(_MOST_BORDER_NODES, math.isqrt(free_memory() // _MATRIX_BYTES_PER_ENTRY))
        chunk: list[Circuit] = []
        borders, held = np.empty(0, np.int64), 0
        for circuit in circuits:
            own = circuit.border if circuit.shorts_nodes else borders[:0]
            both = np.union1d(borders, own) if len(own) else borders
            is_full = len(chunk) == _MOST_CIRCUITS or (held > _MOST_GROUP_NODES and len(chunk) % LANES == 0)
            # Circuits whose own borders are too long for a matrix stay together, so that they fill batches.
            if chunk and (is_full or (len(both) > most and len(own) and min(len(own), len(borders)) <= most)):
                yield chunk, borders if len(borders) <= most else borders[:0]
                chunk, both, held = [], own, 0
            chunk.append(circuit)
            borders, held = both, held + len(circuit.nodes)
        if chunk:
            yield chunk, borders if len(borders) <= most else borders[:0]

    def _border_matrix(self, borders: np.ndarray, circuits: int) -> BorderMatrix | None:
        """Return the resistances among the borders, or None if conjugate gradients cost less."""
        if not len(borders):
            return None
        if self._among is None or not np.isin(borders, self._among.nodes).all():
            rows = _ROWS_PER_CIRCUIT_IF_COMPLETE if self._factorization.is_complete else _ROWS_PER_CIRCUIT
            if len(borders) > rows * circuits:
                return None
            found = first_matrix(self._factorization, borders, Accuracy(rtol=1e-10), self._threads).value
            self._among = BorderMatrix(borders, np.nan_to_num(found, copy=False, posinf=0.0))
        return self._among


def _solved(workspace: Workspace, circuits: Sequence[Circuit], among: BorderMatrix | None, aim: Aim) -> Solved:
    """Reach the aim, or else the least error that rounding allows."""
    energy_error = _MARGIN * aim.error / math.sqrt(aim.conductance)
    potentials = Potentials(by_border_currents(workspace, circuits, among, energy_error))
    residual, errors = _certified(workspace, circuits, potentials, aim)
    running = errors > aim.error
    for _ in range(_MOST_CORRECTIONS):
        if not running.any():
            break
        residual[:, ~running] = 0.0
        if any(circuit.shorts_nodes for circuit, runs in zip(circuits, running, strict=False) if runs):
            correction = by_conjugate_gradients(workspace, circuits, residual, _MARGIN * aim.error)
        else:
            rhs = RightHandSides(residual, np.zeros(workspace.width))
            correction = ordinary_solve(workspace, rhs, energy_error, _DEEPEST_SOLVE)
            for lane, circuit in enumerate(circuits):
                circuit.level(correction[:, lane])
        corrected = potentials.plus(correction) if potentials.high.any() else Potentials(correction)
        residual, new_errors = _certified(workspace, circuits, corrected, aim)
        is_worse = ~(running & (new_errors < errors))
        corrected.high[:, is_worse] = potentials.high[:, is_worse]
        if corrected.low is not None:
            corrected.low[:, is_worse] = 0.0 if potentials.low is None else potentials.low[:, is_worse]
        running &= (_LEAST_GAIN * new_errors < errors) & (new_errors > aim.error)
        potentials, errors = corrected, np.where(is_worse, errors, new_errors)
    return Solved(circuits, potentials, errors[: len(circuits)])


def _certified(
    workspace: Workspace, circuits: Sequence[Circuit], potentials: Potentials, aim: Aim
) -> tuple[np.ndarray, np.ndarray]:
    """Return the residuals on the shorted graphs, and the bounds on the currents' errors."""
    network, forest = workspace.factorization.network, workspace.factorization.forest
    residual, rounding = inflows(network, potentials)
    # Rounding counts twice: as unknown currents in the residual, and again when the caller computes the currents.
    rounding *= 2
    is_routable = np.ones(workspace.width, np.bool_)
    for lane, circuit in enumerate(circuits):
        sizes, terms = np.abs(residual[circuit.border, lane]).sum(), np.bincount(circuit.group_of_border).max()
        rounding[lane] += (terms + 4) * ROUNDOFF * (sizes + np.abs(circuit.currents).sum())
        is_routable[lane] = len(circuit.components) == 1
    norms = shorted_residual(circuits, residual, with_sources=True)
    rounding += 4 * (network.node_count + 4) * ROUNDOFF * norms
    errors = norms / 2
    if (is_routable & (errors + rounding > aim.error)).any() and potentials.high.any():
        # With the potentials 0, the certificate bounds the energy of the residual's own flow, and leaves it unchanged.
        nothing, scratch = np.zeros(residual.shape), np.empty(residual.shape)
        gap = certify(network, forest, nothing, residual, np.zeros(workspace.width), scratch).gap
        # The squares of a tiny residual may have underflowed.
        by_energy = 1.001 * np.sqrt(gap + 1e-200) * math.sqrt(aim.conductance)
        errors = np.where(is_routable, np.fmin(errors, by_energy), errors)
    return residual, np.nan_to_num(errors + rounding, nan=np.inf, posinf=np.inf)
