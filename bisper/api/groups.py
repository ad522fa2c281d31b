"""Groups of nodes as the ends of a pair. A group is shorted for its own pair only, as in Circuitscape."""

from collections.abc import Sequence, Set
from dataclasses import replace
from typing import Any

import numpy as np

from bisper.api.choice import answer_pairs
from bisper.api.components import warn_of_infinite_resistances
from bisper.api.estimates import ALL_CERTAIN, Estimates, estimates_of
from bisper.bounded import Bounded, require_accuracy
from bisper.errors import BisperError
from bisper.graph import Graph
from bisper.measures.groups import group_resistances, shorted
from bisper.measures.matrix import matrix_among, require_memory_for_matrix
from bisper.measures.resistances import closest_resistances
from bisper.request import Request
from bisper.system.progress import advance, showing_progress


def is_group(end: Any, graph: Graph) -> bool:
    """A tuple is a label, and so is a frozenset that the graph has."""
    if isinstance(end, np.ndarray):
        return end.ndim > 0
    return isinstance(end, Set | list | range) and not (isinstance(end, frozenset) and end in graph)


def nodes_of(end: Any, graph: Graph) -> np.ndarray:
    """Return the distinct nodes of a label or of a group, in ascending order."""
    if isinstance(end, np.ndarray) and end.dtype == np.bool_:
        raise BisperError("a group lists labels, not a mask. For a raster's mask, pass numpy.flatnonzero(mask)")
    if not len(nodes := np.unique(graph.nodes(end if is_group(end, graph) else [end]))):
        raise BisperError("a group of nodes is empty. Put at least one label in it")
    return nodes


def between_groups(graph: Graph, ends: Sequence[np.ndarray], request: Request) -> Estimates:
    """`ends` lists the two groups of each pair in turn."""
    numbers: dict[bytes, int] = {}
    pairs = np.array([numbers.setdefault(end.tobytes(), len(numbers)) for end in ends]).reshape(-1, 2)
    groups = [np.frombuffer(key, ends[0].dtype) for key in numbers]
    is_plain = np.array(list(map(len, groups)))[pairs].max(axis=1) == 1
    plain, grouped = np.flatnonzero(is_plain), np.flatnonzero(~is_plain)
    found, nodes = Bounded.certainly(np.zeros(len(pairs))), np.array([group[0] for group in groups])[pairs[plain]]
    with showing_progress(len(pairs), request.progress):
        if request.allows_solver:
            if len(grouped):
                found.put(grouped, group_resistances(graph, groups, pairs[grouped], request))
            found.put(plain, closest_resistances(graph, nodes, request))
            require_accuracy(found, request.accuracy)
            warn_of_infinite_resistances(graph, found.value)
            return estimates_of(found, request)
        quietly, parts = replace(request, progress=False), []
        for places in [plain] * bool(len(plain)) + list(grouped[:, None]):
            joined, *shorted_pair = (
                (graph,) if places is plain else shorted(graph, *(groups[g] for g in pairs[places[0]]))
            )
            parts.append(part := answer_pairs(joined, np.array([shorted_pair]) if shorted_pair else nodes, quietly))
            found.put(places, Bounded(part.value, part.error_bound, part.certain))
            advance(len(places))
    warn_of_infinite_resistances(graph, found.value)
    note = max((part.note for part in parts), key=len, default=ALL_CERTAIN)
    return Estimates(found.value, found.bound, parts[0].method, found.certain, note)


def among_groups(graph: Graph, labels: np.ndarray, groups: list[np.ndarray], request: Request) -> Estimates:
    """Return the matrix among groups. A group without nodes is infinitely far from the others."""
    groups = [np.unique(group).astype(np.int64) for group in groups]
    sizes = np.array(list(map(len, groups)))
    single = np.flatnonzero(sizes == 1)
    require_memory_for_matrix(len(groups), copies=1 + (len(single) < len(groups)))
    with showing_progress(0, request.progress):
        # The groups go first, since they plan for the most solves.
        if len(places := np.argwhere(np.triu(np.multiply.outer(sizes, sizes) > 1, 1))):
            solved = group_resistances(graph, groups, places, request)
            require_accuracy(solved, request.accuracy)
        found = matrix_among(graph, np.array([groups[place][0] for place in single], np.int64), request)
    if len(single) < len(groups):
        singles, found = found, Bounded.certainly(np.where(np.eye(len(groups), dtype=np.bool_), 0.0, np.inf))
        found.put(np.ix_(single, single), singles)
        for index in (tuple(places.T), tuple(places.T[::-1])) if len(places) else ():
            found.put(index, solved)
    warn_of_infinite_resistances(graph, found.value if sizes.all() else found.value[np.ix_(sizes > 0, sizes > 0)])
    return estimates_of(found, request, labels=labels)
