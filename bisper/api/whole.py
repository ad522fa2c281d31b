"""The public functions for every edge, every node and the whole graph.

All take `graph`, `eps`, `rtol`, `p_f`, `seed`, `threads` and `progress` as `resistances` does. With neither `eps` nor
`rtol` they are exact where the graph factors. Else they spend a fixed effort, and give each entry its own bound.
"""

import os
from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy.sparse

from bisper.accuracy import Accuracy
from bisper.api.estimates import ALL_CERTAIN, Estimate, Estimates
from bisper.api.groups import between_groups, is_group, nodes_of, shorted
from bisper.api.request import Request
from bisper.errors import BisperError
from bisper.graph import Graph
from bisper.graph.components import component_of_node
from bisper.graph.network import network_of
from bisper.parameters import whole_number
from bisper.readers.focal import read_focal_nodes
from bisper.readers.loading import as_graph
from bisper.readers.small_arrays import plain_small_graph
from bisper.system.progress import showing_progress
from bisper.whole.bounded import Bounded, Effort
from bisper.whole.entries import AllEdges, FromSource
from bisper.whole.matrix import matrix_among, pair_potentials, require_room_for_matrix
from bisper.whole.preparation import edges_of
from bisper.whole.settling import Quantity, settle
from bisper.whole.sparsifier import sparsifier
from bisper.whole.totals import Closeness, Kemeny, Kirchhoff


def resistance_matrix(
    graph: Any,
    nodes: Any = None,
    eps: float | None = None,
    rtol: float | None = None,
    *,
    p_f: float = 0.01,
    seed: int = 0,
    threads: int | None = None,
    progress: bool | None = None,
) -> Estimates:
    """R among `nodes`, or among all of `graph.labels`: a matrix in that order, with certain bounds.

    `nodes` lists labels or groups of labels, or is the path of a file of labels or of a raster of focal ids.

    >>> resistance_matrix([(0, 1), (1, 2)], [0, 2]).value.round(6).tolist()
    [[0.0, 2.0], [2.0, 0.0]]
    """
    effort, graph = Effort(Accuracy(eps, rtol), p_f, seed, threads), _graph(graph)
    if isinstance(nodes, str | os.PathLike):
        labels, groups = read_focal_nodes(nodes, graph)
        return among_groups(graph, labels, groups, effort, progress)
    labels, numbers = graph.labels, graph.node_of_rank
    if nodes is not None:
        if not isinstance(nodes, Iterable):
            raise BisperError(f"nodes must list labels, such as [0, 1, 2], not {nodes!r}")
        ends = np.fromiter(nodes, object)
        if any(is_group(end, graph) for end in ends):
            return among_groups(graph, ends, [nodes_of(end, graph) for end in ends], effort, progress)
        ranks = graph.ranks(ends)
        labels, numbers = labels[ranks], numbers[ranks]
    with showing_progress(0, progress):
        return _estimates(matrix_among(graph, numbers.astype(np.int64), effort), effort, labels=labels)


def resistances_from(
    graph: Any,
    s: Any,
    eps: float | None = None,
    rtol: float | None = None,
    *,
    p_f: float = 0.01,
    seed: int = 0,
    threads: int | None = None,
    progress: bool | None = None,
) -> Estimates:
    """R from s, a label or a group, to every node, in the order of `graph.labels`. A further source costs one solve.

    >>> resistances_from([(0, 1), (1, 2)], 0).value.round(6).tolist()
    [0.0, 1.0, 2.0]
    """
    effort, graph = Effort(Accuracy(eps, rtol), p_f, seed, threads), _graph(graph)
    group = nodes_of(s, graph)
    graph, source, _ = shorted(graph, (group, group))
    found = _settled(graph, FromSource(graph, source), effort, progress)
    return _estimates(found.at(graph.node_of_rank), effort, labels=graph.labels)


def edge_resistances(
    graph: Any,
    eps: float | None = None,
    rtol: float | None = None,
    *,
    p_f: float = 0.01,
    seed: int = 0,
    threads: int | None = None,
    progress: bool | None = None,
) -> Estimates:
    """R across every edge. `.pairs` has each edge's labels, in the order of `graph.labels`.

    An edge's weight times its R is the chance that it lies in a random spanning tree (Kirchhoff 1847).

    >>> edge_resistances([(0, 1), (1, 2), (2, 0), (2, 3)]).value.round(3).tolist()
    [0.667, 0.667, 0.667, 1.0]
    """
    effort, graph = Effort(Accuracy(eps, rtol), p_f, seed, threads), _graph(graph)
    found = _settled(graph, AllEdges(graph), effort, progress) if graph.edge_count else Bounded.exactly([])
    order, ranks = edges_by_rank(graph)
    return _estimates(found.at(order), effort, pairs=graph.labels[ranks])


def kirchhoff_index(
    graph: Any,
    eps: float | None = None,
    rtol: float | None = None,
    *,
    p_f: float = 0.01,
    seed: int = 0,
    threads: int | None = None,
    progress: bool | None = None,
) -> Estimate:
    """The sum of R over all unordered pairs of labels (Klein and Randic 1993). It is inf on a disconnected graph.

    >>> round(kirchhoff_index([(0, 1), (1, 2)]), 6)
    4.0
    """
    effort, graph = Effort(Accuracy(eps, rtol), p_f, seed, threads), _graph(graph)
    return total(graph, Kirchhoff(graph), effort, progress)


def kemeny_constant(
    graph: Any,
    eps: float | None = None,
    rtol: float | None = None,
    *,
    p_f: float = 0.01,
    seed: int = 0,
    threads: int | None = None,
    progress: bool | None = None,
) -> Estimate:
    """The mean steps of a random walk to a target drawn from its stationary distribution (Kemeny and Snell 1960).

    A walk that starts on its target takes 0 steps, as in networkx. It is inf on a disconnected graph.

    >>> round(kemeny_constant([(0, 1), (1, 2)]), 6)
    1.5
    """
    effort, graph = Effort(Accuracy(eps, rtol), p_f, seed, threads), _graph(graph)
    return total(graph, Kemeny(network_of(graph).degrees), effort, progress)


def closeness(
    graph: Any,
    eps: float | None = None,
    rtol: float | None = None,
    *,
    p_f: float = 0.01,
    seed: int = 0,
    threads: int | None = None,
    progress: bool | None = None,
) -> Estimates:
    """1 / (the sum of R from a node), in the order of `graph.labels` (Brandes and Fleischer 2005).

    It is 0 on a disconnected graph.

    >>> closeness([(0, 1), (1, 2)]).value.round(3).tolist()
    [0.333, 0.5, 0.333]
    """
    effort, graph = Effort(Accuracy(eps, rtol), p_f, seed, threads), _graph(graph)
    if graph.node_count == 1 or component_of_node(graph).any():
        found = Bounded.exactly(np.full(graph.node_count, np.inf if graph.node_count == 1 else 0.0))
    else:
        found = _settled(graph, Closeness(graph), effort, progress)
    return _estimates(found.at(graph.node_of_rank), effort, labels=graph.labels)


def potentials(
    graph: Any,
    s: Any,
    t: Any,
    eps: float | None = None,
    rtol: float | None = None,
    *,
    p_f: float = 0.01,
    seed: int = 0,
    threads: int | None = None,
    progress: bool | None = None,
) -> np.ndarray:
    """Each node's potential for a unit current from s to t, with t at 0, in the order of `graph.labels`.

    It is NaN outside their component. There are no bounds: `eps` and `rtol` are what the solve aims at.

    >>> potentials([(0, 1), (1, 2)], 0, 2).round(6).tolist()
    [2.0, 1.0, 0.0]
    """
    effort, graph = Effort(Accuracy(eps, rtol), p_f, seed, threads), _graph(graph)
    graph, source, sink = shorted(graph, (nodes_of(s, graph), nodes_of(t, graph)))
    if component_of_node(graph)[source] != component_of_node(graph)[sink]:
        ends = f"{graph.label(source)!r} and {graph.label(sink)!r}"
        raise BisperError(f"no current can flow, since {ends} lie in different components. Choose connected nodes")
    with showing_progress(0, progress):
        return pair_potentials(graph, source, sink, effort)[graph.node_of_rank]


def sparsify(
    graph: Any,
    edges: int,
    eps: float | None = None,
    rtol: float | None = None,
    *,
    p_f: float = 0.01,
    seed: int = 0,
    threads: int | None = None,
    progress: bool | None = None,
) -> Graph:
    """A weighted graph with the same nodes and components and at most `edges` edges (Spielman and Srivastava 2008).

    Its Laplacian is the original's on average, and closer to it the more edges it has. `eps` is for the resistances.

    >>> sparsify([(0, 1), (1, 2), (2, 0), (2, 3)], edges=3).edge_count
    3
    """
    effort, most_edges = Effort(Accuracy(eps, rtol), p_f, seed, threads), whole_number("edges", edges, least=0)
    with showing_progress(0, progress):
        return sparsifier(_graph(graph), most_edges, effort)


def total(graph: Graph, quantity: Quantity, effort: Effort, progress: bool | None = None) -> Estimate:
    if graph.node_count == 1 or component_of_node(graph).any():
        return _estimates(Bounded.exactly([0.0 if graph.node_count == 1 else np.inf]), effort)[0]
    return _estimates(_settled(graph, quantity, effort, progress), effort)[0]


def among_groups(
    graph: Graph, labels: np.ndarray, groups: list[np.ndarray], effort: Effort, progress: bool | None = None
) -> Estimates:
    """A group without nodes is infinitely far from the others."""
    sizes = np.array([len(group) for group in groups])
    single = np.flatnonzero(sizes == 1)
    require_room_for_matrix(len(groups), copies=1 + (len(single) < len(groups)))
    with showing_progress(0, progress):
        found = matrix_among(graph, np.array([groups[place][0] for place in single], np.int64), effort)
    if len(single) < len(groups):
        singles, found = found, Bounded.exactly(np.where(np.eye(len(groups), dtype=np.bool_), 0.0, np.inf))
        found.put(np.ix_(single, single), singles)
        if len(places := np.argwhere(np.triu(np.multiply.outer(sizes, sizes) > 1, 1))):
            request = Request(effort.accuracy, None, "solver", effort.p_f, effort.seed, effort.threads)
            solved = between_groups(request, graph, [(groups[row], groups[column]) for row, column in places], progress)
            for index in (tuple(places.T), tuple(places.T[::-1])):
                found.put(index, Bounded(solved.value, solved.error_bound, solved.certain))
    return _estimates(found, effort, labels=labels)


def edges_by_rank(graph: Graph) -> tuple[np.ndarray, np.ndarray]:
    """The order that sorts `edges_of` by the ranks of their ends, and these ranks."""
    first, second = (graph.rank_of_node[ends] for ends in edges_of(graph)[:2])
    places = np.arange(len(first)), (np.minimum(first, second), np.maximum(first, second))
    by_rank = scipy.sparse.csr_array(places, shape=(len(graph.labels),) * 2).sorted_indices().tocoo()
    return by_rank.data, np.column_stack(by_rank.coords)


def guarantee(method: str, effort: Effort) -> str:
    return ALL_CERTAIN if method == "solver" else f"each error bound holds with probability at least 1 - {effort.p_f:g}"


def _graph(source: Any) -> Graph:
    return plain_small_graph(source) or as_graph(source)


def _settled(graph: Graph, quantity: Quantity, effort: Effort, progress: bool | None) -> Bounded:
    with showing_progress(0, progress):
        return settle(graph, quantity, effort)


def _estimates(found: Bounded, effort: Effort, **names: np.ndarray) -> Estimates:
    method = "solver" if found.certain.all() else "sampled"
    return Estimates(found.value, found.bound, method, found.certain, guarantee(method, effort), **names)
