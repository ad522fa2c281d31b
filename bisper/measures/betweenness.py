"""Current-flow betweenness (Newman 2005; Brandes and Fleischer 2005). docs/betweenness.md has the full argument.

Let x_i be the current on an edge when one ampere flows from terminal i to a fixed ground. The pair (i, j) puts
|x_i - x_j| on that edge, and a sort gives the sum over all pairs. A node that is not an end of the pair carries half
the sum over its edges. With every label as a terminal, that is exact.

With k independent uniform terminals, the mean over their pairs is a U-statistic whose kernel lies in [0, 1]. It obeys
every Chernoff bound for a mean of k / 2 independent pairs (Hoeffding 1963). Those bounds need the kernel's second
moment, which a Gaussian sketch bounds.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bisper.accuracy import Accuracy
from bisper.bounded import Bounded, advise, require_accuracy
from bisper.errors import BisperError
from bisper.graph import Graph
from bisper.graph.components import component_of_node
from bisper.graph.network import network_of
from bisper.kernels.lanes import LANES
from bisper.kernels.machine import ROUNDOFF
from bisper.measures.adaptive import CostError
from bisper.measures.edge_flows import EdgeFlows, Flows, PairSums
from bisper.measures.intervals import Draw, mean_bound, variance_bound
from bisper.request import Request
from bisper.solver import costs
from bisper.solver.cache import dense_inverse_for

TERMINALS = 500  # in one round of sampling, which is the default effort
_FEW_LABELS = 2 * TERMINALS  # Sampling saves nothing on these.
_SKETCH_SAMPLES = 64
_SKETCH_CHANCE = 0.1  # of p_f
_FIRST_SIZE = 1e-3  # a guess at the largest value, which sets the first tolerance of the solves
_AIM = 1 / 4  # of the allowed error
_SAMPLED_SOLVE_ERROR = 1e-5  # in amperes, which is far below the error of sampling


class _Sample(NamedTuple):
    """The current of an ordered pair of terminals, averaged over all such pairs in each round."""

    mean: np.ndarray
    error: np.ndarray  # from the solves and from rounding
    pairs: int  # the number of independent pairs that it is worth


def _require_connected(graph: Graph) -> None:
    if count := int(component_of_node(graph).max()):
        raise BisperError(
            f"betweenness needs a connected graph, and this one has {count + 1:,} components. "
            "Take the largest with Graph.largest_component(), or with --component largest"
        )


class Betweenness:
    """The values for each node, or for each of `edges_of`, of a connected graph. They are normalised as in networkx."""

    def __init__(self, graph: Graph, request: Request, *, of_edges: bool) -> None:
        _require_connected(graph)
        self._graph, self._request, self._of_edges = graph, request, of_edges
        self._flows = EdgeFlows(graph, request.threads, min(len(graph.labels), TERMINALS))
        self._random = np.random.default_rng(request.seed)
        self._count = count = len(graph.labels)
        # From the sum over unordered pairs to the result.
        self._scale = (1 if of_edges else 2) / max(1, (count - 1) * (count - 2))

    def evaluate(self) -> Bounded:
        """Return exact values if they are affordable, and else sample. A relative accuracy refers to the largest."""
        accuracy = self._request.accuracy
        if (
            self._count <= _FEW_LABELS
            or self._graph.node_count <= 2
            or self._has_dense_inverse
            or self._is_affordable()
        ):
            return self.exact()
        if accuracy.is_default:
            return self._bounded(self.sample(TERMINALS), self._request.p_f)
        # Each further sample may miss with half the chance of the one before, so stopping at any keeps p_f.
        p_f = self._request.p_f / 2
        first = self._bounded(self.sample(TERMINALS), p_f)
        goal = accuracy.goal(_largest(first))
        if first.bound.max() <= goal:
            return first
        # The largest of many noisy values tends to be too large, so a relative goal counts on half of it.
        terminals = self._terminals_for(max(goal, accuracy.goal(first.value.max() / 2)), p_f)
        while terminals < self._count:
            self._require_time(terminals)
            found = self._bounded(self.sample(terminals), p_f := p_f / 2)
            if found.bound.max() <= accuracy.goal(_largest(found)):
                return found
            terminals *= 4
        self._require_time(self._count)
        return self.exact()

    def exact(self) -> Bounded:
        if self._graph.node_count <= (1 if self._of_edges else 2):
            return Bounded.certainly(np.zeros(0 if self._of_edges else self._graph.node_count))
        self._flows.solves = self._count
        return _to_accuracy(self._flows, self._graph.node_of_rank, None, self._normalised, self._request.accuracy)

    def estimate(self, terminals: int) -> np.ndarray:
        """Return unbiased values from at least this many sampled terminals, without bounds."""
        return self.sample(terminals).mean * (self._scale * self._count**2 / 2)

    def sample(self, terminals: int) -> _Sample:
        """Terminals are drawn with replacement, in rounds whose size limits the memory."""
        rounds = math.ceil(terminals / min(TERMINALS, max(LANES, self._flows.terminals_that_fit() // 2)))
        size = 2 * math.ceil(terminals / rounds / 2)
        self._flows.solves = rounds * size
        total, error = np.zeros((2, self._graph.edge_count if self._of_edges else self._graph.node_count))
        for _ in range(rounds):
            nodes = self._graph.node_of_rank[self._random.integers(self._count, size=size)]
            sums = self._without_own_pairs(self._flows.pair_sums(nodes, _SAMPLED_SOLVE_ERROR), nodes)
            total, error = total + sums.value, error + sums.error + ROUNDOFF * rounds * sums.value
        pairs = rounds * size * (size - 1) / 2
        return _Sample(total / pairs, error / pairs, rounds * size // 2)

    @property
    def _has_dense_inverse(self) -> bool:
        return dense_inverse_for(self._graph) is not None

    def _is_affordable(self) -> bool:
        if self._flows.sorting_cost(self._count) + costs.solve_cost(0) * self._count > costs.EXACT_BETWEENNESS:
            return False
        self._flows.solves = self._count
        return self._cost(self._count) <= costs.EXACT_BETWEENNESS

    def _cost(self, terminals: int) -> float:
        flows = self._flows
        is_by_edge = terminals >= self._count and terminals > flows.terminals_that_fit()
        return flows.sorting_cost(terminals) + flows.solve_cost * (self._graph.edge_count if is_by_edge else terminals)

    def _normalised(self, of_all_labels: PairSums) -> Bounded:
        sums = self._without_own_pairs(of_all_labels, self._graph.node_of_rank)
        return Bounded.certainly(self._scale * sums.value, self._scale * (sums.error + 4 * ROUNDOFF * sums.value))

    def _without_own_pairs(self, sums: PairSums, terminals: np.ndarray) -> Flows:
        if self._of_edges:
            return sums.edges
        through = sums.nodes
        # Each pair with one end on a node sends one ampere through its edges, of which half was counted.
        own = np.bincount(terminals, minlength=self._graph.node_count)
        value = np.maximum(through.value - own * (len(terminals) - own) / 2, 0.0)
        return Flows(np.where(self._is_dead_end, 0.0, value), np.where(self._is_dead_end, 0.0, through.error))

    @cached_property
    def _is_dead_end(self) -> np.ndarray:
        """No current passes through a node with one neighbour."""
        return np.zeros(self._graph.edge_count, np.bool_) if self._of_edges else self._graph.degrees == 1

    @cached_property
    def _second_moments(self) -> np.ndarray:
        """Bound the mean square of the current over ordered pairs of labels, except with the sketch's chance.

        On an edge it is 2 / n times the variance of the current when each label injects a centred standard Gaussian.
        Minkowski's inequality gives a node's from those of its edges, which must then all hold.
        """
        squares = self._flows.gaussian_roots(_SKETCH_SAMPLES, self._random, _SAMPLED_SOLVE_ERROR) ** 2
        chance = _SKETCH_CHANCE * self._request.p_f / (1 if self._of_edges else network_of(self._graph).longest_row)
        variances = squares + variance_bound(squares, Draw(_SKETCH_SAMPLES, 0.0, 0.0), chance)
        roots = np.sqrt(2 / self._count * variances)
        return np.fmin((roots if self._of_edges else self._flows.half_sums(roots)) ** 2, 1.0)

    def _bounded(self, sample: _Sample, p_f: float) -> Bounded:
        chance = (1 - _SKETCH_CHANCE) * p_f
        bound = mean_bound(sample.mean, sample.error, self._second_moments, sample.pairs, chance)
        scale = self._scale * self._count**2 / 2
        return Bounded(scale * sample.mean, np.where(self._is_dead_end, 0.0, scale * bound), self._is_dead_end.copy())

    def _terminals_for(self, goal: float, p_f: float) -> int:
        """Return a number of terminals whose bounds meet the goal at any value, or that of the labels."""
        worst = np.array([self._second_moments[~self._is_dead_end].max()])
        terminals, scale = 2 * TERMINALS, self._scale * self._count**2 / 2
        while terminals < self._count:
            bound = mean_bound(np.ones(1), np.zeros(1), worst, terminals // 2, (1 - _SKETCH_CHANCE) * p_f / 2)
            if scale * bound.item() + 4 * _SAMPLED_SOLVE_ERROR <= goal:
                break
            terminals += max(TERMINALS, terminals // (4 * TERMINALS) * TERMINALS)
        return min(terminals, self._count)

    def _require_time(self, terminals: int) -> None:
        if (cost := self._cost(terminals)) <= costs.HOUR:
            return
        accuracy = self._request.accuracy
        raise CostError(
            f"{accuracy} would take about {cost / costs.HOUR:.1f} hours of one core on this graph. "
            f"Raise {accuracy.name}. {advise(None)} to get each entry with the bound that a fixed effort gives."
        )


def between_subsets(graph: Graph, sources: np.ndarray, targets: np.ndarray, *, of_edges: bool) -> Bounded:
    """Sum over each source with each target: the current on an edge, or half the sum over a node's edges."""
    pairs, terminals = len(sources) * len(targets), np.append(sources, targets)
    if not pairs or (terminals == terminals[0]).all():
        return Bounded.certainly(np.zeros(graph.edge_count if of_edges else graph.node_count))

    def mean(sums: PairSums) -> Bounded:
        return Bounded.certainly(*(array / pairs for array in (sums.edges if of_edges else sums.nodes)))

    found = _to_accuracy(EdgeFlows(graph, None, len(terminals)), terminals, len(sources), mean, Accuracy())
    return Bounded.certainly(found.value * pairs, found.bound * pairs)


def _to_accuracy(
    flows: EdgeFlows,
    terminals: np.ndarray,
    sources: int | None,
    mean: Callable[[PairSums], Bounded],
    accuracy: Accuracy,
) -> Bounded:
    """Try the dense inverse, then solves for a guess at the largest value, and then more precise ones."""
    accuracy = accuracy.relative_by_default()

    def misses(found: Bounded) -> bool:
        return not found.bound.max() <= accuracy.goal(_largest(found))

    if not (dense := flows.dense_pair_sums(terminals, sources)) or misses(found := mean(dense)):
        found = mean(flows.pair_sums(terminals, _AIM * accuracy.goal(_FIRST_SIZE), sources))
    if misses(found):
        aim = _AIM * accuracy.goal(_largest(found) or _FIRST_SIZE)
        if sources is None and 2 * len(terminals) <= flows.terminals_that_fit():
            found.improve(np.arange(len(found.value)), mean(flows.precise_pair_sums(terminals, aim)))
        elif aim < _AIM * accuracy.goal(_FIRST_SIZE):
            found.improve(np.arange(len(found.value)), mean(flows.pair_sums(terminals, aim, sources)))
    require_accuracy(found, accuracy, sizes=np.array(_largest(found)))
    return found


def _largest(found: Bounded) -> float:
    return float(found.least_sizes.max())
