"""Circuitscape's four scenarios, on any graph, each with one factorization.

A terminal lists distinct nodes in ascending order, and may be empty. Where a terminal has no result, it gets `inf`.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from bisper.accuracy import Accuracy
from bisper.building.direct import with_groups_shorted
from bisper.errors import warn
from bisper.graph import Graph
from bisper.graph.components import component_of_node
from bisper.graph.network import network_of
from bisper.measures.circuit_solver import Aim, CircuitSolver, Solved
from bisper.measures.circuits import Circuit, circuit_of, merged
from bisper.measures.currents import Map, combined_currents, pair_circuits, pair_resistance
from bisper.measures.flows import Potentials, edge_flows, node_flows
from bisper.measures.groups import group_resistances
from bisper.measures.linear_systems import with_ground_node
from bisper.measures.matrix import matrix_among
from bisper.request import Request

_ERROR = 0.5e-6  # of the largest injected current; a node's inflow may be off by twice the error of a solve
_NOISE = 0.1  # of the floor: the most error that currents may have, if small ones are to be told from zero


class Solution(NamedTuple):
    """One solve. All arrays are by node, or in the order of `edges_of`."""

    voltages: np.ndarray
    node_currents: np.ndarray
    edge_currents: np.ndarray
    is_solved: np.ndarray  # False in the components that stay at zero


@dataclass(frozen=True)
class Wanted:
    maps: Sequence[Map] = ()  # to combine over all solves
    each: Callable[[Any, Solution], None] | None = None  # is given each solve, with its pair's or its point's place
    floor: float = 0.0  # Edge currents below this fraction of the largest count as zero.

    @property
    def error(self) -> float:
        return min(_ERROR, _NOISE * self.floor or _ERROR)


class Outcome(NamedTuple):
    results: np.ndarray  # for each pair or point
    maps: list[np.ndarray]


class _Collector:
    """Combines solutions, and passes them on."""

    def __init__(self, graph: Graph, wanted: Wanted) -> None:
        self._wanted = wanted
        self.maps = [np.zeros(graph.edge_count if kind.on_edges else graph.node_count) for kind in wanted.maps]

    def add(self, name: Any, solution: Solution) -> None:
        for (on_edges, combine), total in zip(self._wanted.maps, self.maps, strict=True):
            join = np.add if combine == "sum" else np.maximum
            join(total, solution.edge_currents if on_edges else solution.node_currents, out=total)
        if self._wanted.each:
            self._wanted.each(name, solution)


def pairwise(
    graph: Graph, groups: Sequence[np.ndarray], pairs: np.ndarray, wanted: Wanted, request: Request
) -> Outcome:
    """Send one ampere from each pair's second terminal to its first. The results are the resistances."""
    known: dict[tuple[int, int], float] = {}
    maps: list[np.ndarray] = []
    if wanted.each:
        collector, names = _Collector(graph, wanted), dict[Circuit, tuple[int, int]]()
        for solved, lane in _solves(graph, pair_circuits(graph, groups, pairs, names), len(pairs), wanted, request):
            circuit = solved.circuits[lane]
            known[pair := names.pop(circuit)] = pair_resistance(solved, lane)
            solution = _solution(graph, solved, lane, circuit.nodes, circuit.group_of_node, wanted.floor)
            collector.add(pair, solution)
        maps = collector.maps
    elif wanted.maps:
        listed = None if len(pairs) == len(groups) * (len(groups) - 1) // 2 else pairs
        found, known = combined_currents(graph, groups, listed, wanted.maps, request, wanted.error / _ERROR)
        # These pairs have no solves of their own, so the floor applies to their combined currents.
        maps = [np.where(each.value < wanted.floor * each.value.max(initial=0.0), 0.0, each.value) for each in found]
    return Outcome(_resistances(graph, groups, pairs, known, request), maps)


def _resistances(
    graph: Graph, groups: Sequence[np.ndarray], pairs: np.ndarray, known: dict[tuple[int, int], float], request: Request
) -> np.ndarray:
    """Complete the `known` resistances."""
    found = np.array([known.get((a, b), np.inf) for a, b in pairs.tolist()]) if known else np.full(len(pairs), np.inf)
    sizes = np.array([len(group) for group in groups])[pairs].prod(axis=1)
    if len(places := np.flatnonzero(np.isinf(found) & (sizes > 1))):
        relative = Request(Accuracy(rtol=1e-6), threads=request.threads)
        by_borders = group_resistances(graph, groups, pairs[places], relative, may_copy=False)
        is_missed = by_borders.misses(relative.accuracy)
        found[places[~is_missed]] = by_borders.value[~is_missed]
        if len(places := places[is_missed]):
            names, voltages = dict[Circuit, tuple[int, int]](), {}
            circuits = pair_circuits(graph, groups, pairs[places], names)
            for solved, lane in _solves(graph, circuits, len(places), Wanted(), request):
                voltages[names.pop(solved.circuits[lane])] = pair_resistance(solved, lane)
            found[places] = [voltages.get((a, b), np.inf) for a, b in pairs[places].tolist()]
    if len(places := np.flatnonzero(np.isinf(found) & (sizes == 1))):
        used, ends = np.unique(pairs[places], return_inverse=True)
        # Six digits suffice at any size. The absolute default would cost a further solve for each point.
        relative = replace(request, accuracy=request.accuracy.relative_by_default())
        among = matrix_among(graph, np.array([groups[place][0] for place in used], np.int64), relative)
        found[places] = among.value[tuple(ends.reshape(-1, 2).T)]
    return found


def one_to_all(
    graph: Graph,
    groups: Sequence[np.ndarray],
    partners: np.ndarray,
    strengths: np.ndarray,
    wanted: Wanted,
    request: Request,
) -> Outcome:
    """Each point injects its strength, with its partners at 0 V. The result is its voltage for one ampere.

    `partners` is a square mask of the points that pair with each other.
    """

    def circuit(graph: Graph, groups: Sequence[np.ndarray], point: int) -> _Posed:
        nodes, regions, _ = merged(
            [groups[point], *(groups[other] for other in np.flatnonzero(partners[point]).tolist())]
        )
        sides, currents = (regions == 0).astype(np.int64), np.array([0.0, strengths[point] != 0])
        posed = circuit_of(graph, nodes, sides, currents) if 0 < sides.sum() < len(sides) else None
        return _Posed(posed, nodes, regions, strengths[point])

    return _for_each_point(graph, groups, partners, circuit, pair_resistance, wanted, request)


def all_to_one(
    graph: Graph,
    groups: Sequence[np.ndarray],
    partners: np.ndarray,
    strengths: np.ndarray,
    wanted: Wanted,
    request: Request,
    others: Sequence[np.ndarray] | None = None,
) -> Outcome:
    """Each point is at 0 V, and its partners inject their strengths. The result is 0.

    With `others`, which holds at most one node for each point, each point that is no partner injects 1 A there.
    """

    def circuit(graph: Graph, groups: Sequence[np.ndarray], point: int) -> _Posed:
        own, strangers = np.flatnonzero(partners[point]).tolist(), np.flatnonzero(~partners[point]).tolist()
        rest = [] if others is None or not own else [others[at] for at in strangers]
        # The point itself is among the rest, and adds nothing, since its node is the ground.
        nodes, regions, numbers = merged([groups[point], *(groups[other] for other in own), *rest])
        currents = np.bincount(numbers, np.concatenate([[0.0], strengths[own], np.ones(len(rest))]))
        currents[0] = 0.0
        # Groups without nodes are left out.
        used, regions = np.unique(regions, return_inverse=True)
        posed = circuit_of(graph, nodes, regions, currents[used]) if len(groups[point]) else None
        if posed is None:
            return _Posed(None, nodes, regions, 0.0)
        scale = float(np.abs(posed.currents).max())
        np.divide(posed.currents, scale, out=posed.currents)
        return _Posed(posed, nodes, regions, scale)

    return _for_each_point(graph, groups, partners, circuit, lambda *_: 0.0, wanted, request)


class _Posed(NamedTuple):
    circuit: Circuit | None  # with currents of at most one ampere
    nodes: np.ndarray  # of the regions, each of which shows its own current
    regions: np.ndarray
    scale: float


def _for_each_point(
    graph: Graph,
    groups: Sequence[np.ndarray],
    partners: np.ndarray,
    pose: Callable[[Graph, Sequence[np.ndarray], int], _Posed],
    result: Callable[[Solved, int], float],
    wanted: Wanted,
    request: Request,
) -> Outcome:
    collector, results = _Collector(graph, wanted), np.full(len(groups), np.inf)
    node_of: np.ndarray | slice = slice(None)
    if partners.sum() == len(groups) * (len(groups) - 1) and max(map(len, groups)) > 1:
        # Every solve merges all regions, so they are merged once, before the graph is factored.
        nodes, regions, _ = merged(groups)
        joined = with_groups_shorted(graph, *(nodes[regions == region] for region in np.unique(regions)))
        node_of = joined.node_of_rank[graph.rank_of_node].astype(np.int64)
        graph, groups = joined, [node_of[group[:1]] for group in groups]
    waiting: dict[Circuit, tuple[int, _Posed]] = {}

    def circuits() -> Iterator[Circuit]:
        for point in range(len(groups)):
            if (posed := pose(graph, groups, point)).circuit:
                waiting[posed.circuit] = point, posed
                yield posed.circuit

    for solved, lane in _solves(graph, circuits(), len(groups), wanted, request):
        point, posed = waiting.pop(solved.circuits[lane])
        results[point] = result(solved, lane)
        if wanted.maps or wanted.each:
            voltages, on_nodes, on_edges, is_solved = _solution(graph, solved, lane, *posed[1:3], wanted.floor)
            scaled = posed.scale * voltages[node_of], abs(posed.scale) * on_nodes[node_of], abs(posed.scale) * on_edges
            collector.add(point, Solution(*scaled, is_solved[node_of]))
    return Outcome(results, collector.maps)


def advanced(graph: Graph, sources: np.ndarray, grounds: np.ndarray, wanted: Wanted, request: Request) -> Solution:
    """Solve for each node's amperes and conductance to ground, where `inf` holds it at 0 V."""
    component, network = component_of_node(graph), network_of(graph)
    is_solved = ((np.bincount(component, sources != 0) > 0) & (np.bincount(component, grounds > 0) > 0))[component]
    grounds = np.where(is_solved, grounds, 0.0)
    fed = np.flatnonzero(is_solved & (sources != 0) & ~np.isinf(grounds))
    if not len(fed):
        return Solution(np.zeros(graph.node_count), np.zeros(graph.node_count), np.zeros(graph.edge_count), is_solved)
    joined, node_of = with_ground_node(graph, grounds)
    ground, amperes = joined.node_count - 1, sources[fed] / np.abs(sources[fed]).max()
    # Some node carries the largest source, and some ground at least its share of all.
    size = max(1.0, abs(amperes.sum()) / np.count_nonzero(grounds))
    scale = np.abs(sources[fed]).max() * size
    circuit = circuit_of(joined, np.append(ground, node_of[fed]), np.arange(len(fed) + 1), np.append(0, amperes / size))
    ((solved, lane),) = _solves(joined, filter(None, [circuit]), 1, wanted, request)
    column = solved.potentials.column(lane)
    places = np.where(is_solved, node_of, ground)
    voltages = column.above(ground)[places]
    flows = edge_flows(network, Potentials(column.high[places], None if column.low is None else column.low[places]))
    to_ground = np.where(np.isinf(grounds), 0.0, grounds) * voltages
    least = wanted.floor * max(np.abs(flows).max(initial=0.0), np.abs(to_ground).max())
    flows[np.abs(flows) < least], to_ground[np.abs(to_ground) < least] = 0.0, 0.0
    currents = node_flows(network, flows) + np.maximum([-to_ground, to_ground], 0.0)
    return Solution(scale * voltages, scale * currents.max(axis=0), scale * np.abs(flows), is_solved)


def _solves(
    graph: Graph, circuits: Iterable[Circuit], count: int, wanted: Wanted, request: Request
) -> Iterator[tuple[Solved, int]]:
    """Yield each circuit's batch and lane, and then warn of those that fell short of six digits."""
    if not count or not graph.edge_count:
        return
    # A merged region may add up the currents of any edges.
    aim, errors = Aim(wanted.error, network_of(graph).degrees.sum()), list[float]()
    for solved in CircuitSolver(graph, count, request.threads).solve(circuits, aim, lambda solved: solved):
        errors += solved.errors.tolist()
        yield from ((solved, lane) for lane in range(len(solved.circuits)))
    if short := [2 * error for error in errors if not error <= _ERROR]:
        warn(
            f"{len(short):,} of {len(errors):,} solves fell short of six digits because of rounding. Their currents "
            f"may be off by {max(short):.0e} times the largest source current. Narrow the range of the resistances."
        )


def _solution(
    graph: Graph, solved: Solved, lane: int, nodes: np.ndarray, regions: np.ndarray, floor: float
) -> Solution:
    """Each of the `nodes` shows the whole current of its region."""
    network, circuit, column = network_of(graph), solved.circuits[lane], solved.potentials.column(lane)
    flows = edge_flows(network, column)
    if floor:
        flows[np.abs(flows) < floor * np.abs(flows).max()] = 0.0
    both_ways = node_flows(network, flows)
    for currents in both_ways:
        currents[nodes] = np.bincount(regions, currents[nodes])[regions]
    is_solved = np.isin(component_of_node(graph), circuit.components)
    is_solved[circuit.nodes] = True
    voltages = np.where(is_solved, column.above(circuit.ground), 0.0)
    return Solution(voltages, both_ways.max(axis=0), np.abs(flows), is_solved)
