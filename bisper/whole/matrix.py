"""The resistances among k nodes, from k - 1 solves, and the potentials of one pair.

Solve i sends a unit current from node i to the first of the nodes in its component. The difference of two solves is
the current between their nodes. Its distance from the truth is at most the sum d of theirs, which moves R by d sqrt(R).
"""

from collections.abc import Sequence

import numpy as np

from bisper.deadline import checkpoint
from bisper.graph import Graph
from bisper.graph.components import component_of_node
from bisper.graph.network import network_of
from bisper.kernels.jit import kernel
from bisper.kernels.machine import ROUNDOFF
from bisper.solver.potentials import Demands
from bisper.solver.queries import SolverQueries
from bisper.system.memory import require_free_memory
from bisper.system.progress import report
from bisper.system.threads import batches_of, in_threads, thread_count
from bisper.whole.bounded import Bounded, Effort
from bisper.whole.entries import solve_pairs
from bisper.whole.preparation import solver_for
from bisper.whole.settling import require_accuracy
from bisper.whole.small import MOST_NODES, small_matrix

_BYTES_PER_ENTRY = 18
_TILE = 64  # rows at a time, so that their mirror images stay in the processor's cache
_LARGEST_OVER_OWN = 16  # a guess of the largest R in a node's row, over that to the first node
_MOST_POLISHED = 64  # pairs for each node, by default
_POTENTIALS_SHARE = 0.01  # of the pair's error: other nodes may lie much further from t


def require_room_for_matrix(count: int, copies: int = 1) -> None:
    if count > MOST_NODES:
        way_out = "Ask for fewer nodes, for `resistances_from` one node, or for `edge_resistances`."
        require_free_memory(
            copies * _BYTES_PER_ENTRY * count**2, f"a matrix of {count:,} x {count:,} resistances", way_out
        )


def matrix_among(graph: Graph, nodes: np.ndarray, effort: Effort) -> Bounded:
    """Nodes may repeat."""
    require_room_for_matrix(len(nodes))
    if (matrix := small_matrix(graph)) and not (found := matrix.at((nodes[:, None], nodes))).misses(
        effort.accuracy
    ).any():
        return found
    found, solver = Bounded.exactly(np.zeros((len(nodes),) * 2)), solver_for(graph, 2 * len(nodes))
    component = component_of_node(graph)[nodes]
    distance = _solve_rows(graph, solver, nodes, found.value, effort)
    missed = [np.empty((0, 2), np.int64)]
    for start in range(0, len(nodes), _TILE):
        checkpoint()
        _mirror(found.value, found.bound, nodes, component, distance, start)
        if (is_missed := found.at(np.s_[start : start + _TILE, start:]).misses(effort.accuracy)).any():
            missed.append(start + np.argwhere(np.triu(is_missed)))
    rows, columns = np.concatenate(missed).T
    if effort.accuracy.is_default:
        worst = np.argsort(found.value[rows, columns] / found.bound[rows, columns], kind="stable")
        rows, columns = (ends[worst[: _MOST_POLISHED * len(nodes)]] for ends in (rows, columns))
    polished = found.at((rows, columns))
    polished.improve(np.arange(len(rows)), solve_pairs(solver, nodes[rows], nodes[columns], effort))
    require_accuracy(polished, effort.accuracy)
    found.put((rows, columns), polished)
    found.put((columns, rows), polished)
    return found


def _unit_currents(count: int, sources: np.ndarray, sinks: np.ndarray, width: int) -> Demands:
    currents, lanes = np.zeros((count, width)), np.arange(len(sources))
    currents[sources, lanes] = 1.0
    currents[sinks, lanes] -= 1.0
    return Demands(currents, np.zeros(width))


def _solve_rows(
    graph: Graph, solver: SolverQueries, nodes: np.ndarray, drops: np.ndarray, effort: Effort
) -> np.ndarray:
    """drops[i, j] becomes the voltage from node i to node j in solve i. Returns each solve's distance."""
    _, firsts, group = np.unique(component_of_node(graph)[nodes], return_index=True, return_inverse=True)
    sinks, least = nodes[firsts[group]], network_of(graph).inverse_degrees[nodes]
    distance, places = np.zeros(len(nodes)), np.flatnonzero(nodes != sinks)
    width = solver.width if len(places) > 1 else 1

    def solve(batch: Sequence[int]) -> None:
        smallest = np.resize(least[batch], width)

        def goals(energy: np.ndarray) -> np.ndarray:
            sizes = np.array([smallest, np.maximum(smallest, _LARGEST_OVER_OWN * energy)])
            return ((effort.accuracy.goals(sizes) / 4) ** 2 / sizes).min(axis=0)

        solved = solver.potentials(_unit_currents(graph.node_count, nodes[batch], sinks[batch], width), goals)
        _store_drops(solved.values, nodes, np.asarray(batch), drops)
        distance[batch] = solved.distance[: len(batch)]

    batches = batches_of(places.tolist(), width)
    for done, _ in enumerate(in_threads(solve, batches, min(thread_count(effort.threads), solver.most_threads))):
        report(f"solving for each node: {done / len(batches):.0%}")
    return distance


@kernel
def _store_drops(potentials: np.ndarray, nodes: np.ndarray, rows: np.ndarray, drops: np.ndarray) -> None:
    for lane, row in enumerate(rows):
        own = potentials[nodes[row], lane]
        for column, node in enumerate(nodes):
            drops[row, column] = own - potentials[node, lane]


@kernel
def _mirror(
    value: np.ndarray, bound: np.ndarray, nodes: np.ndarray, component: np.ndarray, distance: np.ndarray, start: int
) -> None:
    """Turn the drops of a tile of rows, from the diagonal on, and their mirror images into resistances."""
    for column in range(start, len(nodes)):
        for row in range(start, min(start + _TILE, column)):
            there, back, apart = value[row, column], value[column, row], distance[row] + distance[column]
            total, rounding = max(there + back, 0.0), 3 * ROUNDOFF * (abs(there) + abs(back))
            error = apart * (apart + np.sqrt(total + rounding)) + rounding
            if nodes[row] == nodes[column] or component[row] != component[column]:
                total, error = 0.0 if nodes[row] == nodes[column] else np.inf, 0.0
            value[row, column] = value[column, row] = total
            bound[row, column] = bound[column, row] = error


def pair_potentials(graph: Graph, s: int, t: int, effort: Effort) -> np.ndarray:
    """By node number, for two nodes of one component."""
    component, least = component_of_node(graph), network_of(graph).inverse_degrees[[s, t]].max()
    if s == t:
        return np.where(component == component[t], 0.0, np.nan)

    def goals(energy: np.ndarray) -> np.ndarray:
        size = np.maximum(energy, least)
        return (_POTENTIALS_SHARE * effort.accuracy.goals(size)) ** 2 / size

    demands = _unit_currents(graph.node_count, np.array([s]), np.array([t]), 1)
    values = solver_for(graph, 1).potentials(demands, goals).values[:, 0]
    return np.where(component == component[t], np.clip(values - values[t], 0.0, values[s] - values[t]), np.nan)
