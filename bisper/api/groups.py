"""Groups of nodes as the ends of a pair. A group is shorted for its own pair only, as in Circuitscape."""

from collections.abc import Sequence, Set
from typing import Any

import numpy as np

from bisper.api.estimates import ALL_CERTAIN, Estimates
from bisper.api.request import Request
from bisper.building.direct import with_groups_shorted
from bisper.errors import BisperError
from bisper.graph import Graph
from bisper.system.memory import free_memory
from bisper.system.progress import showing_progress
from bisper.system.threads import in_threads
from bisper.whole.bounded import Bounded

Ends = tuple[np.ndarray, np.ndarray]
_BYTES_PER_ENTRY = 200  # of a shorted copy of the graph and its solver


def is_group(end: Any, graph: Graph) -> bool:
    """A tuple is a label, and so is a frozenset that the graph has."""
    if isinstance(end, np.ndarray):
        return end.ndim > 0
    return isinstance(end, Set | list | range) and not (isinstance(end, frozenset) and end in graph)


def nodes_of(end: Any, graph: Graph) -> np.ndarray:
    """The distinct nodes of a label or of a group."""
    if isinstance(end, np.ndarray) and end.dtype == np.bool_:
        raise BisperError("a group lists labels, not a mask. For a raster's mask, pass numpy.flatnonzero(mask)")
    if not len(nodes := np.unique(graph.nodes(end if is_group(end, graph) else [end]))):
        raise BisperError("a group of nodes is empty. Put at least one label in it")
    return nodes


def shorted(graph: Graph, ends: Ends) -> tuple[Graph, int, int]:
    """The graph in which each end is one node, and these two. Ends that overlap are one and the same."""
    groups = [np.union1d(*ends)] if len(np.intersect1d(*ends)) else ends
    joined = with_groups_shorted(graph, *groups) if max(map(len, groups)) > 1 else graph
    s, t = (joined.node_of_rank.item(graph.rank_of_node[end[0]]) for end in ends)
    return joined, s, t


def between_groups(request: Request, graph: Graph, rows: Sequence[Ends], progress: bool | None) -> Estimates:
    request = request.with_one_method()

    def answer(ends: Ends) -> Estimates:
        joined, s, t = shorted(graph, ends)
        return request.answer(joined, np.array([[s, t]]), progress if len(rows) == 1 else False)

    plain = [place for place, ends in enumerate(rows) if len(ends[0]) == len(ends[1]) == 1]
    grouped = sorted(set(range(len(rows))) - set(plain))
    found, parts = Bounded.exactly(np.zeros(len(rows))), []
    if plain:
        parts.append(
            part := request.answer(graph, np.array([np.concatenate(rows[place]) for place in plain]), progress)
        )
        found.put(plain, Bounded(part.value, part.error_bound, part.certain))
    threads = min(request.threads, max(1, free_memory() // (_BYTES_PER_ENTRY * (len(graph.neighbours) + 1))))
    with showing_progress(len(grouped), len(rows) > 1 and progress) as shown:
        for place, part in zip(grouped, in_threads(answer, [rows[at] for at in grouped], threads), strict=True):
            found.put([place], Bounded(part.value, part.error_bound, part.certain))
            parts.append(part)
            shown.advance(1)
    note = max((part.note for part in parts), key=len, default=ALL_CERTAIN)
    return Estimates(found.value, found.bound, parts[0].method, found.certain, note)
