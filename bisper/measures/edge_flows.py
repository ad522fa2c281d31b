"""Sums of absolute currents over all pairs of very many terminals on a connected graph, with certain bounds.

Potentials with the error d in the energy norm put an edge's current within d sqrt(w) of the truth, and by Cauchy and
Schwarz, the sum over a node's edges within d sqrt(degree). A dense inverse instead bounds the 1-norm of its residual,
and no edge or node carries more current than is injected.

If the potentials of all terminals do not fit in memory, each edge gets a solve of its own. By reciprocity, the voltage
from i to j under a unit current across the edge is the voltage across the edge under a unit current from i to j.
"""

from contextlib import ExitStack
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bisper.graph import Graph
from bisper.graph.network import network_of
from bisper.kernels.lanes import LANES
from bisper.kernels.machine import ROUNDOFF
from bisper.measures.circuit_solver import Aim, CircuitSolver
from bisper.measures.inverse_model import edges_of, labels_per_node
from bisper.measures.pair_sums import VALUES_PER_BLOCK, rounding_of_sum, sum_over_pairs
from bisper.measures.point_currents import Points, PointSolutions
from bisper.solver import costs
from bisper.solver.cache import dense_inverse_for, factorization_for
from bisper.solver.factorization import Factorization
from bisper.solver.planning import Need
from bisper.solver.refinement import RightHandSides, Solution, Workspace, in_batches
from bisper.system.memory import free_memory
from bisper.system.progress import report
from bisper.system.threads import in_threads

_MEMORY_FRACTION = 0.5  # of what is free, for the potentials of the terminals
_TRIAL_TOLERANCE = 1e-9


class Flows(NamedTuple):
    value: np.ndarray
    error: np.ndarray


class PairSums(NamedTuple):
    edges: Flows  # in the order of `edges_of`
    nodes: Flows  # half the sum over each node's edges


class EdgeFlows:
    """`solves` is the number to plan the factorization for. A tolerance is the error of one current, in amperes."""

    def __init__(self, graph: Graph, threads: int | None, solves: int) -> None:
        self._graph, self._threads, self.solves = graph, threads, solves
        self._first, self._second, self._weights = edges_of(graph)
        self._degrees = network_of(graph).degrees
        self._ground = int(self._degrees.argmax())

    @property
    def _factorization(self) -> Factorization:
        return factorization_for(self._graph, Need(self.solves), self._threads)

    def terminals_that_fit(self) -> int:
        return int(_MEMORY_FRACTION * free_memory()) // (8 * self._graph.node_count)

    def sorting_cost(self, terminals: int) -> float:
        return costs.SORTED_ENTRY * terminals * len(self._weights)

    @cached_property
    def solve_cost(self) -> float:
        """One batch is solved, since the number of iterations cannot be foreseen."""
        factorization = self._factorization
        if factorization.is_complete:
            return costs.solve_cost(factorization.solve_entries)
        nodes = np.linspace(0, self._graph.node_count - 1, LANES).astype(np.int64)
        trial = self._solved(Workspace(factorization, LANES), self._to_ground(nodes), _TRIAL_TOLERANCE)
        return costs.solve_cost(factorization.solve_entries + trial.work.mean())

    def pair_sums(self, terminals: np.ndarray, tolerance: float, sources: int | None = None) -> PairSums:
        """Sum over the unordered pairs of these nodes, or over the pairs of one of the first `sources` and a later one.

        A node may be listed several times.
        """
        count = len(terminals)
        if count > self.terminals_that_fit():
            return self._by_reciprocity(terminals, tolerance, sources)
        factorization, errors = self._factorization, np.zeros(count)
        potentials = np.empty((self._graph.node_count, count))

        def solve(workspace: Workspace, batch: slice) -> None:
            solution = self._solved(workspace, self._to_ground(terminals[batch]), tolerance)
            potentials[:, batch], errors[batch] = solution.potentials[:, : len(solution.error)], solution.error

        for batch, _ in in_batches(factorization, count, solve, self._threads):
            report(f"solving: {batch.stop / count:.0%}")
        error = _partners(count, sources) @ errors
        return self._sums(potentials, sources, error * np.sqrt(self._weights), error * np.sqrt(self._degrees) / 2)

    def precise_pair_sums(self, terminals: np.ndarray, tolerance: float) -> PairSums:
        """The same for all pairs, from potentials in double-double. Widely spread weights need this slower way."""
        points, aim = Points(terminals.astype(np.int64), None), Aim(tolerance, self._degrees[self._ground])
        solver = CircuitSolver(self._graph, len(terminals), self._threads)
        with ExitStack() as cleanup:
            solutions = PointSolutions(self._graph, [points], solver, aim, self._threads, cleanup)
            sums = solutions.on_edges(points, (self._first, self._second, self._weights), "sum")
        errors = solutions.errors(points)
        error = _partners(len(terminals), None) @ errors
        return self._with_nodes(
            sums, np.full(len(sums), rounding_of_sum(len(terminals)) * (1 + errors.max())), error, error
        )

    def dense_pair_sums(self, terminals: np.ndarray, sources: int | None = None) -> PairSums | None:
        """The same from the inverse of a small graph, for which nothing is compiled. None if there is no inverse."""
        if len(terminals) > self.terminals_that_fit() or (dense := dense_inverse_for(self._graph)) is None:
            return None
        error = _partners(len(terminals), sources) @ dense.relative_error[terminals]
        return self._sums(dense.inverse.take(terminals, axis=1), sources, error, error)

    def gaussian_roots(self, samples: int, random: np.random.Generator, tolerance: float) -> np.ndarray:
        """Bound each edge's root mean square current, when every label injects a standard Gaussian less their mean."""
        labels = labels_per_node(self._graph)[:, None]
        streams = random.spawn(samples)

        def solve(workspace: Workspace, batch: slice) -> tuple[np.ndarray, float]:
            normal = np.sqrt(labels) * np.transpose([stream.standard_normal(len(labels)) for stream in streams[batch]])
            rounding = ROUNDOFF * (len(labels) + 8) * np.abs(normal).sum(axis=0)
            rhs = RightHandSides(normal - labels * (normal.sum(axis=0) / labels.sum()), rounding)
            # These currents are sqrt(n) times as large as those of one terminal, and so may their errors be.
            solution = self._solved(workspace, rhs, tolerance * np.sqrt(labels.sum()))
            drops = (solution.potentials[self._first] - solution.potentials[self._second])[:, : len(rounding)]
            return np.einsum("ij,ij->i", drops, drops), float(solution.error.max())

        squares, error = np.zeros(len(self._weights)), 0.0
        for batch, (part, part_error) in in_batches(self._factorization, samples, solve, self._threads):
            report(f"sketching: {batch.stop / samples:.0%}")
            squares, error = squares + part, max(error, part_error)
        roots = self._weights * np.sqrt(squares / samples) + error * np.sqrt(self._weights)
        return roots * (1 + (samples + 8) * ROUNDOFF)

    def half_sums(self, on_edges: np.ndarray) -> np.ndarray:
        """Return half the sum over each node's edges."""
        count = self._graph.node_count
        return (np.bincount(self._first, on_edges, count) + np.bincount(self._second, on_edges, count)) / 2

    def _to_ground(self, nodes: np.ndarray) -> RightHandSides:
        rhs = RightHandSides.between(nodes, np.full(len(nodes), self._ground))
        rhs.currents[:, nodes == self._ground] = 0.0
        return rhs

    def _solved(self, workspace: Workspace, rhs: RightHandSides, tolerance: float) -> Solution:
        squared = tolerance**2 / self._degrees[self._ground]
        return workspace.solve(rhs, lambda energy: np.full(len(energy), squared))

    def _sums(
        self, potentials: np.ndarray, sources: int | None, edge_error: np.ndarray, node_error: np.ndarray
    ) -> PairSums:
        sums, rounding = np.empty((2, len(self._weights)))
        step = max(1, VALUES_PER_BLOCK // potentials.shape[1])

        def run(start: int) -> int:
            edges = slice(start, start + step)
            drops = potentials.take(self._first[edges], axis=0)
            drops -= potentials.take(self._second[edges], axis=0)
            sums[edges], rounding[edges] = _add_up(drops, sources)
            return start

        for start in in_threads(run, range(0, len(sums), step), self._threads):
            report(f"summing: {start / len(sums):.0%}")
        return self._with_nodes(self._weights * sums, self._weights * rounding, edge_error, node_error)

    def _by_reciprocity(self, terminals: np.ndarray, tolerance: float, sources: int | None) -> PairSums:
        factorization = self._factorization
        distances = factorization.sqrt_resistance_bounds(np.full(self._graph.node_count, self._ground))[terminals]
        sums, errors = np.empty((2, len(self._weights)))
        distance_sum = _partners(len(terminals), sources) @ distances
        allowed = tolerance / max(distances.mean(), 1e-150) / self._degrees[self._ground]

        def solve(workspace: Workspace, edges: slice) -> None:
            rhs = RightHandSides.between(self._first[edges], self._second[edges])
            solution = workspace.solve(rhs, lambda energy: np.full(len(energy), allowed**2))
            voltages = solution.potentials[terminals] - solution.potentials[self._ground]
            sums[edges], rounding = _add_up(np.ascontiguousarray(voltages.T[: len(solution.error)]), sources)
            errors[edges] = rounding + solution.error * distance_sum

        for edges, _ in in_batches(factorization, len(sums), solve, self._threads):
            report(f"solving for each edge: {edges.stop / len(sums):.0%}")
        return self._with_nodes(self._weights * sums, self._weights * errors, np.zeros(1), np.zeros(1))

    def _with_nodes(
        self, sums: np.ndarray, own_error: np.ndarray, edge_error: np.ndarray, node_error: np.ndarray
    ) -> PairSums:
        """The errors that are the edges' own add up at a node. For the rest, the nodes have a better bound."""
        through, slack = self.half_sums(sums), 1 + 1e-6  # for the rounding of the bounds themselves
        node_error = node_error + self.half_sums(own_error) + ROUNDOFF * (self._graph.degrees + 2) * through
        return PairSums(Flows(sums, slack * (own_error + edge_error)), Flows(through, slack * node_error))


def _partners(count: int, sources: int | None) -> np.ndarray:
    """Return the number of pairs that each terminal is in."""
    if sources is None:
        return np.full(count, count - 1.0)
    return np.repeat([count - sources, sources], [sources, count - sources]).astype(np.float64)


def _add_up(rows: np.ndarray, sources: int | None) -> tuple[np.ndarray, np.ndarray]:
    """Sum |x_i - x_j| over the pairs in each row, and bound the rounding, with that of each x. The rows get sorted.

    The pairs of a source and a target are all pairs, less those among the sources and those among the targets.
    """
    parts = () if sources is None else np.hsplit(rows, [sources])
    within = sum(sum_over_pairs(part.copy()) for part in parts)
    sums = np.maximum(sum_over_pairs(rows) - within, 0.0)
    return sums, 4 * rounding_of_sum(rows.shape[1]) * np.maximum(-rows[:, 0], rows[:, -1])
