"""`resistance` and `resistances`."""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from bisper.accuracy import Accuracy
from bisper.api.calls import public
from bisper.api.choice import answer_pairs
from bisper.api.components import warn_of_infinite_resistances
from bisper.api.estimates import Estimate, Estimates
from bisper.api.files import as_graph
from bisper.api.groups import between_groups, is_group, nodes_of
from bisper.graph import Graph
from bisper.readers.pairs import pair_ends, read_pair_ranks
from bisper.request import Request


@public
def resistance(
    graph: Any,
    s: Any,
    t: Any,
    eps: float | None = None,
    rtol: float | None = None,
    *,
    length: int | str | None = None,
    method: str = "auto",
    p_f: float = 0.01,
    seed: int = 0,
) -> Estimate:
    """Compute the effective resistance between two nodes.

    R(s, t) = (e_s - e_t)' L^+ (e_s - e_t) is the voltage between s and t when one ampere flows from one to the other,
    and each edge's weight is its conductance. It is infinite if no path joins them.

    Parameters
    ----------
    {graph}
    s, t : label or group
        The two ends. A set or a list is a group of labels, which are shorted together.
    {accuracy}
    {method}
    {sampling}

    Returns
    -------
    Estimate
        R lies within `error_bound` of `value`. With neither `eps` nor `rtol`, the value has six digits, and its bound
        is certain.

    {failures}

    Examples
    --------
    >>> import bisper
    >>> round(bisper.resistance([(0, 1), (1, 2), (2, 0)], 0, 1), 4)
    0.6667
    """
    return resistances(graph, [(s, t)], eps, rtol, length=length, method=method, p_f=p_f, seed=seed)[0]


@public
def resistances(
    graph: Any,
    pairs: Any,
    eps: float | None = None,
    rtol: float | None = None,
    *,
    length: int | str | None = None,
    method: str = "auto",
    p_f: float = 0.01,
    seed: int = 0,
    threads: int | None = None,
    progress: bool | None = None,
) -> Estimates:
    """Compute the effective resistance for each of many pairs, with one preparation.

    Each is R(s, t) = (e_s - e_t)' L^+ (e_s - e_t), as in `resistance`, and is infinite if no path joins s and t.

    Parameters
    ----------
    {graph}
    pairs : array-like or path
        Rows of two labels or groups, a DataFrame of them, or a pairs file.
    {accuracy}
    {method}
    {sampling}
    {threads}

    Returns
    -------
    Estimates
        An entry for each pair, in order, with the guarantee of `resistance`.

    {failures}

    Examples
    --------
    >>> import bisper
    >>> bisper.resistances([(0, 1), (1, 2)], [(0, 1), (0, 2)]).value.round(6).tolist()
    [1.0, 2.0]
    """
    request = Request(Accuracy(eps, rtol), p_f, seed, threads, progress, length, method)
    graph = as_graph(graph)
    if isinstance(pairs, str | os.PathLike):
        ranks = read_pair_ranks(pairs, graph)
    else:
        ends = pair_ends(pairs)
        if ends.dtype == object and any(is_group(end, graph) for end in ends.flat):
            return replace(between_groups(graph, [nodes_of(end, graph) for end in ends.flat], request), pairs=ends)
        ranks = graph.ranks(ends)
    return between_labels(graph, ranks, request)


def between_labels(graph: Graph, ranks: np.ndarray, request: Request) -> Estimates:
    found = answer_pairs(graph, graph.node_of_rank[ranks], request)
    warn_of_infinite_resistances(graph, found.value)
    return replace(found, pairs=graph.labels[ranks])
