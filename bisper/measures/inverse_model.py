"""The inverse, as far as all edges and all nodes need it: a selected inverse, and a sketch of what that leaves out."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np

from bisper.accuracy import Accuracy
from bisper.bounded import Bounded
from bisper.graph import Graph
from bisper.graph.network import network_of, once_for_each
from bisper.measures.distributions import Distribution
from bisper.measures.intervals import variance_bound
from bisper.measures.moments import Moments, deflate_if_dominated, is_spoilt, take_moments
from bisper.measures.sketch import Sketch
from bisper.request import Request
from bisper.solver import costs
from bisper.solver.cache import factorization_for
from bisper.solver.direct.factor import Core
from bisper.solver.factorization import Factorization
from bisper.solver.inverse.selected import SelectedInverse
from bisper.solver.pairs import Pairs
from bisper.solver.planning import Need

Derived = TypeVar("Derived")

_EXPECTED_SOLVES = 256
_TRIAL_PAIRS = 8


@once_for_each
def edges_of(graph: Graph) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return Core.of_network(network_of(graph)).edges()


def labels_per_node(graph: Graph) -> np.ndarray:
    return np.bincount(graph.node_of_rank).astype(np.float64)


@once_for_each
def _derived_from(_: Factorization) -> dict[Hashable, Any]:
    return {}


class InverseModel:
    """What it computes stays with the graph's factorization, for later calls.

    The factor is complete if it and its selected inverse cost no more than `budget`, or than sampling would.
    """

    def __init__(self, graph: Graph, request: Request, budget: float = costs.EXACT_INVERSE) -> None:
        self._request, self.edges = request, edges_of(graph)
        self.factorization = factorization = factorization_for(graph, Need(_EXPECTED_SOLVES, budget), request.threads)
        self.network, self.component, self.is_exact = (
            factorization.network,
            factorization.component,
            factorization.is_complete,
        )
        self._derived = _derived_from(factorization)
        self.inverse = self._once("inverse", lambda: SelectedInverse(factorization))
        self._graph = graph

    @property
    def by_label(self) -> Distribution:
        return self._once("by label", lambda: Distribution(labels_per_node(self._graph), self.component))

    @property
    def by_degree(self) -> Distribution:
        return self._once("by degree", lambda: Distribution(self.network.degrees, self.component))

    @property
    def is_sampled(self) -> np.ndarray:
        """For each node, whether elimination left a core in its component."""
        return self._once("is sampled", lambda: np.isin(self.component, self.component[self.factorization.core.nodes]))

    def moments(self, level: int, distribution: Distribution | None = None) -> Moments | None:
        """Return None if there is nothing to sample. The first level of the latest seed is kept."""
        if self.is_exact:
            return None
        usual, request = [self.by_label, self.by_degree], self._request

        def take(sketch: Sketch, distributions: list[Distribution], level: int) -> Moments:
            return take_moments(self.factorization, sketch, self.edges[:2], distributions, request, level)

        seed, sketch, first = self._derived.get("moments", (None, None, None))
        if seed != request.seed:
            sketch = Sketch(self.factorization, self.inverse)
            first = take(sketch, usual, 0)
            if deflate_if_dominated(self.factorization, sketch, first, self.by_degree, request.seed):
                if is_spoilt(deflated := take(sketch, usual, 0), first, self.by_degree):
                    sketch = Sketch(self.factorization, self.inverse)
                else:
                    first = deflated
            self._derived["moments"] = request.seed, sketch, first
        if level == 0 and distribution in (None, *usual):
            return first
        return take(sketch, [distribution] if distribution else [], level)

    def centred_diagonal(
        self, distribution: Distribution, moments: Moments | None, p_f: float, *, downward: bool = False
    ) -> Bounded:
        """Return K, as `distributions` defines it. Without moments, return only the part that is not sampled."""
        if distribution in (self.by_label, self.by_degree):
            value, rounding = self._once(distribution, lambda: distribution.centred_diagonal(self.inverse))
        else:
            value, rounding = distribution.centred_diagonal(self.inverse)
        if moments is None:
            return Bounded(value, rounding, ~self.is_sampled)
        part = moments.nodes[distribution]
        bound = part.rounding + variance_bound(part.sampled, moments.draw, moments.chance * p_f, downward)
        return Bounded(
            value + part.deflated + part.sampled, rounding + np.where(self.is_sampled, bound, 0.0), ~self.is_sampled
        )

    def solve_cost(self, moments: Moments | None) -> float:
        """Return the cost of one solve for all potentials."""
        return costs.solve_cost(self.factorization.solve_entries + (moments.work if moments else 0))

    def pair_cost(self, moments: Moments | None) -> float:
        return self.solve_cost(moments) if moments else self._once("pair cost", self._path_cost)

    def _path_cost(self) -> float:
        places = np.linspace(0, len(self.edges[0]) - 1, _TRIAL_PAIRS).astype(np.int64)
        pairs = np.column_stack([ends[places] for ends in self.edges[:2]])
        return costs.PATH_ENTRY * (
            Pairs(self.factorization, pairs, 1, budget=0).solve(Accuracy(rtol=0.1)).work.mean() + 200
        )

    def _once(self, key: Hashable, make: Callable[[], Derived]) -> Derived:
        return self._derived[key] if key in self._derived else self._derived.setdefault(key, make())
