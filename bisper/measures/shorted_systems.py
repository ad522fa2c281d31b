"""Two ways to solve on a graph with shorted groups, both with the factorization of the graph itself.

With short borders, a dense system in the resistances among them gives the currents that level each group, and one
ordinary solve gives all potentials. Otherwise conjugate gradients run on the shorted graph, with an ordinary solve as
their preconditioner. Neither way bounds its error: `circuit_solver` does that.

Vectors keep the graph's numbering. Potentials are equal within a group, and its current is spread over its border.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bisper.measures.circuits import Circuit
from bisper.measures.flows import Potentials, column_sums, inflows
from bisper.solver.refinement import RightHandSides, Workspace
from bisper.system.progress import report

_MOST_ITERATIONS = 500
_INNER_ERROR = 1e-3  # of the energy norm, where the preconditioner is itself an iteration
_DEEPEST_REDUCTION = 1e-12  # of the residual in one run, since the recurrence drifts from the true residual


class BorderMatrix(NamedTuple):
    nodes: np.ndarray  # ascending
    resistances: np.ndarray  # among them, with 0 between components


def ordinary_solve(workspace: Workspace, rhs: RightHandSides, error: float = 0.0, relative: float = 0.0) -> np.ndarray:
    """Solve on the graph itself, to an absolute or a relative error in the energy norm. A complete factor goes once."""
    squared = np.inf if workspace.factorization.is_complete else error**2
    return workspace.solve(rhs, lambda energy: np.maximum(squared, relative**2 * energy)).potentials


def by_border_currents(
    workspace: Workspace, circuits: Sequence[Circuit], among: BorderMatrix | None, error: float
) -> np.ndarray:
    """Return each circuit's potentials. Without `among`, one that shorts nodes gets zeros."""
    component = workspace.factorization.component
    nodes = np.unique(np.concatenate([circuit.border for circuit in circuits]))
    rhs, levels = np.zeros((len(nodes), len(circuits))), {}
    for lane, circuit in enumerate(circuits):
        rows = nodes.searchsorted(circuit.border)
        if not circuit.shorts_nodes:
            rhs[rows, lane] = circuit.currents[circuit.group_of_border]
        elif among is not None:
            rhs[rows, lane], levels[lane] = _border_currents(circuit, among, component)
    if not rhs.any():
        return np.zeros((len(component), workspace.width))
    potentials = ordinary_solve(workspace, RightHandSides(rhs, np.zeros(len(circuits)), nodes[:, None]), error)
    for lane, circuit in enumerate(circuits):
        if len(circuit.components) > 1 and lane in levels:
            _shift(circuit, component, levels[lane][circuit.group_of_border[circuit.anchors]], potentials[:, lane])
        circuit.level(potentials[:, lane])
    return potentials


def _border_currents(circuit: Circuit, among: BorderMatrix, component: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the current into each border node, and each group's potential.

    Currents q that add up to 0 in each component cause the potentials -rho q / 2, plus a constant for each component.
    """
    places, count, groups = among.nodes.searchsorted(circuit.border), len(circuit.border), len(circuit.currents)
    # The unknowns are q, the potentials of the groups with the opposite sign, and the constants.
    system = np.zeros((count + groups + len(circuit.components),) * 2)
    resistances, rows = among.resistances[np.ix_(places, places)], np.arange(count)
    scale = resistances.max()
    system[:count, :count] = resistances / (-2 * scale)
    for columns in (circuit.group_of_border, groups + circuit.components.searchsorted(component[circuit.border])):
        system[rows, count + columns] = system[count + columns, rows] = 1.0
    system[count, :], system[:, count], system[count, count] = 0.0, 0.0, 1.0  # The ground's potential is 0.
    sums = np.zeros(len(system))
    sums[count + 1 : count + groups] = circuit.currents[1:]
    try:
        unknowns = np.linalg.solve(system, sums)
    except np.linalg.LinAlgError:
        unknowns = sums * np.nan
    if not np.isfinite(unknowns).all():  # Rounding has spoilt the system, so conjugate gradients start from zero.
        unknowns = np.zeros(len(system))
    return unknowns[:count], -scale * unknowns[count : count + groups]


def _shift(circuit: Circuit, component: np.ndarray, wanted: np.ndarray, column: np.ndarray) -> None:
    """Add a constant in each of the circuit's components, so that its anchor gets the wanted potential."""
    shifts = np.zeros(component.max() + 1)
    shifts[circuit.components] = wanted - column[circuit.border[circuit.anchors]]
    column += shifts[component]


def shorted_residual(circuits: Sequence[Circuit], net: np.ndarray, *, with_sources: bool) -> np.ndarray:
    """Turn -Lx into the shorted graph's residual, in place, and return the 1-norm of each column.

    The ground takes whatever balances the other nodes.
    """
    totals = []
    for lane, circuit in enumerate(circuits):
        totals.append(circuit.totals(net[:, lane]) + with_sources * circuit.currents)
        net[circuit.border, lane] = 0.0
    sums, norms = column_sums(net)
    for lane, (circuit, total) in enumerate(zip(circuits, totals, strict=True)):
        total[0] = -(sums[lane] + total[1:].sum())
        norms[lane] += np.abs(total).sum()
        circuit.spread(total, net[:, lane])
    return norms


def by_conjugate_gradients(
    workspace: Workspace, circuits: Sequence[Circuit], residual: np.ndarray, goal: float
) -> np.ndarray:
    """Solve for a residual of the shorted graph, which is overwritten, until its 1-norm is at most `goal`.

    Polak and Ribiere's form of beta allows for a preconditioner that is only solved approximately.
    """
    network, norms = workspace.factorization.network, column_sums(residual)[1]
    enough = np.maximum(goal, _DEEPEST_REDUCTION * norms)
    solution, direction, product = (np.zeros(residual.shape) for _ in range(3))
    active, curvature = norms > enough, np.zeros(workspace.width)
    for done in range(_MOST_ITERATIONS):
        if not active.any():
            break
        report(f"iteration {done} with shorted groups")
        residual *= active
        preconditioned = _preconditioned(workspace, circuits, residual)
        direction *= _ratio(_dots(preconditioned, product), curvature, active)
        direction += preconditioned
        product = inflows(network, Potentials(direction))[0]  # This is minus the usual Ap.
        shorted_residual(circuits, product, with_sources=False)
        curvature = -_dots(direction, product)
        active &= curvature > 0
        step = _ratio(_dots(direction, residual), curvature, active)
        solution += np.multiply(direction, step, out=preconditioned)
        residual += np.multiply(product, step, out=preconditioned)
        active &= column_sums(residual)[1] > enough
    return solution


def _preconditioned(workspace: Workspace, circuits: Sequence[Circuit], residual: np.ndarray) -> np.ndarray:
    """Where groups join several components, each is grounded through a resistor, which takes its excess current."""
    network, component = workspace.factorization.network, workspace.factorization.component
    rhs, levels = residual, dict[int, np.ndarray]()
    for lane, circuit in enumerate(circuits):
        if len(circuit.components) > 1:
            rhs, anchors = rhs if levels else residual.copy(), circuit.border[circuit.anchors]
            excess = np.bincount(component, residual[:, lane])[circuit.components]
            rhs[anchors, lane] -= excess
            levels[lane] = excess / network.degrees[anchors]
    potentials = ordinary_solve(workspace, RightHandSides(rhs, np.zeros(workspace.width)), relative=_INNER_ERROR)
    for lane, circuit in enumerate(circuits):
        if lane in levels:
            _shift(circuit, component, levels[lane], potentials[:, lane])
        circuit.level(potentials[:, lane])
    return potentials


def _dots(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->j", first, second)


def _ratio(above: np.ndarray, below: np.ndarray, active: np.ndarray) -> np.ndarray:
    return np.divide(above, below, out=np.zeros(len(above)), where=active & (below > 0))
