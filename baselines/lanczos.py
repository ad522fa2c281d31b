"""Lanczos Iteration and Lanczos Push (arXiv 2601.11159), as their authors' program has them.

With N = D^-1/2 A D^-1/2, k steps of Lanczos's recurrence from D^-1/2 (e_s - e_t) give a tridiagonal T, and R is about
a_0 times the first entry of (I - T)^-1. Push multiplies only the entries above r_max sqrt(d_u), and drops the others.
Neither has an error bound. The authors' Push sums k^2 terms of the Neumann series of T in place of the inverse.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import eigh_tridiagonal

from baselines.lanczos_kernels import UNTRUNCATED, VOLUME, Lists, listed_step
from bisper.algorithm import Answer
from bisper.deadline import checkpoint
from bisper.graph import Graph
from bisper.graph.components import component_of_node
from bisper.graph.network import network_of
from bisper.kernels.lanes import aligned_zeros
from bisper.kernels.products import Transition, lanczos_steps
from bisper.kernels.pushes import empty_layer
from bisper.parameters import normalise, one_of, positive, whole_number
from bisper.series.ball import Ball
from bisper.series.truncation import require_unweighted

Entries = Iterator[tuple[float, float]]  # alpha_i and beta_(i+1)

# What a pushed edge and a listed node cost, in edges of a product. Only Iteration's products spare it the lists.
_PUSH_PRICE, _LIST_PRICE = 2.5, 8
_FEWEST_BALL_STEPS = 10  # fewer are pushed for less than the copy costs
_WORK_PER_CHECK = 1 << 20  # the edges multiplied between two checks for convergence
# Of the squared residual. Rounding leaves this much where beta is 0, and further steps would only amplify it.
_BREAKDOWN = 1e-24


@dataclass(frozen=True)
class Lanczos:
    steps: int = 100

    def __post_init__(self) -> None:
        normalise(self, steps=whole_number)

    def require_applicable(self, graph: Graph) -> None:
        require_unweighted(graph, "lanczos")

    def prepare(self, graph: Graph) -> "IterationQueries":
        self.require_applicable(graph)
        return IterationQueries(graph, self.steps)


@dataclass(frozen=True)
class LanczosPush:
    """Lanczos's recurrence on the entries above a threshold.

    Parameters
    ----------
    steps : int
        The number k of Lanczos steps.
    r_max : float
        An entry at node u is dropped unless it exceeds r_max sqrt(d_u).
    ending : {"solve", "series"}
        Solve with I - T, or sum k^2 terms of the Neumann series of T, as the authors' program does.
    """

    steps: int = 30
    r_max: float = 5e-4
    # Results of release 0.2.0 have no such parameter, and are results of its default.
    ending: str = field(default="solve", metadata={"default_is_implied": True})

    def __post_init__(self) -> None:
        normalise(self, steps=whole_number, r_max=positive, ending=one_of("solve", "series"))

    def require_applicable(self, graph: Graph) -> None:
        require_unweighted(graph, "lanczos_push")

    def prepare(self, graph: Graph) -> "PushQueries":
        self.require_applicable(graph)
        return PushQueries(graph, self.steps, self.r_max, self.ending)


def first_entry_of_inverse(entries: Iterable[tuple[float, float]]) -> float:
    """Return the first entry of (I - T)^-1, by elimination from the top, so that each step adds a positive term.

    It ends where the residual is exhausted, and before a pivot that is not positive, which Push can meet.
    """
    total, residual, fill = 0.0, 1.0, 0.0
    for alpha, beta in entries:
        pivot = 1 - alpha - fill
        if pivot <= 0:
            break
        total += residual / pivot
        fill = beta * beta / pivot
        residual *= fill / pivot
        if residual <= _BREAKDOWN:
            break
    return total


def first_entry_of_series(entries: Iterable[tuple[float, float]], terms: int) -> float:
    """Return the first entry of I + T + ... + T^(terms - 1), as a geometric sum for each eigenvalue of T.

    Dropped entries can give T an eigenvalue beyond 1. The sum then grows with its length, and may be infinite.
    """
    alphas, betas = [], []
    for alpha, beta in entries:
        alphas.append(alpha)
        betas.append(beta)
        if beta * beta <= _BREAKDOWN:
            break
    values, vectors = eigh_tridiagonal(np.array(alphas), np.array(betas[:-1]), check_finite=False)
    total = 0.0
    for value, entry in zip(values.tolist(), vectors[0].tolist(), strict=True):
        try:
            total += entry * entry * (terms if value == 1 else (1 - value**terms) / (1 - value))
        except OverflowError:
            return math.inf
    return total


class PushQueries:
    """Lanczos Push. A step touches only the vector's support, unless a product with the whole graph is cheaper."""

    def __init__(self, graph: Graph, steps: int, r_max: float, ending: str = "solve") -> None:
        self._network, self._component = network_of(graph), component_of_node(graph)
        self._steps, self._r_max, self._sums_series = steps, r_max, ending == "series"
        count = graph.node_count
        rows = np.empty((3, count + 1), np.uint32), np.empty((3, count + 1))
        self._lists = Lists(*rows, np.zeros(4, np.int64), *empty_layer(count), aligned_zeros(count, 1))

    def query(self, s: int, t: int, seed: int) -> Answer:
        s, t = int(s), int(t)
        if s == t or self._component.item(s) != self._component.item(t):
            return Answer(0.0 if s == t else math.inf, 0.0, True)
        first_term, entries = self._start(s, t), self._entries()
        entry = first_entry_of_series(entries, self._steps**2) if self._sums_series else first_entry_of_inverse(entries)
        return Answer(first_term * entry, math.nan, False, self._edges)

    def _start(self, s: int, t: int) -> float:
        """Set a_1 = q_1, and return the first term a_0."""
        degree_s, degree_t = self._network.degrees.item(s), self._network.degrees.item(t)
        first_term, (nodes, values, counts, *_) = 1 / degree_s + 1 / degree_t, self._lists
        nodes[::UNTRUNCATED, :2] = s, t
        values[::UNTRUNCATED, :2] = first_term**-0.5 / degree_s, -(first_term**-0.5) / degree_t
        counts[:] = 2, 0, 2, degree_s + degree_t
        self._done, self._beta, self._edges = 0, 0.0, 0
        return first_term

    def _entries(self) -> Entries:
        while self._done < self._steps:
            yield self._listed_step(gathers=self._push_cost() > self._network.product_work)

    def _push_cost(self) -> float:
        return _PUSH_PRICE * self._lists.counts.item(VOLUME)

    def _listed_step(self, *, gathers: bool) -> tuple[float, float]:
        checkpoint()
        network, lists = self._network, self._lists
        self._edges += len(network.neighbours) if gathers else lists.counts.item(VOLUME)
        alpha, beta = listed_step(network.csr, network.degrees, lists, self._done % 2, self._beta, self._r_max, gathers)
        self._done, self._beta = self._done + 1, beta
        return alpha, beta


class IterationQueries(PushQueries):
    """Lanczos Iteration with the tuned BiSPER's products: in a ball, or else once exact pushes have become dense."""

    def __init__(self, graph: Graph, steps: int) -> None:
        super().__init__(graph, steps, 0.0)
        self._vectors = [aligned_zeros(graph.node_count, 1) for _ in range(2)]
        self._walk = Transition(*self._network.csr, self._network.degrees, np.zeros(graph.node_count, np.uint8))
        self._ball = Ball(self._network)

    def _entries(self) -> Entries:
        s, t = self._lists.nodes[0, :2].tolist()
        if self._steps >= _FEWEST_BALL_STEPS and (ball := self._ball.instead_of_products(s, t, self._steps)):
            return self._in_ball(*ball)
        return self._on_the_graph()

    def _in_ball(self, walk: Transition, vectors: list[np.ndarray]) -> Entries:
        first_term = vectors[0].item(1) - vectors[0].item(2)
        entries, scales = np.empty((2 * self._steps, 1)), np.array([[first_term**-0.5], [0.0]])
        lanczos_steps(walk, 0, *vectors, entries, scales, (0,))
        self._edges = self._ball.entries_visited(self._steps)
        return zip(entries[::2, 0].tolist(), entries[1::2, 0].tolist(), strict=True)

    def _on_the_graph(self) -> Entries:
        listed, product = self._lists.counts.item, self._network.product_work
        while self._done < self._steps and self._push_cost() + _LIST_PRICE * listed(UNTRUNCATED) < product:
            yield self._listed_step(gathers=False)
        if self._done < self._steps:
            yield from self._products()

    def _products(self) -> Entries:
        network, vectors, (nodes, values, counts, *_) = self._network, self._vectors, self._lists
        for vector, row in zip(vectors, (self._done % 2, 1 - self._done % 2), strict=True):
            vector.fill(0.0)
            vector[nodes[row, : counts[row]], 0] = values[row, : counts[row]]
        scales, most = np.array([[1.0], [self._beta]]), min(64, max(1, _WORK_PER_CHECK // network.product_work))
        for done in range(self._done, self._steps, most):
            checkpoint()
            steps = min(most, self._steps - done)
            entries = np.empty((2 * steps, 1))
            lanczos_steps(self._walk, done, *vectors, entries, scales, (0,))
            self._edges += steps * len(network.neighbours)
            if steps % 2:
                vectors.reverse()
            yield from zip(entries[::2, 0].tolist(), entries[1::2, 0].tolist(), strict=True)
