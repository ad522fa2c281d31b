"""An elimination order of little fill, by approximate minimum degree (Amestoy, Davis and Duff 1996).

No fill is written out. An eliminated node stands for the clique of its neighbours, and absorbs the cliques that it
lay in. Nodes with the same neighbours are merged. Each clique later becomes one dense front.
"""

from typing import NamedTuple

import numpy as np

from bisper.deadline import WORK_PER_CALL
from bisper.kernels.jit import inline, kernel
from bisper.solver.direct.factor import Core, grown
from bisper.system.progress import report

NONE = -1
_ABSORBED = 0  # the mark of a clique that no longer counts
# The entries of `counts`.
_USED, _LEAST, _STAMP, _LEFT, _CLIQUES, _WORK = range(6)


class Cliques(NamedTuple):
    """By node, except for `order`."""

    order: np.ndarray  # the nodes that stand for a clique, children first
    parent: np.ndarray  # the clique that absorbed a clique, or the node that another was merged into
    pivots: np.ndarray  # the nodes eliminated with it; 0 for one that stands for no clique
    degree: np.ndarray  # the nodes in its clique; before its elimination, a bound on its neighbours


class _Quotient(NamedTuple):
    """A node lists its cliques and then its neighbours. A clique lists its nodes."""

    lists: np.ndarray
    start: np.ndarray
    length: np.ndarray
    clique_count: np.ndarray
    size: np.ndarray  # the nodes merged into it, with itself; 0 when gone, and negative within the newest clique
    mark: np.ndarray  # the stamp, plus how many of a clique's nodes lie outside the newest
    counts: np.ndarray


class _Buckets(NamedTuple):
    """Nodes by degree. Those of the newest clique are by the hash of their list instead, which `before` then holds."""

    by_degree: np.ndarray
    by_hash: np.ndarray
    before: np.ndarray
    after: np.ndarray


def minimum_degree(core: Core, postponed: np.ndarray, most_work: float, most_flops: float) -> Cliques | None:
    """For all nodes but the postponed ones. None once the ordering or its factor would pass a limit."""
    count, entries = len(core.nodes), len(core.neighbours)
    length = core.degrees.astype(np.int32)
    order, parent, *links = (np.full(count + 1, NONE, np.int32) for _ in range(6))
    cliques, buckets = Cliques(order, parent, np.zeros(count, np.int32), length.copy()), _Buckets(*links)
    size, counts = np.ones(count, np.int32), np.array([entries, 0, 1, count - len(postponed), 0, 0])
    size[postponed] = 0
    lists, start = grown(core.neighbours, 2 * entries + 2 * count), core.offsets[:-1].copy()
    graph = _Quotient(lists, start, length, np.zeros(count, np.int32), size, np.ones(count, np.int64), counts)
    _fill_buckets(graph, cliques, buckets)
    flops = 0.0
    while counts[_LEFT]:
        report(f"ordering the nodes: {1 - counts[_LEFT] / count:.0%}")
        if counts[_USED] + count > len(graph.lists):
            graph = graph._replace(lists=grown(graph.lists, 2 * len(graph.lists)))
        flops += _order(graph, cliques, buckets, int(min(WORK_PER_CALL, most_work / 8)))
        if counts[_WORK] > most_work or flops > most_flops:
            return None
    return cliques._replace(order=order[: counts[_CLIQUES]])


@inline
def _span(graph: _Quotient, node: int) -> slice:
    return slice(np.int64(graph.start[node]), np.int64(graph.start[node]) + graph.length[node])


@inline
def _enter(buckets: _Buckets, node: int, degree: int) -> None:
    following = buckets.by_degree[degree]
    buckets.before[node], buckets.after[node], buckets.by_degree[degree] = NONE, following, node
    buckets.before[following] = node  # the spare last entry serves for NONE


@inline
def _leave(buckets: _Buckets, node: int, degree: int) -> None:
    before, after = buckets.before[node], buckets.after[node]
    buckets.before[after] = before
    if before == NONE:
        buckets.by_degree[degree] = after
    else:
        buckets.after[before] = after


@kernel
def _fill_buckets(graph: _Quotient, cliques: Cliques, buckets: _Buckets) -> None:
    for node in range(len(graph.size) - 1, -1, -1):
        if graph.size[node]:
            _enter(buckets, node, cliques.degree[node])


@inline
def _form_clique(graph: _Quotient, cliques: Cliques, buckets: _Buckets, pivot: int) -> None:
    """Replace the pivot's list by the union of its cliques and its neighbours."""
    own, absorbed = graph.lists[_span(graph, pivot)], graph.clique_count[pivot]
    first = end = np.uint64(graph.counts[_USED])
    cliques.pivots[pivot], graph.size[pivot] = graph.size[pivot], 0
    for place in range(absorbed + 1):
        members = own[absorbed:]
        if place < absorbed:
            members = graph.lists[_span(graph, own[place])]
            cliques.parent[own[place]], graph.mark[own[place]] = pivot, _ABSORBED
        for node in members:
            if graph.size[node] > 0:
                graph.lists[end], graph.size[node] = node, -graph.size[node]
                end += np.uint64(1)
                _leave(buckets, node, cliques.degree[node])
    graph.start[pivot], graph.length[pivot] = first, end - first


@inline
def _count_outside(graph: _Quotient, cliques: Cliques, members: np.ndarray, stamp: int) -> None:
    for node in members:
        for clique in graph.lists[_span(graph, node)][: graph.clique_count[node]]:
            mark = graph.mark[clique]
            if mark != _ABSORBED:
                graph.mark[clique] = (mark if mark >= stamp else stamp + cliques.degree[clique]) + graph.size[node]


@inline
def _update(graph: _Quotient, cliques: Cliques, buckets: _Buckets, pivot: int, node: int, stamp: int) -> None:
    """Prune a member's list and bound its neighbours outside the clique. One that has none goes with the pivot."""
    own, kept, outside, key = graph.lists[_span(graph, node)], 0, 0, np.uint64(0)
    for clique in own[: graph.clique_count[node]]:
        if graph.mark[clique] > stamp:
            own[kept], outside, key = clique, outside + graph.mark[clique] - stamp, key + clique
            kept += 1
        elif graph.mark[clique] == stamp:
            cliques.parent[clique], graph.mark[clique] = pivot, _ABSORBED
    kept_cliques = kept
    for other in own[graph.clique_count[node] :]:
        if graph.size[other] > 0:
            own[kept], outside, key = other, outside + graph.size[other], key + other
            kept += 1
    graph.counts[_WORK] += len(own) + 4
    if outside == 0:
        cliques.pivots[pivot] -= graph.size[node]
        cliques.parent[node], graph.size[node] = pivot, 0
        return
    # There is room for the new clique, since the pivot or a clique that it absorbed has left the list.
    own[kept], own[kept_cliques] = own[kept_cliques], pivot
    graph.length[node], graph.clique_count[node] = kept + 1, kept_cliques + 1
    cliques.degree[node] = min(cliques.degree[node], outside)
    bucket = np.uint32(key) % np.uint32(min(len(graph.size), 4 * graph.length[pivot]))
    buckets.before[node], buckets.after[node], buckets.by_hash[bucket] = bucket, buckets.by_hash[bucket], node


@inline
def _merge_indistinguishable(graph: _Quotient, cliques: Cliques, buckets: _Buckets, bucket: int) -> None:
    node, buckets.by_hash[bucket] = buckets.by_hash[bucket], NONE
    while node != NONE and buckets.after[node] != NONE:
        stamp = graph.counts[_STAMP] = graph.counts[_STAMP] + 1
        for entry in graph.lists[_span(graph, node)]:
            graph.mark[entry] = stamp
        last = node
        while buckets.after[last] != NONE:
            other = buckets.after[last]
            is_alike = graph.length[other] == graph.length[node]
            for entry in graph.lists[_span(graph, other)]:
                is_alike = is_alike and graph.mark[entry] == stamp
                if not is_alike:
                    break
            if is_alike:
                graph.size[node] += graph.size[other]
                cliques.parent[other], graph.size[other], buckets.after[last] = node, 0, buckets.after[other]
            else:
                last = other
        node = buckets.after[node]


@inline
def _close_clique(graph: _Quotient, cliques: Cliques, buckets: _Buckets, pivot: int) -> None:
    members, kept, total = graph.lists[_span(graph, pivot)], 0, 0
    for node in members:
        if graph.size[node]:
            members[kept], graph.size[node] = node, -graph.size[node]
            kept, total = kept + 1, total + graph.size[node]
    graph.counts[_LEFT] -= cliques.pivots[pivot]
    for node in members[:kept]:
        degree = cliques.degree[node] = min(cliques.degree[node] + total, graph.counts[_LEFT]) - graph.size[node]
        graph.counts[_LEAST] = min(graph.counts[_LEAST], degree)
        _enter(buckets, node, degree)
    graph.length[pivot], cliques.degree[pivot] = kept, total
    graph.counts[_USED] += kept


@kernel
def _order(graph: _Quotient, cliques: Cliques, buckets: _Buckets, more_work: int) -> float:
    """Eliminate for a while. Returns the flops that the new fronts will take."""
    counts, count, flops = graph.counts, len(graph.size), 0.0
    last_work = counts[_WORK] + more_work
    while counts[_LEFT] and counts[_WORK] <= last_work and counts[_USED] + count <= len(graph.lists):
        while buckets.by_degree[counts[_LEAST]] == NONE:
            counts[_LEAST] += 1
        pivot = cliques.order[counts[_CLIQUES]] = buckets.by_degree[counts[_LEAST]]
        counts[_CLIQUES] += 1
        _leave(buckets, pivot, counts[_LEAST])
        _form_clique(graph, cliques, buckets, pivot)
        members, stamp = graph.lists[_span(graph, pivot)], counts[_STAMP] + 1
        _count_outside(graph, cliques, members, stamp)
        for node in members:
            _update(graph, cliques, buckets, pivot, node, stamp)
        counts[_STAMP] = stamp + count
        for node in members:
            if graph.size[node]:
                _merge_indistinguishable(graph, cliques, buckets, buckets.before[node])
        _close_clique(graph, cliques, buckets, pivot)
        flops += (float(cliques.degree[pivot] + cliques.pivots[pivot]) ** 3 - float(cliques.degree[pivot]) ** 3) / 3
    return flops
