"""The public functions for matrices, every edge, every node and the whole graph."""

import os
from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy.sparse

from bisper.accuracy import Accuracy
from bisper.api.calls import public
from bisper.api.components import warn_of_components, warn_of_infinite_resistances
from bisper.api.estimates import Estimate, Estimates, estimates_of
from bisper.api.files import as_graph
from bisper.api.groups import among_groups, is_group, nodes_of
from bisper.bounded import Bounded
from bisper.errors import BisperError
from bisper.graph import Graph
from bisper.graph.components import component_of_node
from bisper.graph.network import WEIGHT_LIMIT, network_of
from bisper.measures.adaptive import Quantity, evaluate
from bisper.measures.entries import AllEdges, FromSource
from bisper.measures.groups import shorted
from bisper.measures.inverse_model import edges_of
from bisper.measures.matrix import matrix_among
from bisper.measures.potentials import pair_potentials
from bisper.measures.sparsifier import sparsifier
from bisper.measures.totals import Closeness, Kemeny, Kirchhoff
from bisper.parameters import whole_number
from bisper.readers.focal import read_focal_nodes
from bisper.readers.small_arrays import plain_small_graph
from bisper.request import Request
from bisper.system.progress import showing_progress


@public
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
    """Compute the effective resistances among some nodes, or among all.

    The entry in row i and column j is R between the i-th node and the j-th, as in `resistance`. It is 0 on the
    diagonal, and infinite where no path joins the two.

    Parameters
    ----------
    {graph}
    nodes : collection or path, optional
        Labels or groups of labels, or a file of labels or a raster of focal ids. By default, all of `graph.labels`.
        Each group is shorted for its own pairs only.
    {accuracy}
    {sampling}
    {threads}

    Returns
    -------
    Estimates
        A symmetric matrix in the order of `nodes`. Every bound is certain, and by default at most 1e-6 of its value.

    {failures}

    Examples
    --------
    >>> import bisper
    >>> bisper.resistance_matrix([(0, 1), (1, 2)], [0, 2]).value.round(6).tolist()
    [[0.0, 2.0], [2.0, 0.0]]
    """
    request, graph = Request(Accuracy(eps, rtol), p_f, seed, threads, progress), _graph(graph)
    if isinstance(nodes, str | os.PathLike):
        labels, groups = read_focal_nodes(nodes, graph)
        return among_groups(graph, labels, groups, request)
    labels, numbers = graph.labels, graph.node_of_rank
    if nodes is not None:
        if not isinstance(nodes, Iterable):
            raise BisperError(f"nodes must list labels, such as [0, 1, 2], not {nodes!r}")
        ends = np.fromiter(nodes, object)
        if any(is_group(end, graph) for end in ends):
            return among_groups(graph, ends, [nodes_of(end, graph) for end in ends], request)
        ranks = graph.ranks(ends)
        labels, numbers = labels[ranks], numbers[ranks]
    with showing_progress(0, progress):
        found = matrix_among(graph, numbers.astype(np.int64), request)
    warn_of_infinite_resistances(graph, found.value[:1])
    return estimates_of(found, request, labels=labels)


@public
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
    """Compute the effective resistance from one node to every node.

    A further source on the same Graph costs one solve.

    {fixed effort}

    Parameters
    ----------
    {graph}
    s : label or group
        The source. A set or a list is a group of labels, which are shorted together.
    {accuracy}
    {sampling}
    {threads}

    Returns
    -------
    Estimates
        An entry for each node, in the order of `graph.labels`.

    {failures}

    Examples
    --------
    >>> import bisper
    >>> bisper.resistances_from([(0, 1), (1, 2)], 0).value.round(6).tolist()
    [0.0, 1.0, 2.0]
    """
    request, graph = Request(Accuracy(eps, rtol), p_f, seed, threads, progress), _graph(graph)
    group = nodes_of(s, graph)
    joined, source, _ = shorted(graph, group, group)
    found = _evaluated(joined, FromSource(joined, source), request)
    warn_of_infinite_resistances(graph, found.value)
    return estimates_of(found.at(joined.node_of_rank), request, labels=graph.labels)


@public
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
    """Compute the effective resistance across every edge.

    An edge's weight times its resistance is the probability that it lies in a random spanning tree (Kirchhoff 1847).

    {fixed effort}

    Parameters
    ----------
    {graph}
    {accuracy}
    {sampling}
    {threads}

    Returns
    -------
    Estimates
        An entry for each edge. `pairs` holds the edges' labels, sorted in the order of `graph.labels`.

    {failures}

    Examples
    --------
    >>> import bisper
    >>> bisper.edge_resistances([(0, 1), (1, 2), (2, 0), (2, 3)]).value.round(3).tolist()
    [0.667, 0.667, 0.667, 1.0]
    """
    request, graph = Request(Accuracy(eps, rtol), p_f, seed, threads, progress), _graph(graph)
    found = _evaluated(graph, AllEdges(graph), request) if graph.edge_count else Bounded.certainly([])
    order, ranks = edges_by_rank(graph)
    return estimates_of(found.at(order), request, pairs=graph.labels[ranks])


@public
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
    """Compute the Kirchhoff index, which is the sum of R over all unordered pairs of labels.

    It is due to Klein and Randic (1993), and is infinite on a disconnected graph.

    {fixed effort}

    Parameters
    ----------
    {graph}
    {accuracy}
    {sampling}
    {threads}

    Returns
    -------
    Estimate
        The index, with its error bound.

    {failures}

    Examples
    --------
    >>> import bisper
    >>> round(bisper.kirchhoff_index([(0, 1), (1, 2)]), 6)
    4.0
    """
    request, graph = Request(Accuracy(eps, rtol), p_f, seed, threads, progress), _graph(graph)
    warn_of_components(graph, "the Kirchhoff index is inf")
    return total(graph, Kirchhoff(graph), request)


@public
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
    """Compute Kemeny's constant.

    It is the mean number of steps of a random walk to a target that is drawn from the stationary distribution (Kemeny
    and Snell 1960). A walk that starts on its target takes 0 steps, as in networkx. It is infinite on a disconnected
    graph. A self-loop adds its weight once to its node's degree. An asymmetric matrix whose rows sum to 1 is refused,
    since the walk on the symmetrised graph is another Markov chain.

    {fixed effort}

    Parameters
    ----------
    {graph}
    {accuracy}
    {sampling}
    {threads}

    Returns
    -------
    Estimate
        The constant, with its error bound.

    {failures}

    Examples
    --------
    >>> import bisper
    >>> round(bisper.kemeny_constant([(0, 1), (1, 2)]), 6)
    1.5
    """
    request, graph = Request(Accuracy(eps, rtol), p_f, seed, threads, progress), _graph(graph)
    if graph.is_transition_matrix:
        raise BisperError(
            "the weights are asymmetric and sum to 1 at each node, as in the transition matrix P of a Markov chain. "
            "Kemeny's constant of the symmetrised graph would not be that chain's. If the chain is reversible with "
            "the stationary distribution pi, give the symmetric weights pi[i] * P[i, j] instead"
        )
    if graph.loops is not None and not graph.loops.max() <= WEIGHT_LIMIT:
        raise BisperError("the weight of a self-loop is above 1e100. Scale all weights down")
    warn_of_components(graph, "Kemeny's constant is inf")
    degrees = network_of(graph).degrees
    return total(graph, Kemeny(degrees if graph.loops is None else degrees + graph.loops), request)


@public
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
    """Compute each node's current-flow closeness, which is 1 over the sum of its resistances to all nodes.

    It is due to Brandes and Fleischer (2005), and is 0 on a disconnected graph.

    {fixed effort}

    Parameters
    ----------
    {graph}
    {accuracy}
    {sampling}
    {threads}

    Returns
    -------
    Estimates
        An entry for each node, in the order of `graph.labels`.

    {failures}

    Examples
    --------
    >>> import bisper
    >>> bisper.closeness([(0, 1), (1, 2)]).value.round(3).tolist()
    [0.333, 0.5, 0.333]
    """
    request, graph = Request(Accuracy(eps, rtol), p_f, seed, threads, progress), _graph(graph)
    warn_of_components(graph, "every closeness is 0")
    if graph.node_count == 1 or component_of_node(graph).any():
        found = Bounded.certainly(np.full(graph.node_count, np.inf if graph.node_count == 1 else 0.0))
    else:
        found = _evaluated(graph, Closeness(graph), request)
    return estimates_of(found.at(graph.node_of_rank), request, labels=graph.labels)


@public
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
    """Compute each node's potential when one ampere flows from s to t, with t at 0.

    The result has no bounds, and the call warns if it cannot reach its accuracy. `solve` gives a bound for each node.

    Parameters
    ----------
    {graph}
    s, t : label or group
        The two ends. A set or a list is a group of labels, which are shorted together.
    eps : float, optional
        The largest absolute error of the potential at s, which is R(s, t).
    rtol : float, optional
        The largest error relative to R(s, t); by default, 1e-6. With both, either suffices.
    {sampling}
    {threads}

    Returns
    -------
    numpy.ndarray
        The potentials in the order of `graph.labels`. They are NaN outside the component of s and t.

    Raises
    ------
    BisperError
        If the input is bad, or no path joins s and t.

    Examples
    --------
    >>> import bisper
    >>> bisper.potentials([(0, 1), (1, 2)], 0, 2).round(6).tolist()
    [2.0, 1.0, 0.0]
    """
    request, graph = Request(Accuracy(eps, rtol), p_f, seed, threads, progress), _graph(graph)
    with showing_progress(0, progress):
        return pair_potentials(graph, nodes_of(s, graph), nodes_of(t, graph), request)


@public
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
    """Draw a graph with fewer edges whose Laplacian is close to the original's.

    Edges are sampled in proportion to their weight times their resistance (Spielman and Srivastava 2008). The new
    Laplacian is the original's on average, and is closer to it the more edges it has.

    Parameters
    ----------
    {graph}
    edges : int
        The most edges to keep.
    eps : float, optional
        The largest absolute error of the resistances by which edges are sampled.
    rtol : float, optional
        Their largest relative error. With both, either suffices.
    {sampling}
    {threads}

    Returns
    -------
    Graph
        A weighted graph with the same nodes and the same components.

    {failures}

    Examples
    --------
    >>> import bisper
    >>> bisper.sparsify([(0, 1), (1, 2), (2, 0), (2, 3)], edges=3).edge_count
    3
    """
    request, most_edges = (
        Request(Accuracy(eps, rtol), p_f, seed, threads, progress),
        whole_number("edges", edges, least=0),
    )
    with showing_progress(0, progress):
        return sparsifier(_graph(graph), most_edges, request)


def total(graph: Graph, quantity: Quantity, request: Request) -> Estimate:
    if graph.node_count == 1 or component_of_node(graph).any():
        return estimates_of(Bounded.certainly([0.0 if graph.node_count == 1 else np.inf]), request)[0]
    return estimates_of(_evaluated(graph, quantity, request), request)[0]


def edges_by_rank(graph: Graph) -> tuple[np.ndarray, np.ndarray]:
    """Return the order that sorts `edges_of` by the ranks of their ends, and these ranks."""
    first, second = (graph.rank_of_node[ends] for ends in edges_of(graph)[:2])
    places = np.arange(len(first)), (np.minimum(first, second), np.maximum(first, second))
    by_rank = scipy.sparse.csr_array(places, shape=(len(graph.labels),) * 2).sorted_indices().tocoo()
    return by_rank.data, np.column_stack(by_rank.coords)


def _graph(source: Any) -> Graph:
    return plain_small_graph(source) or as_graph(source)


def _evaluated(graph: Graph, quantity: Quantity, request: Request) -> Bounded:
    with showing_progress(0, request.progress):
        return evaluate(graph, quantity, request)
