"""The resistances among k nodes.

A complete factor gives the grounded inverse G among them from solves on their paths in the elimination tree alone. All
terms are positive, so their rounding is bounded in advance, and R(u, v) = G_uu + G_vv - 2 G_uv.

Otherwise it takes k - 1 certified solves. Solve i sends a unit current from node i to the first of the nodes in its
component. The difference of two solves is the current between their nodes. Its error in the energy norm is at most the
sum d of theirs, which moves R by d sqrt(R).
"""

import math
import threading
from collections.abc import Iterator

import numpy as np

from bisper.accuracy import Accuracy
from bisper.bounded import Bounded, require_accuracy
from bisper.deadline import checkpoint
from bisper.graph import Graph
from bisper.kernels.jit import kernel
from bisper.kernels.lanes import LANES, aligned_zeros, width_of
from bisper.kernels.machine import ROUNDOFF
from bisper.request import Request
from bisper.solver import costs
from bisper.solver.cache import dense_inverse_for, factorization_for
from bisper.solver.direct.elimination_tree import solve_on_paths, union_of_paths
from bisper.solver.factorization import Factorization
from bisper.solver.pairs import Pairs
from bisper.solver.planning import Need
from bisper.solver.refinement import RightHandSides, Workspace, in_batches
from bisper.system.memory import require_free_memory
from bisper.system.progress import report
from bisper.system.threads import in_threads

_BYTES_PER_ENTRY = 18
_FEWEST_NODES_TO_CHECK = 256  # asking the system for its free memory takes longer than a smaller matrix
_TILE = 64  # rows at a time, so that their mirror images stay in the processor's cache
_LARGEST_OVER_OWN = 16  # a guess of the largest R in a node's row, over that to the first node
_LEAST_ENTRIES_FOR_THREADS = 1 << 16


def require_memory_for_matrix(count: int, copies: int = 1) -> None:
    if count > _FEWEST_NODES_TO_CHECK:
        way_out = "Ask for fewer nodes, for `resistances_from` one node, or for `edge_resistances`."
        purpose = f"a matrix of {count:,} x {count:,} resistances"
        require_free_memory(copies * _BYTES_PER_ENTRY * count**2, purpose, way_out)


def matrix_among(graph: Graph, nodes: np.ndarray, request: Request) -> Bounded:
    """Reach the accuracy, refuse it, or by default warn of what falls short. Nodes may repeat."""
    require_memory_for_matrix(len(nodes))
    accuracy = request.accuracy.relative_by_default()
    if not len(nodes):
        return Bounded.certainly(np.zeros((0, 0)))
    if inverse := dense_inverse_for(graph):
        found = inverse.resistances(nodes[:, None], nodes)
        if not found.misses(request.accuracy).any():
            return found
    factorization = factorization_for(graph, Need(2 * len(nodes)), request.threads)
    found = first_matrix(factorization, nodes, request.accuracy, request.threads)
    if factorization.is_complete and found.bound.max() > (Accuracy().goal(1.0) if accuracy.is_default else 0.0):
        # The factor's rounding is bounded in advance, and generously. Where only that is in the way, a certificate for
        # each node costs less than one for each pair.
        is_short = sum(len(tile) for tile in _misses(found, request.accuracy)) > len(nodes) * (not accuracy.is_default)
        if is_short and not any(map(len, _misses(found, Accuracy().relative_by_default()))):
            del found
            found = first_matrix(factorization, nodes, request.accuracy, request.threads, certified=True)
    rows, columns = np.concatenate(list(_misses(found, accuracy))).T
    if len(rows):
        order = found.at((rows, columns)).worst_first(np.arange(len(rows)))
        rows, columns = rows[order], columns[order]
        budget = costs.REPAIR + costs.FACTOR_ENTRY * len(nodes) * len(factorization.factor.multipliers)
        pairs = Pairs(
            factorization,
            np.column_stack([nodes[rows], nodes[columns]]),
            request.threads,
            budget if accuracy.is_default else math.inf,
        )
        repaired = found.at((rows, columns))
        repaired.improve(np.arange(len(rows)), pairs.solve(request.accuracy).found)
        found.put((rows, columns), repaired)
        found.put((columns, rows), repaired)
        if repaired.misses(accuracy).any():
            require_accuracy(found, accuracy)
    return found


def _misses(found: Bounded, accuracy: Accuracy) -> Iterator[np.ndarray]:
    """Yield the rows and columns of the upper triangle's entries that miss the accuracy, a tile at a time."""
    for start in range(0, len(found.value), _TILE):
        is_missed = found.at(np.s_[start : start + _TILE, start:]).misses(accuracy)
        yield start + np.argwhere(np.triu(is_missed)) if is_missed.any() else np.empty((0, 2), np.int64)


def first_matrix(
    factorization: Factorization, nodes: np.ndarray, accuracy: Accuracy, threads: int | None, *, certified: bool = False
) -> Bounded:
    """Return a matrix that aims at the accuracy. Rounding may leave some entries short of it.

    With `certified`, a complete factor too gets a certified solve for each node.
    """
    found = Bounded.certainly(np.zeros((len(nodes),) * 2))
    component = factorization.component[nodes]
    if factorization.is_complete and not certified:
        positions = factorization.factor.position[nodes]
        order = np.argsort(positions, kind="stable")
        _inverse_among(factorization, positions[order], order, found.value, threads)
        errors, combine = (
            (found.value.diagonal().copy(), np.argsort(order), factorization.tree.relative_error),
            _from_inverse,
        )
    else:
        errors, combine = (_solve_rows(factorization, nodes, accuracy, found.value, threads),), _from_voltages  # type: ignore[assignment]
    for start in range(0, len(nodes), _TILE):
        checkpoint()
        combine(found.value, found.bound, nodes, component, start, *errors)
    np.fill_diagonal(found.value, 0.0)
    return found


def _inverse_among(
    factorization: Factorization, positions: np.ndarray, places: np.ndarray, inverse: np.ndarray, threads: int | None
) -> None:
    """Put G between the nodes at two ascending `positions` into `inverse`, in the row of the earlier one's place."""
    factor, parent, local = factorization.factor, factorization.tree.parent, threading.local()
    columns = np.flatnonzero(union_of_paths(parent, positions)).astype(np.uint32)

    def solve(start: int) -> None:
        if not hasattr(local, "rows"):
            local.rows = aligned_zeros(len(parent), LANES)
        sources = positions[start : start + LANES]
        # Later nodes and all their ancestors come after the batch's first, and the matrix is symmetric.
        solve_on_paths(
            factor, parent, sources, columns[columns.searchsorted(sources[0]) :], local.rows, width_of(local.rows)
        )
        inverse[places[start : start + LANES, None], places[start:]] = local.rows[positions[start:], : len(sources)].T

    starts = range(0, len(positions), LANES)
    for done, _ in enumerate(
        in_threads(solve, starts, threads if len(factor.multipliers) > _LEAST_ENTRIES_FOR_THREADS else 1)
    ):
        report(f"solving for each node: {done / len(starts):.0%}")


def _solve_rows(
    factorization: Factorization, nodes: np.ndarray, accuracy: Accuracy, voltages: np.ndarray, threads: int | None
) -> np.ndarray:
    """Set voltages[i, j] to the voltage from node i to node j in solve i, and return each solve's error."""
    _, firsts, group = np.unique(factorization.component[nodes], return_index=True, return_inverse=True)
    sinks, least = nodes[firsts[group]], factorization.network.inverse_degrees[nodes]
    errors, places = np.zeros(len(nodes)), np.flatnonzero(nodes != sinks)

    def solve(workspace: Workspace, batch: slice) -> None:
        rows = places[batch]

        def tolerance(energy: np.ndarray) -> np.ndarray:
            sizes = np.array([least[rows], np.maximum(least[rows], _LARGEST_OVER_OWN * energy)])
            return ((accuracy.goals(sizes) / 4) ** 2 / sizes).min(axis=0)

        solution = workspace.solve(RightHandSides.between(nodes[rows], sinks[rows]), tolerance)
        lanes = np.arange(len(rows))
        voltages[rows] = (solution.potentials[nodes[rows], lanes] - solution.potentials[nodes, : len(rows)]).T
        errors[rows] = solution.error

    for batch, _ in in_batches(factorization, len(places), solve, threads):
        report(f"solving for each node: {batch.stop / len(places):.0%}")
    return errors


@kernel
def _from_inverse(
    value: np.ndarray,
    bound: np.ndarray,
    nodes: np.ndarray,
    component: np.ndarray,
    start: int,
    diagonal: np.ndarray,
    elimination_rank: np.ndarray,
    relative_error: float,
) -> None:
    """Turn a tile of rows of G, from the diagonal on, and their mirror images into resistances."""
    for column in range(start, len(nodes)):
        for row in range(start, min(start + _TILE, column)):
            own, between = (
                diagonal[row] + diagonal[column],
                value[row, column] if elimination_rank[row] < elimination_rank[column] else value[column, row],
            )
            total, subtraction = max(own - 2 * between, 0.0), (2 * relative_error + 3 * ROUNDOFF) * (own + 2 * between)
            error = subtraction + 3 * relative_error * (total + subtraction)
            if nodes[row] == nodes[column] or component[row] != component[column]:
                total, error = 0.0 if nodes[row] == nodes[column] else np.inf, 0.0
            value[row, column] = value[column, row] = total
            bound[row, column] = bound[column, row] = error


@kernel
def _from_voltages(
    value: np.ndarray, bound: np.ndarray, nodes: np.ndarray, component: np.ndarray, start: int, errors: np.ndarray
) -> None:
    """Turn a tile of rows of voltages, from the diagonal on, and their mirror images into resistances."""
    for column in range(start, len(nodes)):
        for row in range(start, min(start + _TILE, column)):
            there, back, together = value[row, column], value[column, row], errors[row] + errors[column]
            total, rounding = max(there + back, 0.0), 3 * ROUNDOFF * (abs(there) + abs(back))
            error = together * (together + np.sqrt(total + rounding)) + rounding
            if nodes[row] == nodes[column] or component[row] != component[column]:
                total, error = 0.0 if nodes[row] == nodes[column] else np.inf, 0.0
            value[row, column] = value[column, row] = total
            bound[row, column] = bound[column, row] = error
