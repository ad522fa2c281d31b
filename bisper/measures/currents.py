"""The current on every node or edge, summed or maximised over pairs of terminals.

Pairs of single nodes share one solve for each node, and every other pair is a circuit of its own. Away from a pair's
terminals, a node's current is half the sum over its edges. At them it is 1.
"""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import NamedTuple

import numpy as np

from bisper.bounded import Bounded, require_accuracy
from bisper.deadline import refuse_days_of_work
from bisper.graph import Graph
from bisper.graph.components import component_of_node
from bisper.graph.network import network_of
from bisper.kernels.machine import ROUNDOFF
from bisper.measures.circuit_solver import Aim, CircuitSolver, Solved
from bisper.measures.circuits import Circuit, pair_circuit
from bisper.measures.flows import edge_flows, node_flows, throughputs
from bisper.measures.groups import border_of, by_blocks
from bisper.measures.inverse_model import edges_of
from bisper.measures.pair_sums import rounding_of_sum
from bisper.measures.point_currents import Points, PointSolutions, by_component, sorts_all_pairs
from bisper.request import Request
from bisper.system.memory import require_free_memory

_AIM = 0.8  # of the allowed error; the rest is left for the rounding of the sums
_BYTES_PER_EDGE, _BYTES_PER_PAIR = 56, 64


class Map(NamedTuple):
    """What is wanted of the pairs' currents."""

    on_edges: bool
    combine: str  # "sum" or "max"


class Currents(NamedTuple):
    maps: list[Bounded]  # by node, or in the order of `edges_of`
    resistances: dict[tuple[int, int], float]  # of the pairs that had a solve of their own


def combined_currents(
    graph: Graph,
    groups: Sequence[np.ndarray],
    pairs: np.ndarray | None,
    maps: Sequence[Map],
    request: Request,
    tighter: float = 1.0,
) -> Currents:
    """Send one ampere between each pair of places in `groups`, or between all, and combine the currents.

    A group lists distinct nodes in ascending order, and may be empty. The solves aim at `tighter` times the error that
    the request allows.
    """
    parts, own = _split_pairs(graph, groups, pairs)
    size = _BYTES_PER_EDGE * graph.edge_count
    if Map(on_edges=False, combine="max") in maps:
        size += _BYTES_PER_PAIR * max((part.pair_count for part in parts), default=0)
        work = sum(part.pair_count for part in parts) * graph.edge_count / 2
        refuse_days_of_work(work, "the maximum over these pairs", "Ask for the sum, or for fewer pairs.")
    require_free_memory(size, "the currents", "Use fewer terminals, a smaller graph or a machine with more memory.")
    totals, resistances = [_Total(graph, wanted) for wanted in maps], dict[tuple[int, int], float]()
    if solves := sum(len(np.unique(part.nodes)) - 1 for part in parts) + len(own):
        solver, aim = CircuitSolver(graph, solves, request.threads), _aim(graph, groups, parts, own, maps, request)
        if parts:
            with ExitStack() as cleanup:
                each = aim._replace(error=tighter * aim.error / 2)
                _add_points(graph, parts, PointSolutions(graph, parts, solver, each, request.threads, cleanup), totals)
        if len(own):
            resistances = _add_circuits(graph, groups, own, solver, aim._replace(error=tighter * aim.error), totals)
    found = [total.bounded() for total in totals]
    for each_map in found:
        require_accuracy(each_map, request.accuracy, sizes=each_map.least_sizes.max(initial=0.0))
    return Currents(found, resistances)


def _split_pairs(
    graph: Graph, groups: Sequence[np.ndarray], pairs: np.ndarray | None
) -> tuple[list[Points], np.ndarray]:
    """Return the pairs of single nodes, and those that get a solve of their own and may carry a current."""
    sizes, component = np.array([len(group) for group in groups]), component_of_node(graph)
    singles = np.flatnonzero(sizes == 1)
    nodes = np.array([groups[place][0] for place in singles.tolist()], np.int64)
    if pairs is None:
        parts, places = by_component(graph, nodes, None), np.arange(len(groups))
        rows = [
            np.column_stack([np.full(len(others), place), others])
            for place in np.flatnonzero(sizes > 1)
            for others in [np.flatnonzero((sizes == 1) | (places > place))]
        ]
        own = np.sort(np.concatenate([np.empty((0, 2), np.int64), *rows]), axis=1)
    else:
        is_plain = (sizes[pairs] == 1).all(axis=1)
        parts, own = by_component(graph, nodes, singles.searchsorted(pairs[is_plain])), pairs[~is_plain]
        if sum(part.pair_count for part in parts) < sum(len(part.nodes) for part in parts):
            parts, own = [], pairs  # So few pairs need no more solves than their nodes would, and none are stored.
    touched = {place: set(np.unique(component[groups[place]]).tolist()) for place in np.unique(own).tolist()}
    return parts, own[np.array([a != b and not touched[a].isdisjoint(touched[b]) for a, b in own.tolist()], np.bool_)]


def _aim(
    graph: Graph,
    groups: Sequence[np.ndarray],
    parts: list[Points],
    own: np.ndarray,
    maps: Sequence[Map],
    request: Request,
) -> Aim:
    """Return the error that each pair may have. A terminal's edges carry one ampere for each of its pairs."""
    network, accuracy = network_of(graph), request.accuracy.relative_by_default()
    is_apart = [not len(np.intersect1d(groups[a], groups[b], assume_unique=True)) for a, b in own.tolist()]
    places, counts = np.unique(own[np.array(is_apart, np.bool_)], return_counts=True)
    edges = [np.array([graph.degrees[border_of(graph, groups[place])].sum() for place in places])]
    amperes = np.concatenate([counts, *(part.pairs_of_each() for part in parts), [1]])
    degrees = np.concatenate([*edges, *(graph.degrees[part.nodes] for part in parts), [max(1, graph.edge_count)]])
    pair_count, errors = len(own) + sum(part.pair_count for part in parts), []
    for on_edges, combine in maps:
        least = (amperes if combine == "sum" else np.minimum(amperes, 1)) / (np.maximum(degrees, 1) if on_edges else 1)
        errors.append(accuracy.goal(least.max()) / (pair_count if combine == "sum" else 1))
    widths = [network.heaviest if on_edges else network.degrees.max() / 4 for on_edges, _ in maps]
    return Aim(min(_AIM * min(errors), 0.01), max(widths))


class _Total:
    """One map, as far as it has been combined. All its values in one component share the bound of their solves."""

    def __init__(self, graph: Graph, wanted: Map) -> None:
        self._graph, self.wanted = graph, wanted
        self.join: np.ufunc = np.add if wanted.combine == "sum" else np.maximum
        self.value = np.zeros(graph.edge_count if wanted.on_edges else graph.node_count)
        self._errors, self._terms = np.zeros(component_of_node(graph).max() + 1), 0

    def add(self, places: slice | np.ndarray, values: np.ndarray) -> None:
        self.value[places] = self.join(self.value[places], values)

    def add_error(self, components: np.ndarray, error: float, terms: int = 1) -> None:
        self._errors[components] = self.join(self._errors[components], error)
        self._terms += terms

    def bounded(self) -> Bounded:
        graph, component = self._graph, component_of_node(self._graph)
        errors = self._errors[component[edges_of(graph)[0]] if self.wanted.on_edges else component]
        rounding = (self._terms + network_of(graph).longest_row + 8) * ROUNDOFF
        bound = np.nan_to_num((1 + rounding) * errors + rounding * self.value, nan=np.inf, posinf=np.inf)
        return Bounded.certainly(np.nan_to_num(self.value, copy=False), bound)


def _add_points(graph: Graph, parts: list[Points], solutions: PointSolutions, totals: list[_Total]) -> None:
    network, component, edges = network_of(graph), component_of_node(graph), edges_of(graph)
    numbers = [component[part.nodes[:1]] for part in parts]
    of_edge = component[edges[0]] if component.any() else None
    for combine in {total.wanted.combine for total in totals if total.wanted != Map(on_edges=False, combine="max")}:
        found = np.zeros(graph.edge_count)
        for part, number in zip(parts, numbers, strict=True):
            places = slice(None) if of_edge is None else of_edge == number
            found[places] = solutions.on_edges(part, (edges[0][places], edges[1][places], edges[2][places]), combine)
        for total in totals:
            if total.wanted == Map(on_edges=True, combine=combine):
                total.add(slice(None), found)
            elif total.wanted.combine == combine == "sum":
                total.add(slice(None), node_flows(network, found).sum(axis=0) / 2)
    for total in totals:
        for part, number in zip(parts, numbers, strict=True):
            errors, counts = solutions.errors(part), part.pairs_of_each()
            # No solve has a current above 1 on an edge, or a sum above 2 on a node's edges, but for its error.
            size = 1 + errors.max()
            if total.wanted.combine == "sum":
                is_sorted = sorts_all_pairs(part)
                rounding = 2 * rounding_of_sum(len(part.nodes)) * is_sorted + 4 * ROUNDOFF * part.pair_count
                rounding += is_sorted * ROUNDOFF * (len(part.nodes) ** 2 / 2 - part.pair_count) ** 2 * 2
                error = errors[counts > 0] @ counts[counts > 0] + size * rounding
                total.add_error(number, error, len(part.nodes) if is_sorted else part.pair_count)
                if not total.wanted.on_edges:
                    np.add.at(total.value, part.nodes, counts / 2)  # Its edges have given half of a terminal's ampere.
                continue
            total.add_error(number, np.sort(errors)[-2:].sum() + 4 * ROUNDOFF * size)
            if not total.wanted.on_edges:
                nodes = np.flatnonzero(component == number)
                total.add(nodes, solutions.largest_on_nodes(part, nodes))
                total.value[part.nodes] = 1.0


def pair_circuits(
    graph: Graph, groups: Sequence[np.ndarray], pairs: np.ndarray, names: dict[Circuit, tuple[int, int]]
) -> Iterator[Circuit]:
    """Yield the circuit of each pair with a current, from its second group to its first, and enter it in `names`.

    Pairs between the same two blocks of groups come together, so that they share a matrix of their borders.
    """
    lengths = np.array([len(border_of(graph, group)) if len(group) > 1 else 0 for group in groups])
    for places in by_blocks(lengths, pairs, np.arange(len(pairs))):
        for first, second in pairs[places].tolist():
            if circuit := pair_circuit(graph, groups[first], groups[second]):
                names[circuit] = first, second
                yield circuit


def pair_resistance(solved: Solved, lane: int) -> float:
    """Return the source's voltage. By reciprocity, its relative error is at most half the residual's 1-norm."""
    circuit = solved.circuits[lane]
    source = circuit.border[circuit.group_of_border.argmax()]
    return float(sum(part[source, lane] - part[circuit.ground, lane] for part in solved.potentials if part is not None))


def _add_circuits(
    graph: Graph,
    groups: Sequence[np.ndarray],
    pairs: np.ndarray,
    solver: CircuitSolver,
    aim: Aim,
    totals: list[_Total],
) -> dict[tuple[int, int], float]:
    network, names, resistances = network_of(graph), dict[Circuit, tuple[int, int]](), dict[tuple[int, int], float]()

    def combined(solved: Solved) -> tuple[Sequence[Circuit], np.ndarray, list[float], list[np.ndarray]]:
        lanes, found = range(len(solved.circuits)), [np.zeros(len(total.value)) for total in totals]
        if on_nodes := [place for place, total in enumerate(totals) if not total.wanted.on_edges]:
            currents = throughputs(network, solved.potentials)
            for lane in lanes:
                currents[solved.circuits[lane].nodes, lane] = 1.0
            for place in on_nodes:
                is_sum = totals[place].wanted.combine == "sum"
                found[place] = np.einsum("ij->i", currents) if is_sum else currents.max(axis=1)
        for lane in lanes if len(on_nodes) < len(totals) else ():
            currents = np.abs(edge_flows(network, solved.potentials.column(lane)))
            for total, values in zip(totals, found, strict=True):
                if total.wanted.on_edges:
                    total.join(values, currents, out=values)
        return solved.circuits, solved.errors, [pair_resistance(solved, lane) for lane in lanes], found

    for circuits, errors, voltages, found in solver.solve(pair_circuits(graph, groups, pairs, names), aim, combined):
        resistances.update(zip(map(names.pop, circuits), voltages, strict=True))
        for total, values in zip(totals, found, strict=True):
            total.add(slice(None), values)
            for circuit, error in zip(circuits, errors, strict=True):
                total.add_error(circuit.components, error)
    return resistances
