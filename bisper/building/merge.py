"""Rows become simple edges: loops are set apart, repeats merge, and the two directions become one."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from bisper.building.edges import Direction, Edges, counted
from bisper.building.spool import Block, Records, run_starts, sort_blocks
from bisper.building.walks import WalkFacts
from bisper.errors import BisperError, Caution
from bisper.kernels.sums import run_sums
from bisper.messages import Message, option

_IN_PARALLEL = "; " + option(repeats="sum") + " makes them parallel conductors"


def pack(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Return keys that sort by row and then by column. The lowest bit is left free."""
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
class _RowCounts:
    loops: int = 0
    zeros: int = 0
    repeats: int = 0
    two_way: int = 0
    unequal: int = 0  # edges whose two directions differ in weight
    shorts: list[np.ndarray] = field(default_factory=lambda: [np.empty(0, dtype=np.int64)])


def merge_rows(
    edges: Edges, rank_of: Callable[[np.ndarray], np.ndarray], walk: WalkFacts
) -> tuple[Records, np.ndarray]:
    """Return each edge once, ascending, as a key (lower rank, higher rank), with no weights if all
    would be 1; and the shorts.

    Merging an edge once, not once from each end, keeps the weights symmetric to the last bit.
    """
    counts, merged, all_ones = _RowCounts(), Records(), True
    for keys, weights in sort_blocks(_directed_keys(edges, rank_of, counts, walk)):
        keys, weights = _merge_block(keys, weights, edges, counts)
        all_ones = all_ones and (weights is None or bool((weights == 1).all()))
        merged.append(keys, weights)
    if all_ones:
        merged.weights.clear()
    edges.may_be_empty |= (counts.zeros > 0 and edges.meaning == "resistance") or any(map(len, counts.shorts))
    if edges.direction is Direction.MIRRORED and counts.two_way < len(merged):
        raise BisperError(
            f"this format lists every edge from both ends, but {counted(len(merged) - counts.two_way, 'edge')} "
            "came from one end only. Look for a missing or extra line, or name another format with "
            + option(format=None)
        )
    walk.is_asymmetric = counts.unequal > 0 or counts.two_way < len(merged)
    edges.notes += _notes(edges, counts, len(merged))
    return merged, np.concatenate(counts.shorts)


def add_up(weights: np.ndarray | None, firsts: np.ndarray, count: int) -> np.ndarray:
    """Return the sums of runs of parallel conductances."""
    with np.errstate(over="ignore"):
        sums = np.add.reduceat(np.ones(count), firsts) if weights is None else run_sums(weights, firsts)
    if np.isinf(sums).any():
        raise BisperError("repeated rows add up to an infinite conductance. Scale the weights down")
    return sums


def _directed_keys(
    edges: Edges, rank_of: Callable[[np.ndarray], np.ndarray], counts: _RowCounts, walk: WalkFacts
) -> Iterator[Block]:
    for ids, weights in edges.rows.blocks():
        sources, targets = rank_of(ids).reshape(-1, 2).T
        walk.add(sources, targets, weights)
        keys = pack(np.minimum(sources, targets), np.maximum(sources, targets))
        keys |= sources > targets
        kept = sources != targets
        counts.loops += int((~kept).sum())
        if weights is not None:
            counts.zeros += int((kept & (weights == 0)).sum())
            counts.shorts.append(keys[kept & np.isinf(weights)])
            kept &= (weights > 0) & np.isfinite(weights)
        yield keys[kept], None if weights is None else weights[kept]
    edges.rows.clear()


def _merge_block(keys: np.ndarray, weights: np.ndarray | None, edges: Edges, counts: _RowCounts) -> Block:
    summed = edges.rules.repeats == "sum"
    arcs = run_starts(keys)
    undirected = keys[arcs] & ~1
    firsts = run_starts(undirected)
    counts.repeats += len(keys) - len(arcs)
    counts.two_way += len(arcs) - len(firsts)
    if weights is None and not summed:
        return undirected[firsts], None
    if weights is not None and edges.adds_resistances and len(arcs) < len(keys):
        by_arc = np.where(np.diff(arcs, append=len(keys)) > 1, 1 / add_up(1 / weights, arcs, len(keys)), weights[arcs])
    else:
        by_arc = add_up(weights, arcs, len(keys))
    is_unequal = (undirected[1:] == undirected[:-1]) & (by_arc[1:] != by_arc[:-1])
    counts.unequal += int(is_unequal.sum())
    if edges.direction is Direction.UNDIRECTED or (summed and edges.direction is not Direction.MIRRORED):
        return undirected[firsts], add_up(by_arc, firsts, len(arcs))
    return undirected[firsts], np.maximum.reduceat(by_arc, firsts)


def _notes(edges: Edges, counts: _RowCounts, edge_count: int) -> Iterator[str]:
    loops = f"dropped {counted(counts.loops, 'self-loop')}"
    if counts.loops > edge_count + counts.repeats + counts.two_way > 0 and edges.direction is not Direction.MATRIX:
        yield Caution(f"{loops}, most of the rows; check which columns hold the nodes")
    elif counts.loops:
        yield f"{loops} from the circuit; loops count for Kemeny's constant only"
    if counts.zeros and edges.meaning == "resistance":
        yield f"an infinite resistance is no edge ({counted(counts.zeros, 'row')})"
    elif counts.zeros:
        yield Caution(f"dropped {counted(counts.zeros, 'row')} with conductance 0, which is no edge")
    if shorts := sum(map(len, counts.shorts)):
        cause = "a resistance of 0" if edges.meaning == "resistance" else "an infinite conductance"
        note = f"{cause} joins its ends into one node, which keeps both labels ({counted(shorts, 'row')})"
        way = "" if edges.meaning == "resistance" else "; with " + option(weights="resistance") + " it is no edge"
        yield note if edges.rules.weights else Caution(note, way)
    yield from _repeat_notes(edges, counts, edge_count)


def _repeat_notes(edges: Edges, counts: _RowCounts, edge_count: int) -> Iterator[str]:
    summed = edges.rules.repeats == "sum"
    unless_chosen = Message if edges.rules.repeats else Caution
    repeats = counts.repeats + (counts.two_way if edges.direction is Direction.UNDIRECTED else 0)
    if repeats and edges.adds_resistances:
        yield unless_chosen(f"added {counted(repeats, 'repeated row')} to the same entries of the matrix")
    elif repeats and (summed or edges.meaning):
        yield unless_chosen(f"added {counted(repeats, 'repeated row')} as parallel conductors")
    elif repeats:
        yield unless_chosen(f"merged {counted(repeats, 'repeated row')}", _IN_PARALLEL)
    is_directed = {
        Direction.UNSTATED: counts.two_way > 0,
        Direction.DIRECTED: True,
        Direction.MATRIX: counts.unequal > 0 or counts.two_way < edge_count or summed,
        Direction.UNDIRECTED: False,
        Direction.MIRRORED: counts.unequal > 0,
    }
    if not is_directed[edges.direction]:
        return
    rule = "the two add up" if summed else "the larger conductance is kept" if edges.meaning else "they count once"
    both = f": where both directions are given ({counted(counts.two_way, 'edge')}), {rule}" if counts.two_way else ""
    # Where several edges are all listed both ways and alike, no other reading is likely.
    is_uneven = counts.unequal > 0 or 0 < counts.two_way < max(edge_count, 2)
    may_be_parallel = is_uneven and not summed and edges.direction in (Direction.UNSTATED, Direction.DIRECTED)
    is_doubtful = (counts.unequal > 0 and not summed) or (
        edges.direction is Direction.UNSTATED and counts.two_way < edge_count
    )
    yield (unless_chosen if is_doubtful else Message)(
        f"directed edges are symmetrised{both}", _IN_PARALLEL if may_be_parallel else ""
    )
