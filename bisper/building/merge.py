"""Rows become simple edges: loops go, repeats merge, and the two directions become one."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from bisper.building.edges import Direction, Edges, counted
from bisper.building.spool import Block, Records, run_starts, sort_blocks
from bisper.errors import BisperError


def pack(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Keys that sort by row and then by column. The lowest bit is left free."""
    keys = rows.astype(np.int64)
    keys <<= 31
    keys |= columns
    keys <<= 1
    return keys


def unpack(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    columns = keys.astype(np.uint32)  # keeps the lower half
    columns >>= 1
    return keys >> 32, columns


@dataclass
class _Tally:
    loops: int = 0
    zeros: int = 0
    repeats: int = 0
    two_way: int = 0
    unequal: int = 0  # edges whose two directions differ in weight


def merge_rows(edges: Edges, rank_of: Callable[[np.ndarray], np.ndarray]) -> Records:
    """Each edge once, ascending, as a key (lower rank, higher rank). It has no weights if all would be 1.

    Merging an edge once, not once from each end, keeps the weights symmetric to the last bit.
    """
    tally, merged, all_ones = _Tally(), Records(), True
    for keys, weights in sort_blocks(_directed_keys(edges, rank_of, tally)):
        keys, weights = _merge_block(keys, weights, edges, tally)
        all_ones = all_ones and (weights is None or bool((weights == 1).all()))
        merged.append(keys, weights)
    if all_ones:
        merged.weights.clear()
    if edges.direction is Direction.MIRRORED and tally.two_way < len(merged):
        raise BisperError(
            f"this format lists every edge from both ends, but {counted(len(merged) - tally.two_way, 'edge')} "
            "came from one end only. Look for a missing or extra line, or name another format with --format"
        )
    edges.notes += _notes(edges, tally, len(merged))
    return merged


def _directed_keys(edges: Edges, rank_of: Callable[[np.ndarray], np.ndarray], tally: _Tally) -> Iterator[Block]:
    for ids, weights in edges.rows.blocks():
        sources, targets = rank_of(ids).reshape(-1, 2).T
        keys = pack(np.minimum(sources, targets), np.maximum(sources, targets))
        keys |= sources > targets
        kept = sources != targets
        tally.loops += int((~kept).sum())
        if weights is not None:
            tally.zeros += int((kept & (weights == 0)).sum())
            kept &= weights > 0
        yield keys[kept], None if weights is None else weights[kept]
    edges.rows.clear()


def _merge_block(keys: np.ndarray, weights: np.ndarray | None, edges: Edges, tally: _Tally) -> Block:
    summed = edges.rules.repeats == "sum"
    arcs = run_starts(keys)
    undirected = keys[arcs] & ~1
    firsts = run_starts(undirected)
    tally.repeats += len(keys) - len(arcs)
    tally.two_way += len(arcs) - len(firsts)
    if weights is None and not summed:
        return undirected[firsts], None
    across = np.add if summed and edges.direction is not Direction.MIRRORED else np.maximum
    with np.errstate(over="ignore"):
        by_arc = np.add.reduceat(np.ones(len(keys)) if weights is None else weights, arcs)
        by_edge = across.reduceat(by_arc, firsts)
    if np.isinf(by_edge).any():
        raise BisperError("repeated rows add up to an infinite conductance. Scale the weights down")
    tally.unequal += int(((undirected[1:] == undirected[:-1]) & (by_arc[1:] != by_arc[:-1])).sum())
    return undirected[firsts], by_edge


def _notes(edges: Edges, tally: _Tally, edge_count: int) -> Iterator[str]:
    summed = edges.rules.repeats == "sum"
    if tally.loops:
        yield f"dropped {counted(tally.loops, 'self-loop')}"
    if tally.zeros:
        yield f"dropped {counted(tally.zeros, 'row')} with conductance 0, which is no edge"
    if tally.repeats and (summed or edges.meaning):
        yield f"added {counted(tally.repeats, 'repeated row')} as parallel conductors"
    elif tally.repeats:
        yield f"merged {counted(tally.repeats, 'repeated row')}; --repeats sum makes them parallel conductors"
    is_directed = {
        Direction.UNSTATED: tally.two_way > 0,
        Direction.DIRECTED: True,
        Direction.MATRIX: tally.unequal > 0 or tally.two_way < edge_count or summed,
        Direction.MIRRORED: tally.unequal > 0,
    }
    if is_directed[edges.direction]:
        rule = "the two add up" if summed else "the larger conductance stands" if edges.meaning else "they count once"
        both = f": where both directions are given ({counted(tally.two_way, 'edge')}), {rule}" if tally.two_way else ""
        yield f"directed edges are symmetrised{both}"
