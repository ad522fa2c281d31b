"""The public functions for current-flow betweenness."""

from typing import Any

from bisper.accuracy import Accuracy
from bisper.api.calls import public
from bisper.api.estimates import Estimates, estimates_of
from bisper.api.files import as_graph
from bisper.api.measures import edges_by_rank
from bisper.bounded import Bounded
from bisper.graph import Graph
from bisper.measures.betweenness import Betweenness
from bisper.request import Request
from bisper.system.progress import showing_progress


@public
def betweenness(
    graph: Any,
    eps: float | None = None,
    rtol: float | None = None,
    *,
    p_f: float = 0.01,
    seed: int = 0,
    threads: int | None = None,
    progress: bool | None = None,
) -> Estimates:
    """Compute each node's current-flow betweenness.

    It is the current through the node when one ampere flows between two other nodes, averaged over all such pairs
    (Newman 2005; Brandes and Fleischer 2005). That is networkx's normalisation.

    {betweenness effort}

    Parameters
    ----------
    {graph}
    eps : float, optional
        The largest absolute error.
    rtol : float, optional
        The largest error relative to the largest value in the result. With both, either suffices.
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
    >>> bisper.betweenness([(0, 1), (1, 2), (2, 3)]).value.round(3).tolist()
    [0.0, 0.667, 0.667, 0.0]
    """
    request, graph = Request(Accuracy(eps, rtol), p_f, seed, threads, progress), as_graph(graph)
    found = _evaluated(graph, request, of_edges=False)
    return estimates_of(found.at(graph.node_of_rank), request, labels=graph.labels)


@public
def edge_betweenness(
    graph: Any,
    eps: float | None = None,
    rtol: float | None = None,
    *,
    p_f: float = 0.01,
    seed: int = 0,
    threads: int | None = None,
    progress: bool | None = None,
) -> Estimates:
    """Compute each edge's current-flow betweenness.

    It is the edge's absolute current when one ampere flows between two nodes, summed over all unordered pairs (Brandes
    and Fleischer 2005). As in networkx, the sum is divided by (n - 1)(n - 2).

    {betweenness effort}

    Parameters
    ----------
    {graph}
    eps : float, optional
        The largest absolute error.
    rtol : float, optional
        The largest error relative to the largest value in the result. With both, either suffices.
    {sampling}
    {threads}

    Returns
    -------
    Estimates
        An entry for each edge. `pairs` holds the edges' labels, in the order of `edge_resistances`.

    {failures}

    Examples
    --------
    >>> import bisper
    >>> bisper.edge_betweenness([(0, 1), (1, 2), (2, 3)]).value.round(3).tolist()
    [0.5, 0.667, 0.5]
    """
    request, graph = Request(Accuracy(eps, rtol), p_f, seed, threads, progress), as_graph(graph)
    found = _evaluated(graph, request, of_edges=True)
    order, ranks = edges_by_rank(graph)
    return estimates_of(found.at(order), request, pairs=graph.labels[ranks])


def _evaluated(graph: Graph, request: Request, *, of_edges: bool) -> Bounded:
    with showing_progress(0, request.progress):
        return Betweenness(graph, request, of_edges=of_edges).evaluate()
