"""The factorization of a graph's Laplacian, from which everything else is computed."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bisper.graph.network import Network, row_sums
from bisper.kernels.lanes import aligned_zeros, width_of
from bisper.solver.direct.elimination_tree import EliminationTree, elimination_tree
from bisper.solver.direct.factor import Core, Factor
from bisper.solver.direct.fronts import Fronts
from bisper.solver.direct.substitution import substitute_backward, substitute_forward
from bisper.solver.forests import Levels, SpanningForest, breadth_first, hubs, least_resistance
from bisper.solver.iterative.approximate_cholesky import ApproximateFactor, approximate_cholesky
from bisper.solver.iterative.preconditioners import ApproximateCholesky, Jacobi, Preconditioner

_EVEN_WEIGHTS = 16  # with a smaller ratio of weights, the fewest hops are a good enough route for a residual
_MOST_PRECONDITIONED_ITERATIONS = 1000


class Multifrontal(NamedTuple):
    """The part of a complete factor that dense fronts eliminated. Selected inversion goes through the same fronts."""

    core: Core
    fronts: Fronts


@dataclass(frozen=True, eq=False)
class Factorization:
    """Exact elimination of some nodes or all, and the means to iterate on the core that is left.

    It holds only arrays that nothing writes to, so it can be saved, mapped from a file and shared between threads.
    Workspaces belong to the caller. The cached properties follow from the fields, and are computed on first use.
    """

    network: Network
    component: np.ndarray  # of each node
    factor: Factor
    core: Core  # the Schur complement, which is empty if the factor is complete
    multifrontal: Multifrontal | None = None
    jacobi_iterations: int = 0  # to try before approximate Cholesky
    may_approximate: bool = False  # whether memory allows an approximate Cholesky factor

    def __post_init__(self) -> None:
        # Mapped arrays are read-only, and numba would compile every kernel a second time for writable ones.
        for array in (*self.factor, *self.core, *(array for part in self.multifrontal or () for array in part)):
            if array is not None:
                array.setflags(write=False)

    @property
    def is_complete(self) -> bool:
        return not len(self.core.nodes)

    @property
    def solve_entries(self) -> int:
        """The entries that one certified solve passes over, apart from any iterations."""
        return 2 * len(self.factor.multipliers) + 4 * self.network.product_work

    @cached_property
    def tree(self) -> EliminationTree:
        return elimination_tree(self.factor)

    @cached_property
    def levels(self) -> Levels | None:
        """With even weights, the search that orders the nodes for the certificate."""
        return breadth_first(Core.of_network(self.network)) if has_even_weights(self.network) else None

    @cached_property
    def forest(self) -> SpanningForest:
        if self.levels:
            return self.levels.forest
        return least_resistance(Core.of_network(self.network), hubs(self.component, self.network.degrees))

    @cached_property
    def largest_distance(self) -> float:
        return float(self.forest.distance.max())

    @property
    def routes(self) -> Levels | SpanningForest:
        """Where the certificate sends a residual. A complete factor leaves so little that the cheaper way suffices."""
        return self.forest if self.is_complete or not self.levels else self.levels

    @cached_property
    def core_rows(self) -> tuple[np.ndarray, np.ndarray, np.ndarray | None, np.ndarray]:
        """The core's offsets, neighbours, weights and weighted degrees."""
        core, is_graph = self.core, not len(self.factor.inverse_pivots)
        return *core.csr, self.network.degrees if is_graph else row_sums(core.offsets, core.weights)

    @cached_property
    def core_roots(self) -> np.ndarray:
        """For each node of the core, the core's first node in its component."""
        if not self.component.any():
            return np.zeros(len(self.core.nodes), np.uint32)
        component = self.component[self.core.nodes]
        firsts = np.full(self.component.max() + 1, len(component), np.uint32)
        np.minimum.at(firsts, component, np.arange(len(component), dtype=np.uint32))
        return firsts[component]

    @cached_property
    def approximate_factor(self) -> ApproximateFactor:
        return approximate_cholesky(self.core)

    @cached_property
    def _jacobi(self) -> Jacobi:
        return Jacobi(self.core, self.core_rows[-1])

    def preconditioners(self) -> Iterator[tuple[Preconditioner | None, int]]:
        """Yield the preconditioners to try in turn, each with its most iterations. A complete factor needs none."""
        if self.is_complete:
            yield None, 1
        if self.jacobi_iterations:
            yield self._jacobi, self.jacobi_iterations
        if self.may_approximate:
            yield ApproximateCholesky(self.core, self.approximate_factor), _MOST_PRECONDITIONED_ITERATIONS

    def prepare_solves(self) -> None:
        """Compute what every certified solve needs, so that threads and clocks find it ready."""
        _ = self.forest, self.core_roots, next(self.preconditioners())

    def potentials_to_ground(self, source: int) -> np.ndarray:
        """Return the potentials of a unit current from `source` to a complete factor's ground, with no certificate."""
        currents, rows, potentials = (aligned_zeros(self.network.node_count, 1) for _ in range(3))
        currents[source] = 1.0
        substitute_forward(self.factor, currents, rows, np.zeros((1, 1)), width_of(rows))
        substitute_backward(self.factor, rows, potentials, width_of(rows))
        return potentials[:, 0]

    def sqrt_resistance_bounds(self, references: np.ndarray) -> np.ndarray:
        """Bound the square root of the resistance from each node to the given node of its component."""
        bounds = [self.forest.distance] + ([self.tree.distance[self.factor.position]] if self.is_complete else [])
        distances = np.minimum.reduce([to_root + to_root[references] for to_root in bounds])
        distances[references] = 0.0
        return distances


def has_even_weights(network: Network) -> bool:
    return network.heaviest <= _EVEN_WEIGHTS * network.lightest
