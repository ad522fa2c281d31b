"""What all methods that sum the series R_L = a_0 + ... + a_L have in common: the length, and the trivial pairs."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from bisper.algorithm import Length
from bisper.errors import BisperError
from bisper.graph import Graph
from bisper.graph.components import Components, components_of, find_components
from bisper.graph.network import network_of
from bisper.parameters import normalise, positive, probability, walk_length
from bisper.series.mixing import Mixing, graph_mixing, mixings_of
from bisper.series.rounding import ROUNDING
from bisper.series.spectrum import automatic_length, spectral_radius

WAY_OUT = "Raise eps, give a shorter length, or use the method `solver` for the untruncated resistance."
_TOO_MANY_TERMS = 1_000_000


@dataclass(frozen=True)
class SeriesParameters:
    """Sampling and pushing get eps / 2. An automatic length gets the other half."""

    eps: float = 1e-2
    p_f: float = 1e-2
    length: Length = "auto"

    def __post_init__(self) -> None:
        normalise(self, eps=positive, p_f=probability, length=walk_length)


def require_unweighted(graph: Graph, method: str) -> None:
    if graph.weights is not None:
        raise BisperError(
            f"{method} is defined for unweighted graphs only, and this graph has weights. "
            "Use the method `bisper` or `solver`, or ignore the weights when you read the graph."
        )


def require_paper_graph(graph: Graph, length: Length, method: str) -> None:
    """The published methods take no weights, and their length is undefined on a bipartite graph."""
    require_unweighted(graph, method)
    if length == "auto" and components_of(graph).any_bipartite:
        raise BisperError(
            f"{method} cannot choose a length, since the graph has a bipartite component, on which the series does not "
            "converge. Use the method `bisper` or `solver`, or give a fixed length."
        )


def require_short_series(graph: Graph, length: Length, eps: float, method: str) -> None:
    """Refuse a graph on which even a pair of the largest degree needs millions of terms."""
    if length == "auto":
        degree = float(network_of(graph).degrees.max())
        if (terms := automatic_length(spectral_radius(graph), degree, degree, eps)) >= _TOO_MANY_TERMS:
            raise BisperError(
                f"{method} would need a length of {terms / 1e6:,.1f} million or more, since random walks mix slowly "
                "on this graph. Use the method `solver`, or give a fixed length."
            )


@dataclass(frozen=True)
class PublishedSeries(SeriesParameters):
    """A series method from the literature."""

    name: ClassVar[str]

    def require_applicable(self, graph: Graph) -> None:
        require_paper_graph(graph, self.length, self.name)
        require_short_series(graph, self.length, self.eps, self.name)


class Truncation:
    """How many terms a pair needs, and what to add to their sum. An automatic length leaves out at most eps / 2."""

    def __init__(self, graph: Graph, length: Length, eps: float, *, one_lambda: bool = False) -> None:
        self.length, self.eps = length, eps
        self._network = network_of(graph)
        self._degrees = self._network.degrees
        if length == "auto":
            self._components = components_of(graph)
            if one_lambda or len(self._components.volume) == 1:
                self._graph_mixing: Mixing | None = graph_mixing(graph)
            else:
                self._graph_mixing, self._mixings = None, mixings_of(graph)

    @cached_property
    def _components(self) -> Components:
        """Find the components on demand, since with a fixed length only a refusal needs them."""
        return find_components(self._network)

    @property
    def has_one_lambda(self) -> bool:
        """Return whether one lambda was found for the graph.
        Otherwise each component gets its own, or none is needed.
        """
        return self.length == "auto" and self._graph_mixing is not None

    def mixing(self, node: int) -> Mixing:
        """Return the lambda and the volume on which the node's automatic length rests."""
        return self._graph_mixing or self._mixings.around(node)

    def trivial_value(self, s: int, t: int) -> float | None:
        if s == t:
            return 0.0
        if self.length == "auto":
            apart = self._components.of_node.item(s) != self._components.of_node.item(t)
        else:
            apart = self._degrees.item(s) == 0 or self._degrees.item(t) == 0
        return math.inf if apart else None

    def length_and_correction(self, s: int, t: int, eps: float | None = None) -> tuple[int, float]:
        if self.length != "auto":
            return self.length, 0.0
        radius, _, volume = self.mixing(s)
        length = automatic_length(radius, self._degrees.item(s), self._degrees.item(t), eps or self.eps)
        if self._components.side.item(s) == self._components.side.item(t):
            return length, 0.0
        # Across a bipartite component, the eigenvalue -1 adds (-1)^l 4/volume to a_l. Those terms cancel in R_L for
        # an odd L, whereas that eigenvalue's true share of R is 2/volume.
        return length | 1, 2 / volume

    def least_value(self, s: int, t: int) -> float:
        """Return a lower bound on R, or on R_L for a fixed length. R_L can be far less across a dominant edge.

        On [-1, 1], 1 + x + ... + x^L is at least 1 + x for L > 0, and at least 1/2 for an even L.
        """
        network, degree_s, degree_t = self._network, self._degrees.item(s), self._degrees.item(t)
        least_degree, first_term = min(degree_s, degree_t), 1 / degree_s + 1 / degree_t
        if self.length in ("auto", 0) or 2 * network.heaviest <= least_degree:
            return 1 / least_degree
        node, other = (s, t) if degree_s <= degree_t else (t, s)
        row = slice(network.offsets.item(node), network.offsets.item(node + 1))
        joins = network.neighbours[row] == other
        weight = float(joins.sum() if network.weights is None else network.weights[row][joins].sum())
        if 2 * weight <= least_degree:
            return 1 / least_degree
        two_terms = (1 - ROUNDING) * first_term - 2 * weight / degree_s / degree_t
        return max(two_terms, 0.0 if int(self.length) % 2 else first_term / 2)

    def largest_sum(self, s: int, t: int, length: int) -> float:
        """Return an upper bound on R_length: no term passes a_0, and the sum is at most a_0 above
        a path's resistance.
        """
        first_term, (of_node, _, _, depth) = 1 / self._degrees.item(s) + 1 / self._degrees.item(t), self._components
        path = 2 * depth / self._network.lightest if of_node.item(s) == of_node.item(t) else math.inf
        return first_term + min(length * first_term, path)
