"""`resistance` and `resistances`."""

import os
from dataclasses import replace
from typing import Any

from bisper.accuracy import Accuracy
from bisper.api.estimates import Estimate, Estimates
from bisper.api.groups import between_groups, is_group, nodes_of
from bisper.api.request import Request
from bisper.readers.loading import as_graph
from bisper.readers.pairs import pair_ends, read_pair_ranks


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
    """The effective resistance between the nodes labelled s and t, to six digits unless eps or rtol is given.

    graph:  a Graph, or a path, edge array, DataFrame, scipy matrix or networkx graph to make one from.
    s, t:   labels. A set or a list is a group of labels, which are shorted together.
    eps:    the largest absolute error.
    rtol:   the largest error relative to the resistance. With both, either suffices.
    length: a number L asks for the truncated R_L instead.
    method: "auto", "solver", "bisper" or "bisper_paper".
    p_f:    the chance that a method which samples misses its bound.
    """
    return resistances(graph, [(s, t)], eps, rtol, length=length, method=method, p_f=p_f, seed=seed)[0]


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
    """`resistance` for many pairs of labels, or a pairs file, with one preparation.

    threads:  all cores by default. The results do not depend on it.
    progress: a bar on standard error; by default where that is a terminal.
    """
    request = Request(Accuracy(eps, rtol), length, method, p_f, seed, threads)
    graph = as_graph(graph)
    if isinstance(pairs, str | os.PathLike):
        ranks = read_pair_ranks(pairs, graph)
    else:
        ends = pair_ends(pairs)
        if ends.dtype == object and any(is_group(end, graph) for end in ends.flat):
            rows = [(nodes_of(s, graph), nodes_of(t, graph)) for s, t in ends]
            return replace(between_groups(request, graph, rows, progress), pairs=ends)
        ranks = graph.ranks(ends)
    return replace(request.answer(graph, graph.node_of_rank[ranks], progress), pairs=graph.labels[ranks])
