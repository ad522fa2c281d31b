"""The potentials of a unit current between two nodes or groups."""

import math

import numpy as np

from bisper.accuracy import Accuracy
from bisper.errors import BisperError, warn
from bisper.graph import Graph
from bisper.graph.components import component_of_node
from bisper.kernels.machine import ROUNDOFF
from bisper.measures.groups import border_currents, border_of, resistances_among, shorted
from bisper.request import Request
from bisper.solver.cache import factorization_for
from bisper.solver.factorization import Factorization
from bisper.solver.planning import Need, grounded_at
from bisper.solver.refinement import RightHandSides, Workspace

_AIM = 0.01  # of the pair's error, since other nodes may lie much further from t
_LONGEST_BORDERS = 1000


def pair_potentials(graph: Graph, first: np.ndarray, second: np.ndarray, request: Request) -> np.ndarray:
    """Return each label's potential, with the `second` group at 0, and NaN outside the component."""
    if max(len(first), len(second)) > 1 and (found := _between_groups(graph, first, second, request)) is not None:
        return found[graph.node_of_rank]
    graph, s, t = shorted(graph, first, second)
    component = component_of_node(graph)
    if component[s] != component[t]:
        ends = f"{graph.label(s)!r} and {graph.label(t)!r}"
        raise BisperError(
            f"no current can flow, since {ends} lie in different components. Choose two nodes that a path joins."
        )
    values = np.zeros(graph.node_count) if s == t else _between_nodes(graph, s, t, request)
    return np.where(component == component[t], values, np.nan)[graph.node_of_rank]


def _between_nodes(graph: Graph, s: int, t: int, request: Request) -> np.ndarray:
    factorization, accuracy = factorization_for(graph, Need(1), request.threads), request.accuracy
    rhs = RightHandSides.between(np.array([s]), np.array([t]))
    values, error = _solved(factorization, rhs, s, t, accuracy)
    if not error <= accuracy.relative_by_default().goal(values[s]):
        # With t as the ground nothing is subtracted, so every potential has the factor's relative error.
        if grounded := grounded_at(factorization, t, math.inf, request.threads):
            values = grounded.potentials_to_ground(s)
            error = 5 * grounded.tree.relative_error * values[s]
        if not error <= accuracy.relative_by_default().goal(values[s]):
            warn(
                f"the potentials fell short of {accuracy} because of rounding. They may be off by {error:.0e}, and the "
                f"largest of them is {values[s]:.3g}. Give a larger eps or rtol, or narrow the range of the weights."
            )
    return np.clip(values, 0.0, values[s])


def _between_groups(graph: Graph, first: np.ndarray, second: np.ndarray, request: Request) -> np.ndarray | None:
    """Use the graph's own factorization, or return None if a shorted copy is needed."""
    component, borders = component_of_node(graph), [border_of(graph, group) for group in (first, second)]
    nodes = np.concatenate(borders)
    if (
        np.ptp(component[np.append(first, second)])
        or len(np.intersect1d(first, second))
        or len(nodes) > _LONGEST_BORDERS
    ):
        return None
    if (among := resistances_among(graph, nodes, 1, request)) is None:
        return None
    currents, resistance, bound = border_currents(among, len(borders[0]))
    excess = abs(math.fsum(currents)) + ROUNDOFF
    rhs = RightHandSides(currents[:, None], np.array([excess]), nodes[:, None])
    values, error = _solved(
        factorization_for(graph, Need(1), request.threads), rhs, nodes[0], nodes[-1], request.accuracy
    )
    # By the maximum principle, no potential is further from the shorted graph's than those on the borders are.
    mismatch = max(np.abs(values[borders[0]] - resistance).max(), np.abs(values[borders[1]]).max())
    if not bound + error + mismatch <= request.accuracy.relative_by_default().goal(resistance):
        return None
    values[first], values[second] = resistance, 0.0
    return np.where(component == component[first[0]], np.clip(values, 0.0, resistance), np.nan)


def _solved(
    factorization: Factorization, rhs: RightHandSides, s: int, t: int, accuracy: Accuracy
) -> tuple[np.ndarray, float]:
    """Return the potentials with t at 0, and a bound on their error at nodes that are no further from t than s is."""
    least = factorization.network.inverse_degrees[[s, t]].max()

    def tolerance(energy: np.ndarray) -> np.ndarray:
        size = np.maximum(energy, least if rhs.currents.shape[0] == 2 else 1e-300)
        return (_AIM * accuracy.goals(size)) ** 2 / size

    solution = Workspace(factorization, 1).solve(rhs, tolerance)
    values, error = solution.potentials[:, 0] - solution.potentials[t, 0], solution.error.item()
    return values, error * (error + math.sqrt(abs(values[s])))
