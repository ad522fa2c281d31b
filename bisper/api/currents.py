"""`node_currents` and `edge_currents`: where the current flows between terminals."""

import os
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from bisper.accuracy import Accuracy
from bisper.api.calls import public
from bisper.api.components import warn_of_separate_terminals
from bisper.api.estimates import Estimates, estimates_of
from bisper.api.files import as_graph
from bisper.api.groups import is_group, nodes_of
from bisper.api.measures import edges_by_rank
from bisper.bounded import Bounded
from bisper.errors import BisperError
from bisper.graph import Graph
from bisper.graph.labels import MISSING, LabelIndex
from bisper.measures.currents import Map, combined_currents
from bisper.parameters import one_of
from bisper.readers.focal import read_focal_nodes
from bisper.readers.pairs import pair_ends, read_focal_pairs
from bisper.request import Request
from bisper.system.progress import showing_progress


@public
def node_currents(
    graph: Any,
    terminals: Any,
    pairs: Any = None,
    combine: str = "sum",
    eps: float | None = None,
    rtol: float | None = None,
    *,
    p_f: float = 0.01,
    seed: int = 0,
    threads: int | None = None,
    progress: bool | None = None,
) -> Estimates:
    """Compute the current through every node, when one ampere flows between each pair of terminals.

    A node's current is the larger of its inflow and its outflow, so every node of a terminal has 1 for its own pair.
    The sum over all pairs is Circuitscape's cumulative current map (McRae et al. 2008). The graph is factored once, and
    k terminals that are single nodes take k - 1 solves.

    Parameters
    ----------
    {graph}
    {terminals}
    {sampling}
    {threads}

    Returns
    -------
    Estimates
        An entry for each node, in the order of `graph.labels`. Every bound is certain.

    {failures}

    Examples
    --------
    >>> import bisper
    >>> square = [(0, 1), (1, 2), (2, 3), (3, 0)]
    >>> bisper.node_currents(square, [0, 2]).value.round(6).tolist()
    [1.0, 0.5, 1.0, 0.5]
    """
    request = Request(Accuracy(eps, rtol), p_f, seed, threads, progress)
    graph, found = _currents(graph, terminals, pairs, Map(on_edges=False, combine=combine), request)
    return estimates_of(found.at(graph.node_of_rank), request, labels=graph.labels)


@public
def edge_currents(
    graph: Any,
    terminals: Any,
    pairs: Any = None,
    combine: str = "sum",
    eps: float | None = None,
    rtol: float | None = None,
    *,
    p_f: float = 0.01,
    seed: int = 0,
    threads: int | None = None,
    progress: bool | None = None,
) -> Estimates:
    """Compute the current on every edge, when one ampere flows between each pair of terminals.

    An edge's current is its conductance times the absolute voltage across it. So an edge within a group carries nothing
    for that group's own pairs.

    Parameters
    ----------
    {graph}
    {terminals}
    {sampling}
    {threads}

    Returns
    -------
    Estimates
        An entry for each edge, with `pairs` as from `edge_resistances`. Every bound is certain.

    {failures}

    Examples
    --------
    >>> import bisper
    >>> found = bisper.edge_currents([(0, 1), (1, 2), (2, 0)], [0, 1])
    >>> found.pairs.tolist(), found.value.round(3).tolist()
    ([[0, 1], [0, 2], [1, 2]], [0.667, 0.333, 0.333])
    """
    request = Request(Accuracy(eps, rtol), p_f, seed, threads, progress)
    graph, found = _currents(graph, terminals, pairs, Map(on_edges=True, combine=combine), request)
    order, ranks = edges_by_rank(graph)
    return estimates_of(found.at(order), request, pairs=graph.labels[ranks])


class _Terminals(NamedTuple):
    names: np.ndarray  # labels, ids or groups, as they were given
    groups: list[np.ndarray]


def _currents(graph: Any, terminals: Any, pairs: Any, wanted: Map, request: Request) -> tuple[Graph, Bounded]:
    one_of("sum", "max")("combine", wanted.combine)
    graph = as_graph(graph)
    ends = _terminals(graph, terminals)
    if len(ends.groups) < 2:
        raise BisperError(f"a current needs at least two terminals, not {len(ends.groups)}. List more of them")
    places = None if pairs is None else _places(graph, ends, pairs)
    warn_of_separate_terminals(graph, ends.groups, places)
    with showing_progress(0, request.progress):
        return graph, combined_currents(graph, ends.groups, places, [wanted], request).maps[0]


def _terminals(graph: Graph, terminals: Any) -> _Terminals:
    if isinstance(terminals, str | os.PathLike):
        names, groups = read_focal_nodes(terminals, graph)
        return _Terminals(names, [np.unique(group).astype(np.int64) for group in groups])
    if not isinstance(terminals, Iterable):
        raise BisperError(f"terminals must list labels or groups of labels, such as [0, 1, 2], not {terminals!r}")
    if isinstance(terminals, np.ndarray) and terminals.dtype == np.bool_:
        raise BisperError("terminals lists labels, not a mask. For a raster's mask, pass numpy.flatnonzero(mask)")
    names = np.fromiter(terminals, object)
    if isinstance(terminals, Mapping):
        return _Terminals(names, [nodes_of(end, graph) for end in terminals.values()])
    for place, name in enumerate(names):
        # The graph's own spelling lets `pairs` name a terminal in any way that the graph accepts.
        names[place] = name if is_group(name, graph) else graph.labels.item(graph.ranks([name]).item())
    return _Terminals(names, [nodes_of(name, graph) for name in names])


def _places(graph: Graph, terminals: _Terminals, pairs: Any) -> np.ndarray:
    """Return the places among the terminals of each pair's two ends."""
    named: dict[Hashable, int] = {}
    for place, name in enumerate(terminals.names.tolist()):
        if not is_group(name, graph):
            named.setdefault(name, place)
    names = np.fromiter(named, object, len(named))
    if isinstance(pairs, str | os.PathLike):
        if not named:
            raise BisperError("a file of pairs names terminals by id, and these groups have none. Give them as a dict")
        return np.array(list(named.values()))[read_focal_pairs(pairs, names)]
    if isinstance(pairs, np.ndarray) and pairs.ndim == 3 and pairs.shape[1] == 2:
        ends = pair_ends(pairs.tolist()).ravel()
    else:
        ends = pair_ends(pairs).ravel()
    by_nodes = {group.tobytes(): place for place, group in enumerate(terminals.groups)}
    index, of_name, places = LabelIndex(names), list(named.values()), []
    for end in ends.tolist():
        if is_group(end, graph):
            place = by_nodes.get(nodes_of(end, graph).tobytes(), MISSING)
        else:
            place = MISSING if (rank := index.ranks([end])[0]) == MISSING else of_name[rank]
        if place == MISSING:
            raise BisperError(
                f"pairs names {end!r:.60}, which is none of the terminals. Name a terminal by its label or its id, "
                "and a group without an id by listing its labels again"
            )
        places.append(place)
    return np.array(places, np.int64).reshape(-1, 2)
