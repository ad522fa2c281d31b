"""Potentials for the user's own currents, each with a certain bound.

A solve with the error d in the energy norm puts the voltage from a node u to a reference within d sqrt(R) of the truth,
where R is their resistance. The factorization bounds R for all nodes at once.

Grounds draw unknown currents. A component's only ground draws the sum of the injected currents. With a few grounds,
the currents follow from a small dense system in the resistances among them. By the maximum principle, the error that
this leaves is nowhere larger than at the grounds. Many grounds become one more node of a new graph.
"""

import math

import numpy as np

from bisper.accuracy import Accuracy
from bisper.bounded import Bounded, require_accuracy
from bisper.building.direct import graph_of_edges
from bisper.errors import BisperError
from bisper.graph import Graph
from bisper.graph.components import component_of_node
from bisper.kernels.machine import ROUNDOFF
from bisper.measures.distributions import MEAN_ROUNDINGS, Distribution
from bisper.measures.inverse_model import edges_of, labels_per_node
from bisper.measures.matrix import first_matrix
from bisper.request import Request
from bisper.solver.cache import factorization_for, kept_factorization
from bisper.solver.factorization import Factorization
from bisper.solver.forests import hubs
from bisper.solver.planning import Need, grounded_at
from bisper.solver.refinement import RightHandSides, Workspace, in_batches
from bisper.system.memory import require_free_memory
from bisper.system.progress import report

_UNDERFLOW = 1e-140  # of the largest current: the square of a smaller one may vanish, so it counts as an error
_BALANCE = 1e-12  # of the sum of the absolute currents
_FEW_GROUNDS, _FEW_GROUNDS_IF_COMPLETE = 8, 512
_AIM = 1 / 8  # of the allowed error, since it has up to four parts
_FIRST_AIM = 1e-3  # the potentials for one ground may be far larger than those for all


def solve_grounded(graph: Graph, currents: np.ndarray, grounds: np.ndarray, request: Request) -> Bounded:
    """Solve for each column of `currents`, whose rows are by rank. `grounds` holds each node's conductance to ground.

    The result's rows are by rank too.
    """
    require_free_memory(48 * currents.size, "the potentials and their bounds", "Solve for fewer columns at a time.")
    # Scaling by a power of two is exact, and keeps the squares of tiny or huge currents within the range of doubles.
    scales = np.ldexp(1.0, np.frexp(np.abs(currents).max(axis=0, initial=0.0))[1] - 1)
    scaled, rhs = currents / scales, np.zeros((graph.node_count, len(scales)))
    if len(currents) == len(rhs):
        rhs[graph.node_of_rank] = scaled
    else:
        np.add.at(rhs, graph.node_of_rank, scaled)
    weights, sizes = labels_per_node(graph), np.abs(scaled, out=scaled)
    rhs_error = ROUNDOFF * (weights.max() - 1) * sizes.sum(axis=0)
    rhs_error += _UNDERFLOW * ((currents != 0) & (sizes < _UNDERFLOW)).sum(axis=0)
    _require_balance(graph, rhs, sizes, grounds, scales)
    del scaled, sizes  # The solves need their memory.
    problem = _Problem(rhs, rhs_error, scales, request)

    kept, several = kept_factorization(graph)[0], _in_components_with_several(component_of_node(graph), grounds)
    found = None
    if len(several) <= (_FEW_GROUNDS_IF_COMPLETE if kept and kept.is_complete else _FEW_GROUNDS):
        found = problem.solved_on(graph, grounds, weights)
    if found is None or (len(several) and problem.misses(found)):
        joined, node_of = with_ground_node(graph, grounds)
        other = problem.moved(node_of, joined.node_count)
        grounded = np.where(np.arange(joined.node_count) == joined.node_count - 1, np.inf, 0.0)
        again = other.solved_on(joined, grounded, np.bincount(node_of, weights, joined.node_count)).at(node_of)
        found = again if found is None else _better_columns(found, again)
    found = Bounded.certainly(found.value[graph.node_of_rank] * scales, found.bound[graph.node_of_rank] * scales)
    require_accuracy(found, request.accuracy, sizes=_largest(found))
    return found


class _Problem:
    """Scaled right-hand sides by node, and the accuracy that their potentials need."""

    def __init__(self, rhs: np.ndarray, rhs_error: np.ndarray, scales: np.ndarray, request: Request) -> None:
        self.rhs, self.rhs_error, self.scales, self.request = rhs, rhs_error, scales, request

    def goals(self, sizes: np.ndarray, columns: slice = slice(None)) -> np.ndarray:
        return self.request.accuracy.relative_by_default().goals(sizes * self.scales[columns]) / self.scales[columns]

    def misses(self, found: Bounded) -> bool:
        return not (found.bound.max(axis=0) <= self.goals(_largest(found))).all()

    def moved(self, node_of: np.ndarray, count: int) -> "_Problem":
        """Renumber the nodes. Only the last takes several, and it is a ground, at which no current matters."""
        rhs = np.zeros((count, self.rhs.shape[1]))
        rhs[node_of] = self.rhs
        return _Problem(rhs, self.rhs_error, self.scales, self.request)

    def solved_on(self, graph: Graph, grounds: np.ndarray, weights: np.ndarray) -> Bounded:
        """A component without a ground gets a mean potential of 0 under the nodes' `weights`."""
        several = _in_components_with_several(component_of_node(graph), grounds)
        solves = self.rhs.shape[1] * (2 if len(several) else 1) + len(several)
        factorization = factorization_for(graph, Need(solves), self.request.threads)
        found = _Solver(self, factorization, grounds, weights).run()
        if self.misses(found) and not len(several):
            # Potentials far from the factor's ground may lose their digits, as behind a very weak edge.
            node = np.argmax(grounds if grounds.any() else np.abs(self.rhs).max(axis=1))
            if other := grounded_at(factorization, int(node), math.inf, self.request.threads):
                found = _better_columns(found, _Solver(self, other, grounds, weights).run())
        return found


class _Solver:
    """One problem on one factorization."""

    def __init__(
        self, problem: _Problem, factorization: Factorization, grounds: np.ndarray, weights: np.ndarray
    ) -> None:
        self._problem, self._factorization, self._grounds = problem, factorization, grounds
        component = self._component = factorization.component
        self._mean = Distribution(weights, component)
        # A component's reference is its strongest ground, or else its strongest node.
        by_ground = hubs(component, grounds)
        self._is_grounded = grounds[by_ground] > 0
        self._references = np.where(self._is_grounded, by_ground, hubs(component, factorization.network.degrees))
        self._distance = factorization.sqrt_resistance_bounds(self._references[component])
        self._several = several = _in_components_with_several(component, grounds)
        if len(several):
            among = first_matrix(factorization, several, Accuracy(rtol=1e-10), problem.request.threads).value
            self._others = np.flatnonzero(several != self._references[component[several]])
            self._inverse = np.linalg.pinv(self._ground_system(np.nan_to_num(among, posinf=0.0)), 1e-15, hermitian=True)

    def run(self) -> Bounded:
        rhs = self._problem.rhs
        found = Bounded.certainly(np.zeros(rhs.shape))
        for batch, part in in_batches(self._factorization, rhs.shape[1], self._batch, self._problem.request.threads):
            report(f"solving: {batch.stop / rhs.shape[1]:.0%}")
            found.value[:, batch], found.bound[:, batch] = part
        return found

    def _ground_system(self, among: np.ndarray) -> np.ndarray:
        """Return the resistance matrix of the other grounds' currents, which return through the first ground."""
        several, others = self._several, self._others
        references = self._references[self._component[several[others]]]
        to_reference = among[others, several.searchsorted(references)]
        transfer = (to_reference[:, None] + to_reference - among[np.ix_(others, others)]) / 2 + 1 / self._grounds[
            references
        ]
        return np.where(references[:, None] == references, transfer, 0.0) + np.diag(1 / self._grounds[several[others]])

    def _batch(self, workspace: Workspace, columns: slice) -> tuple[np.ndarray, np.ndarray]:
        count, drawn = columns.stop - columns.start, None
        rhs = np.zeros((len(self._component), workspace.width))
        rhs[:, :count] = self._problem.rhs[:, columns]
        rhs[self._references[np.isinf(self._grounds[self._references])]] = 0.0
        others = self._several[self._others] if len(self._several) else self._several
        if len(others):
            rhs[others[np.isinf(self._grounds[others])]] = 0.0
            drawn = np.zeros((len(others), workspace.width))
            first = self._with_one_ground(workspace, rhs, columns, _FIRST_AIM * _AIM)[0]
            drawn[:, :count] = self._inverse @ np.nan_to_num(first[others])
            before, rhs[others] = rhs[others], rhs[others] - drawn
        potentials, bound = self._with_one_ground(workspace, rhs, columns, _AIM)
        if drawn is not None:
            # What a ground has really drawn is the difference of two doubles, which is off by one roundoff.
            wanted = (before - rhs[others])[:, :count] / self._grounds[others, None]
            mismatch = np.abs(potentials[others] - wanted) + bound[others] + 4 * ROUNDOFF * np.abs(wanted)
            worst = np.zeros((len(self._references), count))
            np.maximum.at(worst, self._component[others], mismatch)
            bound += worst[self._component]
            held = self._several[np.isinf(self._grounds[self._several])]
            potentials[held], bound[held] = 0.0, 0.0
        return potentials, np.nan_to_num(bound, nan=np.inf, posinf=np.inf)

    def _with_one_ground(
        self, workspace: Workspace, rhs: np.ndarray, columns: slice, aim: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Solve as if each component had no ground but its reference."""
        component, references, count = self._component, self._references, columns.stop - columns.start
        ones = np.ones(len(rhs))
        sums, sizes = self._mean.sums(rhs, ones), self._mean.sums(np.abs(rhs), ones)
        balanced = rhs.copy()
        balanced[references] -= sums
        # Without a ground, the currents' small excess could belong to any node.
        excess = np.abs(sums[~self._is_grounded]).sum(axis=0)
        # The rounding of a grounded component's sum is a current at its reference alone, so it takes that node's route.
        to_root = self._factorization.forest.distance
        routes = np.where(self._is_grounded, to_root[references] / max(to_root.max(), 1e-300), 1.0)
        routed = 6 * ROUNDOFF * routes @ sizes
        rhs_error = (2 * excess + routed)[:count] + 2 * self._problem.rhs_error[columns]
        norms, longest = np.maximum(2 * sizes.sum(axis=0)[:count], 1e-300), max(self._distance.max(), 1e-150)

        def tolerance(energy: np.ndarray) -> np.ndarray:
            """The energy b'x is at most the 1-norm of b times the largest potential."""
            return (aim * self._problem.goals(energy / norms, columns) / longest) ** 2

        solution = workspace.solve(RightHandSides(balanced[:, :count], rhs_error), tolerance)
        potentials = solution.potentials - solution.potentials[references][component]
        # A component without currents has the potential 0 exactly.
        is_idle = (sizes == 0)[component]
        is_idle[:, :count] &= self._problem.rhs_error[columns] == 0
        potentials[is_idle] = 0.0
        bound = np.zeros(rhs.shape)
        bound[:, :count] = np.nan_to_num(self._distance[:, None] * solution.error, posinf=np.inf)
        bound = np.where(is_idle, 0.0, bound + 2 * ROUNDOFF * np.abs(potentials))
        conductances = np.where(self._is_grounded, self._grounds[references], np.inf)[:, None]
        offsets, offset_errors = (
            sums / conductances,
            (6 * ROUNDOFF * sizes + np.append(self._problem.rhs_error[columns], np.zeros(workspace.width - count)))
            / conductances,
        )
        if not self._is_grounded.all():
            floating, probabilities = ~self._is_grounded, self._mean.probabilities
            offsets[floating] = -self._mean.sums(potentials, probabilities)[floating]
            errors = self._mean.sums(
                np.minimum(bound, 1e300) + MEAN_ROUNDINGS * ROUNDOFF * np.abs(potentials), probabilities
            )
            offset_errors[floating] = errors[floating]
        potentials += offsets[component]
        return potentials[:, :count], (bound + offset_errors[component] + ROUNDOFF * np.abs(potentials))[:, :count]


def _better_columns(found: Bounded, other: Bounded) -> Bounded:
    better = ~(found.bound.max(axis=0) <= other.bound.max(axis=0))
    found.put(np.s_[:, better], other.at(np.s_[:, better]))
    return found


def _largest(found: Bounded) -> np.ndarray:
    """Return a lower bound on each column's largest absolute potential."""
    return np.fmax(np.abs(found.value) - found.bound, 0.0).max(axis=0)


def _in_components_with_several(component: np.ndarray, grounds: np.ndarray) -> np.ndarray:
    nodes = np.flatnonzero(grounds)
    return nodes[np.bincount(component[nodes])[component[nodes]] > 1]


def _require_balance(graph: Graph, rhs: np.ndarray, sizes: np.ndarray, grounds: np.ndarray, scales: np.ndarray) -> None:
    component = component_of_node(graph)
    is_floating = np.bincount(component, grounds > 0) == 0
    if not is_floating.any():
        return
    order = np.argsort(component, kind="stable")
    starts = component[order].searchsorted(np.arange(len(is_floating)))
    for column, scale in enumerate(scales.tolist()):
        sums = np.add.reduceat(rhs[order, column], starts)  # numpy adds pairwise, so this is off by far less than 1e-12
        is_off = is_floating & (np.abs(sums) > _BALANCE * np.bincount(component[graph.node_of_rank], sizes[:, column]))
        if is_off.any():
            off = int(is_off.argmax())
            where = f" in the component of {graph.label(order[starts[off]])!r}" * (len(sums) > 1)
            where += f" in column {column}" * (len(scales) > 1)
            raise BisperError(
                f"the currents add up to {sums[off] * scale:.3g}{where}, and no ground takes up that current. "
                "Make them add up to 0, or add a ground there."
            )


def with_ground_node(graph: Graph, grounds: np.ndarray) -> tuple[Graph, np.ndarray]:
    """Return a graph whose last node is the ground, and each node's number in it. Nodes held at 0 become that node."""
    is_free = ~np.isinf(grounds)
    ground = int(is_free.sum())
    node_of = np.where(is_free, is_free.cumsum() - 1, ground)
    (first, second, weights), tied = edges_of(graph), np.flatnonzero(is_free & (grounds > 0))
    ends = np.append(node_of[first], node_of[tied]), np.append(node_of[second], np.full(len(tied), ground))
    numbers = np.arange(ground + 1)
    return graph_of_edges(*ends, np.append(weights, grounds[tied]), numbers, numbers.astype(np.uint32)), node_of
