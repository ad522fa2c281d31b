"""The backend `bisper` of networkx, with networkx's arguments, meanings of weights, results and errors."""

import inspect
import math
import random
import warnings
from collections.abc import Callable, Hashable, Iterable
from functools import cached_property, partial
from numbers import Real
from typing import Any, cast

import networkx as nx
import numpy as np

from bisper.accuracy import Accuracy
from bisper.api import measures
from bisper.api.calls import public
from bisper.api.pairs import resistance
from bisper.building.direct import graph_of_edges
from bisper.errors import BisperWarning, PrecisionError, warn
from bisper.graph import Graph
from bisper.graph.components import component_of_node
from bisper.graph.network import WEIGHT_LIMIT, network_of
from bisper.measures.adaptive import CostError
from bisper.measures.betweenness import Betweenness, between_subsets
from bisper.measures.inverse_model import edges_of
from bisper.measures.totals import Kemeny
from bisper.request import Request
from bisper.system.progress import showing_progress

_DIGITS = 1e-6  # networkx's results have no bounds, so they must be accurate


class Converted:
    """networkx caches this with its graph, so the preparations serve a loop of calls."""

    __networkx_backend__ = "bisper"

    def __init__(self, source: nx.Graph) -> None:
        self.source, self.is_directed, self.is_multigraph = source, source.is_directed, source.is_multigraph
        self.number = {node: number for number, node in enumerate(source)}
        self._graphs: dict[tuple[Hashable, bool], Graph] = {}

    @cached_property
    def is_connected(self) -> bool:
        return nx.is_connected(self.source)

    def graph(self, weight: Hashable, invert: bool = False) -> Graph:
        key = weight, bool(invert) and weight is not None
        if key not in self._graphs:
            first, second, weights = self.edges(*key)
            kept, numbers = weights > 0, np.arange(len(self.number))
            given = None if weight is None else weights[kept]
            self._graphs[key] = graph_of_edges(first[kept], second[kept], given, numbers, numbers.astype(np.uint32))
        return self._graphs[key]

    def edges(self, weight: Hashable, invert: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """As in networkx, a resistance may be neither missing nor 0, and a missing conductance is 1."""
        rows = [
            (
                self.number[u],
                self.number[v],
                1 if weight is None else 1 / data[weight] if invert else data.get(weight, 1),
            )
            for u, v, data in self.source.edges(data=True)
        ]
        first, second, weights = np.array(rows, np.float64).reshape(-1, 3).T
        return first.astype(np.int64), second.astype(np.int64), weights

    def by_node(self, values: np.ndarray) -> dict[Hashable, Any]:
        return dict(zip(self.number, values.tolist(), strict=True))

    def by_edge(self, graph: Graph, values: np.ndarray) -> dict[tuple[Hashable, Hashable], float]:
        """networkx names first the end that its reverse Cuthill-McKee order has first. Loops carry no current."""
        place = {node: at for at, node in enumerate(nx.utils.reverse_cuthill_mckee_ordering(self.source))}
        ends = zip(*(array.tolist() for array in edges_of(graph)[:2]), strict=True)
        found = dict(zip(ends, values.tolist(), strict=True))
        edges = ((u, v) if place[u] <= place[v] else (v, u) for u, v in self.source.edges())
        return {(u, v): found.get(tuple(sorted((self.number[u], self.number[v]))), 0.0) for u, v in edges}

    def connected_graph(self, weight: Hashable) -> Graph:
        """An edge of weight 0 connects nothing."""
        if not self.is_connected or component_of_node(graph := self.graph(weight)).any():
            raise nx.NetworkXError("Graph not connected.")
        return graph

    def require_nodes(self) -> None:
        if not self.number:
            raise nx.NetworkXError("Graph G must contain at least one node.")


def convert_from_nx(graph: nx.Graph, *_: Any, **__: Any) -> Converted:
    return Converted(graph)


def convert_to_nx(result: Any, **_: Any) -> Any:
    return result.source if isinstance(result, Converted) else result


def can_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
    arguments = inspect.signature(globals()[name]).bind_partial(*args, **kwargs).arguments
    source, weight = convert_to_nx(arguments.get("G")), arguments.get("weight")
    if weight is None or not isinstance(source, nx.Graph):
        return True
    # Only a yes is remembered. networkx keeps this cache when an attribute changes, as when the user mends a weight.
    cache = getattr(source, "__networkx_cache__", None) if nx.config.cache_converted_graphs else None
    accepted = set() if cache is None else cache.setdefault("bisper_accepted_weights", set())
    if weight in accepted:
        return True
    weights = [value for *_, value in source.edges(data=weight, default=1)]
    # Parallel edges add up, so each must stay that much below the limit.
    limit = WEIGHT_LIMIT / (len(weights) if source.is_multigraph() else 1) if weights else WEIGHT_LIMIT
    if not all(isinstance(w, Real) and (w == 0 or 1 / limit <= abs(cast(float, w)) <= limit) for w in weights):
        return "weights must be real numbers, and 0 or between 1e-100 and 1e100"
    if min(weights, default=0) < 0:
        # For negative weights, networkx's kemeny_constant has an error of its own.
        return True if name == "kemeny_constant" else "weights must not be negative"
    accepted.add(weight)
    return True


def resistance_distance(
    G: Converted, nodeA: Hashable = None, nodeB: Hashable = None, weight: Hashable = None, invert_weight: bool = True
) -> Any:
    G.require_nodes()
    if not G.is_connected:
        raise nx.NetworkXError("Graph G must be strongly connected.")
    for name, node in (("A", nodeA), ("B", nodeB)):
        if node is not None and node not in G.source:
            raise nx.NetworkXError(f"Node {name} is not in graph G.")
    graph, ends = G.graph(weight, invert_weight), [G.number[node] for node in (nodeA, nodeB) if node is not None]
    if len(ends) == 2:
        return resistance(graph, ends[0], ends[1]).value
    if ends:
        return G.by_node(_accurately(partial(measures.resistances_from, graph, ends[0])))
    return dict(zip(G.number, map(G.by_node, measures.resistance_matrix(graph).value), strict=True))


def effective_graph_resistance(G: Converted, weight: Hashable = None, invert_weight: bool = True) -> float:
    G.require_nodes()
    return (
        _accurately(partial(measures.kirchhoff_index, G.graph(weight, invert_weight))) if G.is_connected else math.inf
    )


def kemeny_constant(G: Converted, *, weight: Hashable = None) -> float:
    G.require_nodes()
    if not G.is_connected:
        raise nx.NetworkXError("Graph G must be connected.")
    first, second, weights = G.edges(weight, False)
    if (weights < 0).any():
        raise nx.NetworkXError("The weights of graph G must be nonnegative.")
    graph, loops = G.graph(weight), first == second
    kemeny = Kemeny(network_of(graph).degrees + np.bincount(first[loops], weights[loops], graph.node_count))
    return _accurately(lambda rtol: public(measures.total)(graph, kemeny, Request(Accuracy(rtol=rtol))))


def current_flow_closeness_centrality(
    G: Converted, weight: Hashable = None, dtype: Any = float, solver: str = "lu"
) -> dict[Hashable, float]:
    """`dtype` and `solver` choose how networkx computes, and change nothing here."""
    if not G.is_connected:
        raise nx.NetworkXError("Graph not connected.")
    return G.by_node(_accurately(partial(measures.closeness, G.graph(weight))))


def current_flow_betweenness_centrality(
    G: Converted, normalized: bool = True, weight: Hashable = None, dtype: Any = float, solver: str = "full"
) -> dict[Hashable, float]:
    return G.by_node(_betweenness(G.connected_graph(weight), normalized, of_edges=False))


def edge_current_flow_betweenness_centrality(
    G: Converted, normalized: bool = True, weight: Hashable = None, dtype: Any = float, solver: str = "full"
) -> dict[tuple[Hashable, Hashable], float]:
    graph = G.connected_graph(weight)
    return G.by_edge(graph, _betweenness(graph, normalized, of_edges=True))


def current_flow_betweenness_centrality_subset(
    G: Converted,
    sources: Iterable[Hashable],
    targets: Iterable[Hashable],
    normalized: bool = True,
    weight: Hashable = None,
    dtype: Any = float,
    solver: str = "lu",
) -> dict[Hashable, float]:
    """networkx subtracts 1 / (n - 2) whatever the subsets and the normalisation, so values may be negative."""
    sums = _between_subsets(G, sources, targets, weight, of_edges=False)
    return G.by_node(sums / _divisor(len(sums), normalized) + 1 / (2 - len(sums)))


def edge_current_flow_betweenness_centrality_subset(
    G: Converted,
    sources: Iterable[Hashable],
    targets: Iterable[Hashable],
    normalized: bool = True,
    weight: Hashable = None,
    dtype: Any = float,
    solver: str = "lu",
) -> dict[tuple[Hashable, Hashable], float]:
    sums = _between_subsets(G, sources, targets, weight, of_edges=True)
    return G.by_edge(G.graph(weight), sums / 2 / _divisor(len(G.number), normalized))


def approximate_current_flow_betweenness_centrality(
    G: Converted,
    normalized: bool = True,
    weight: Hashable = None,
    dtype: Any = float,
    solver: str = "full",
    epsilon: float = 0.5,
    kmax: int = 10000,
    seed: random.Random | None = None,
    *,
    sample_weight: float = 1,
) -> dict[Hashable, float]:
    """All pairs among 2 k terminals obey the bound for networkx's k pairs. With fewer nodes, the values are exact."""
    graph, count = G.connected_graph(weight), len(G.number)
    if count < 3:
        return G.by_node(np.zeros(count))
    if epsilon <= 0:
        raise nx.NetworkXError(f"Epsilon must be positive. Got {epsilon=}.")
    if sample_weight <= 0:
        raise nx.NetworkXError(f"Sample weight must be positive. Got {sample_weight=}.")
    pairs = int(sample_weight * math.ceil((count / (count - 2) / epsilon) ** 2 * math.log(count)))
    if pairs > kmax:
        raise nx.NetworkXError(f"Number random pairs k>kmax ({pairs}>{kmax}) ", "Increase kmax or epsilon")
    request = Request(seed=nx.utils.create_py_random_state(seed).randrange(2**31))
    terminals = 2 * max(pairs, 1)
    return G.by_node(_betweenness(graph, normalized, request, terminals if terminals < count else None, of_edges=False))


def _divisor(count: int, normalized: bool) -> float:
    return max(1, (count - 1) * (count - 2)) if normalized else 2


@public
def _betweenness(
    graph: Graph, normalized: bool, request: Request | None = None, terminals: int | None = None, *, of_edges: bool
) -> np.ndarray:
    """Without a number of terminals to sample, the values are exact whatever they cost, as networkx's are."""
    measure = Betweenness(graph, request or Request(), of_edges=of_edges)
    with showing_progress(0, None):
        values = measure.estimate(terminals) if terminals else measure.exact().value
    return values * (_divisor(graph.node_count, True) / _divisor(graph.node_count, normalized))


@public
def _between_subsets(
    G: Converted, sources: Iterable[Hashable], targets: Iterable[Hashable], weight: Hashable, *, of_edges: bool
) -> np.ndarray:
    graph = G.connected_graph(weight)
    ends = (np.array([G.number[node] for node in nodes], np.int64) for nodes in (sources, targets))
    with showing_progress(0, None):
        return between_subsets(graph, next(ends), next(ends), of_edges=of_edges).value


def _accurately(measure: Callable[..., Any]) -> Any:
    try:
        return measure(rtol=_DIGITS).value
    except (CostError, PrecisionError):
        with warnings.catch_warnings(action="ignore", category=BisperWarning):  # one warning says it all
            found = measure(rtol=None)
    with np.errstate(all="ignore"):
        worst = np.fmax.reduce(np.divide(found.error_bound, found.value), axis=None)
    if not worst <= _DIGITS:
        advice = "bisper's own functions give each value's bound"
        warn(f"six digits are out of reach here, and a value may be off by {worst:.1e} of itself; {advice}")
    return found.value
