"""The resistance between two groups of nodes, each shorted for that pair only, from the graph's own factorization.

Current enters a shorted group's surroundings at its border: the nodes that have a neighbour outside it. Let rho be the
resistances among both borders. Currents q on them, which add up to 1 on A and to -1 on B, give the potentials
v = -rho q / 2 up to a constant. The true q makes v equal within each group, which is one small dense system.

Any q also gives a bound. The true currents are positive on A and negative on B, by the maximum principle, and their
product with v is R, by reciprocity. So R lies between the least and the greatest voltage from a node of A to one of B.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bisper.accuracy import Accuracy
from bisper.bounded import Bounded
from bisper.building.direct import with_groups_shorted
from bisper.graph import Graph
from bisper.graph.components import component_of_node
from bisper.kernels.machine import ROUNDOFF
from bisper.measures.matrix import first_matrix
from bisper.measures.resistances import closest_resistances
from bisper.request import Request
from bisper.solver.cache import dense_inverse_for, factorization_for
from bisper.solver.planning import Need
from bisper.solver.refinement import RightHandSides, Workspace, in_batches
from bisper.system.progress import report

Sides = tuple[np.ndarray, np.ndarray]  # the places of two borders in a list of nodes

_LONGEST_BORDER = 1500  # the dense system of two such borders takes about a second
_BORDER_NODES_PER_BLOCK = 2048  # one matrix serves the pairs between two blocks of groups
_SOLVES_PER_COPY = 4  # where the factor is not complete, a shorted copy and its own solve cost about as much
_TIGHTER = 0.01  # of the accuracy, for the resistances among the borders


class BorderCurrents(NamedTuple):
    currents: np.ndarray  # on the border of A, and then on that of B
    resistance: float
    bound: float


def shorted(graph: Graph, first: np.ndarray, second: np.ndarray) -> tuple[Graph, int, int]:
    """Return a copy in which each group is one node, and these two nodes. Groups that overlap are one and the same."""
    groups = [np.union1d(first, second)] if len(np.intersect1d(first, second)) else [first, second]
    joined = with_groups_shorted(graph, *groups) if max(map(len, groups)) > 1 else graph
    s, t = (joined.node_of_rank.item(graph.rank_of_node[group[0]]) for group in (first, second))
    return joined, s, t


def border_of(graph: Graph, group: np.ndarray) -> np.ndarray:
    """`group` lists distinct nodes in ascending order."""
    return group[on_borders(graph, group, np.zeros(len(group), np.int8))]


def on_borders(graph: Graph, nodes: np.ndarray, group_of_node: np.ndarray) -> np.ndarray:
    """Return a mask of those `nodes` that have a neighbour outside their group. They are distinct and ascending."""
    degrees = graph.degrees[nodes]
    edges = np.arange(degrees.sum()) + (graph.offsets[nodes] - (degrees.cumsum() - degrees)).repeat(degrees)
    neighbours, owners = graph.neighbours[edges], np.arange(len(nodes)).repeat(degrees)
    places = nodes.searchsorted(neighbours).clip(max=len(nodes) - 1)
    is_outside = (nodes[places] != neighbours) | (group_of_node[places] != group_of_node[owners])
    return np.bincount(owners[is_outside], minlength=len(nodes)) > 0


def resistances_among(graph: Graph, nodes: np.ndarray, copies: int, request: Request) -> Bounded | None:
    """Return the matrix among border nodes, or None if so many shorted `copies` of the graph would cost less."""
    if inverse := dense_inverse_for(graph):
        return inverse.resistances(nodes[:, None], nodes)
    factorization = factorization_for(graph, Need(min(len(nodes), 16 * copies)), request.threads)
    if not factorization.is_complete and len(nodes) > _SOLVES_PER_COPY * copies:
        return None
    accuracy = request.accuracy
    eps, rtol = (None, 1e-6) if accuracy.is_default else (accuracy.eps, accuracy.rtol)
    tighter = Accuracy(eps and _TIGHTER * eps, rtol and _TIGHTER * rtol)
    return first_matrix(factorization, nodes, tighter, request.threads)


def border_currents(among: Bounded, split: int) -> BorderCurrents:
    """Solve for two borders in one component. `among` holds their resistances, with those of A before `split`."""
    count, scale = len(among.value), among.value.max()
    system, sums = np.zeros((count + 2, count + 2)), np.zeros(count + 2)
    system[:count, :count] = among.value / (-2 * scale)
    system[:split, count] = system[count, :split] = system[split:count, -1] = system[-1, split:count] = 1.0
    sums[count:] = 1.0, -1.0
    try:
        currents = np.linalg.solve(system, sums)[:count]
    except np.linalg.LinAlgError:
        return BorderCurrents(np.zeros(count), 0.0, np.inf)
    sizes = np.abs(currents)
    errors = (among.bound @ sizes + (count + 2) * ROUNDOFF * (among.value @ sizes)) / 2
    diameter = (among.value + among.bound).max()
    return _by_reciprocity(currents, split, among.value @ currents / -2, errors, diameter)


def _by_reciprocity(
    currents: np.ndarray, split: int, potentials: np.ndarray, errors: np.ndarray, diameter: float
) -> BorderCurrents:
    """Bound R from the potentials that any currents cause on the borders. No rho is larger than `diameter`."""
    # An error d in the currents' sums moves the product with the true currents by less than |d| times the diameter.
    slack = 2 * _excess(currents, split) * diameter
    low, high = potentials - errors, potentials + errors
    least, most = low[:split].min() - high[split:].max() - slack, high[:split].max() - low[split:].min() + slack
    value = min(max(float(currents @ potentials), least, 0.0), most)
    bound = max(value - least, most - value) + 4 * ROUNDOFF * (value + np.abs(potentials).max())
    return BorderCurrents(currents, *((value, bound) if np.isfinite(bound) else (0.0, np.inf)))


def _excess(currents: np.ndarray, split: int) -> float:
    """Bound how far rounding has left the currents from their sums of 1 and -1."""
    rounding = len(currents) * ROUNDOFF * np.abs(currents).sum()
    return float(abs(currents[:split].sum() - 1) + abs(currents[split:].sum() + 1) + rounding)


def _certified(graph: Graph, among: Bounded, nodes: np.ndarray, sides: Sequence[Sides], request: Request) -> Bounded:
    """Solve once for each pair's border currents. The certificate is far tighter than the bounds of `among`."""
    found, diameters = Bounded.certainly(np.zeros(len(sides)), np.zeros(len(sides))), among.value + among.bound

    def solve(workspace: Workspace, batch: slice) -> list[tuple[float, float]]:
        rhs, pairs = np.zeros((graph.node_count, batch.stop - batch.start)), []
        for lane, (first, second) in enumerate(sides[batch]):
            block = np.ix_(*[both := np.concatenate([first, second])] * 2)
            rhs[nodes[both], lane] = currents = border_currents(among.at(block), len(first)).currents
            pairs.append((nodes[both], currents, len(first), diameters[block].max()))
        excess, diameter = np.array([(_excess(q, split), most) for _, q, split, most in pairs]).T
        goals = request.accuracy.goals
        solution = workspace.solve(RightHandSides(rhs, excess), lambda e: (_TIGHTER * goals(e)) ** 2 / diameter)
        results = []
        for lane, (border, currents, split, most) in enumerate(pairs):
            potentials = solution.potentials[border, lane] - solution.potentials[border[-1], lane]
            results.append(_by_reciprocity(currents, split, potentials, solution.error[lane] * np.sqrt(most), most)[1:])
        return results

    factorization = factorization_for(graph, Need(len(sides)), request.threads)
    for batch, results in in_batches(factorization, len(sides), solve, request.threads):
        found.value[batch], found.bound[batch] = np.array(results).T
    return found


def group_resistances(
    graph: Graph, groups: Sequence[np.ndarray], pairs: np.ndarray, request: Request, *, may_copy: bool = True
) -> Bounded:
    """Return the resistance for each pair of places in `groups`, with the least bound that rounding allows.

    A pair gets a shorted copy of the graph if its borders are too long, or if rounding spoils their dense system.
    Without `may_copy`, such a pair keeps its wide bound.
    """
    borders, component = [border_of(graph, group) for group in groups], component_of_node(graph)
    found = Bounded.certainly(np.zeros(len(pairs)), np.full(len(pairs), np.inf))
    found.bound[[len(np.intersect1d(groups[a], groups[b], assume_unique=True)) > 0 for a, b in pairs.tolist()]] = 0.0
    lengths = np.array(list(map(len, borders)))
    is_open = (found.bound > 0) & (lengths[pairs].max(axis=1) <= _LONGEST_BORDER)
    is_certified = np.zeros(len(pairs), np.bool_)
    for places in by_blocks(lengths * (lengths <= _LONGEST_BORDER), pairs, np.flatnonzero(is_open)):
        nodes = np.unique(np.concatenate([borders[group] for group in np.unique(pairs[places])]))
        if (among := resistances_among(graph, nodes, len(places), request)) is not None:
            sides, is_connected = [], np.zeros(len(places), np.bool_)
            for at, place in enumerate(places.tolist()):
                report("shorting groups")
                first, second = (nodes.searchsorted(borders[group]) for group in pairs[place])
                found.value[place], found.bound[place] = _across_components(among, component[nodes], first, second)
                is_connected[at] = len(np.unique(component[nodes[np.append(first, second)]])) == 1
                sides.append((first, second))
            first_try = found.at(places)
            if len(short := np.flatnonzero(first_try.misses(request.accuracy) & is_connected & (first_try.value > 0))):
                found.improve(places[short], _certified(graph, among, nodes, [sides[at] for at in short], request))
                is_certified[places[short]] = True
    if not may_copy:
        return found
    # After a certificate, a shorted copy can only help where the digits themselves are missing.
    missed = np.flatnonzero(
        np.where(is_certified, found.misses(request.accuracy.relative_by_default()), found.misses(request.accuracy))
    )
    for done, place in enumerate(missed.tolist()):
        report(f"solving with shorted groups: {done / len(missed):.0%}")
        joined, s, t = shorted(graph, *(groups[group] for group in pairs[place]))
        found.improve(np.array([place]), closest_resistances(joined, np.array([[s, t]]), request))
    return found


def by_blocks(lengths: np.ndarray, pairs: np.ndarray, places: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the `places` of the pairs between each two blocks of groups, given the lengths of the groups' borders."""
    blocks = np.sort((lengths.cumsum() // _BORDER_NODES_PER_BLOCK)[pairs[places]], axis=1)
    for both in np.unique(blocks, axis=0):
        yield places[(blocks == both).all(axis=1)]


def _across_components(
    among: Bounded, component: np.ndarray, first: np.ndarray, second: np.ndarray
) -> tuple[float, float]:
    """Each component in which both groups have nodes is one of several resistors in parallel."""
    parts = []
    for shared in np.intersect1d(component[first], component[second]):
        sides = [side[component[side] == shared] for side in (first, second)]
        parts.append(border_currents(among.at(np.ix_(*[np.concatenate(sides)] * 2)), len(sides[0]))[1:])
    if len(parts) <= 1:
        return parts[0] if parts else (np.inf, 0.0)
    values, bounds = np.array(parts).T
    value, least, most = (1 / (1 / np.fmax(each, 0.0)).sum() for each in (values, values - bounds, values + bounds))
    return value, max(value - least, most - value) + (len(parts) + 4) * ROUNDOFF * most
