"""Assembles the compressed sparse rows: first by rank, to choose a node order, and then in that order."""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from bisper.building.edges import Edges
from bisper.building.limits import require_memory
from bisper.building.merge import merge_rows, pack, unpack
from bisper.building.ordering import WINDOW, by_degree, locality_order
from bisper.building.ranking import lookalike_notes
from bisper.building.scatter import renumbered, rows_by_rank
from bisper.building.shorts import contract, join_ranks
from bisper.building.spool import Block, Records, Spool, run_starts, sort_blocks
from bisper.building.walks import WalkFacts
from bisper.errors import BisperError, Caution
from bisper.graph import Graph
from bisper.messages import joined

_TABLE_SLOTS_PER_ID = 4


def build_graph(edges: Edges) -> Graph:
    row_count = len(edges.rows)
    labels, merged, shorts, walk = _rank_and_merge(edges)
    if not len(merged) and not (edges.may_be_empty and len(labels)):
        raise BisperError("the graph has no edges" + ": " * bool(edges.notes) + joined(edges.notes, "; "))
    require_memory(len(labels), len(merged), len(merged.weights) > 0)
    _compare_stated_counts(edges, len(labels), (len(merged), 2 * len(merged), row_count))
    notes = (*edges.notes, *lookalike_notes(labels))
    if len(shorts):
        graph = _with_shorts(merged, shorts, labels, edges.format, notes)
    else:
        graph = _graph(merged, labels, edges.format, notes)
    if walk.loops is None and not walk.is_transition_matrix:
        return graph
    loops = None if walk.loops is None else np.bincount(graph.node_of_rank, walk.loops)
    return replace(graph, loops=loops, is_transition_matrix=walk.is_transition_matrix)


def _with_shorts(merged: Records, shorts: np.ndarray, labels: np.ndarray, format: str, notes: tuple[str, ...]) -> Graph:
    group_of_rank, lowest_ranks = join_ranks(shorts, len(labels))
    of_groups = _graph(contract(merged, group_of_rank), lowest_ranks, format, notes)
    return replace(
        of_groups,
        labels=labels,
        node_of_rank=of_groups.node_of_rank[group_of_rank],
        rank_of_node=lowest_ranks[of_groups.rank_of_node],
        digest=hashlib.sha256(of_groups.digest.encode() + group_of_rank.astype("<u4").tobytes()).hexdigest(),
    )


def _graph(merged: Records, labels: np.ndarray, format: str, notes: tuple[str, ...]) -> Graph:
    digest = _digest(merged, len(labels))
    rank_of_node, entries = (_in_one_window if len(labels) <= WINDOW else _by_locality)(merged, len(labels))
    offsets, neighbours, weights = _assemble(entries, len(labels))
    merged.clear()
    return Graph(offsets, neighbours, weights, labels, _inverse(rank_of_node), rank_of_node, digest, format, notes)


def _in_one_window(merged: Records, node_count: int) -> tuple[np.ndarray, Iterator[Block]]:
    """The node order, and the sorted entries. No kernel is needed."""
    degrees = np.zeros(node_count, np.int64)
    for keys, _ in merged.blocks():
        degrees += np.bincount(np.concatenate(unpack(keys)), minlength=node_count)
    rank_of_node = by_degree(degrees)
    return rank_of_node, sort_blocks(_from_both_ends(merged.blocks(), _inverse(rank_of_node)))


def _by_locality(merged: Records, node_count: int) -> tuple[np.ndarray, Iterator[Block]]:
    rows = rows_by_rank(merged, node_count)
    merged.clear()
    rank_of_node = locality_order(rows.offsets, rows.neighbours)
    return rank_of_node, renumbered(rows, rank_of_node, _inverse(rank_of_node))


def _inverse(order: np.ndarray) -> np.ndarray:
    places = np.empty_like(order)
    places[order] = np.arange(len(order), dtype=np.uint32)
    return places


def _rank_and_merge(edges: Edges) -> tuple[np.ndarray, Records, np.ndarray, WalkFacts]:
    ids = edges.take_node_ids()
    if not len(ids):
        return ids, Records(), ids, WalkFacts(edges, 0)
    require_memory(len(ids), 0)
    labels, ranks = edges.take_labels(ids)
    walk = WalkFacts(edges, len(labels))
    return labels, *merge_rows(edges, _rank_finder(ids, ranks.astype(np.uint32)), walk), walk


def _rank_finder(ids: np.ndarray, ranks: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """A table where the ids are dense, and a search where they are not."""
    lowest = int(ids[0])
    span = int(ids[-1]) - lowest + 1
    if span <= _TABLE_SLOTS_PER_ID * len(ids):
        table = np.zeros(span, dtype=np.uint32)
        table[ids - lowest] = ranks
        return lambda wanted: table.take(wanted - lowest if lowest else wanted)

    def search(wanted: np.ndarray) -> np.ndarray:
        order = np.argsort(wanted)  # ascending searches stay in the processor's cache
        found = np.empty(len(wanted), dtype=np.uint32)
        found[order] = ranks[np.searchsorted(ids, wanted[order])]
        return found

    return search


def _from_both_ends(blocks: Iterator[Block], node_of_rank: np.ndarray) -> Iterator[Block]:
    for keys, weights in blocks:
        lower, higher = (node_of_rank.take(ranks) for ranks in unpack(keys))
        yield pack(lower, higher), weights
        yield pack(higher, lower), weights


def _assemble(entries: Iterator[Block], node_count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    offsets = np.zeros(node_count + 1, dtype=np.int64)
    neighbours, all_weights = Spool(np.uint32), Spool(np.float64)
    for keys, weights in entries:
        rows, columns = unpack(keys)
        firsts = run_starts(rows)
        offsets[rows[firsts] + 1] += np.diff(firsts, append=len(rows))
        neighbours.append(columns)
        if weights is not None:
            all_weights.append(weights)
    np.cumsum(offsets, out=offsets)
    offsets.setflags(write=False)
    return offsets, neighbours.read_all(), all_weights.read_all() if len(all_weights) else None


def _digest(merged: Records, node_count: int) -> str:
    of_keys, of_weights = hashlib.sha256(node_count.to_bytes(8, "little")), hashlib.sha256()
    for keys, weights in merged.blocks():
        of_keys.update(keys.data)
        if weights is not None:
            of_weights.update(weights.data)
    return hashlib.sha256(of_keys.digest() + of_weights.digest()).hexdigest()


def _compare_stated_counts(edges: Edges, node_count: int, edge_counts: tuple[int, ...]) -> None:
    """A comment may count edges, arcs or rows."""
    if edges.stated_counts is None:
        return
    nodes, stated_edges = edges.stated_counts
    if nodes != node_count or stated_edges not in edge_counts:
        stated = f"a comment states {nodes:,} nodes and {stated_edges:,} edges"
        edges.notes.append(
            Caution(f"{stated}, but the file has {node_count:,} and {edge_counts[0]:,}: it may be cut off")
        )
