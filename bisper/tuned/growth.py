"""Grow a patch by lowering its level (r_max over a_0) in stages, until it costs as much as the walks will.

The cost of the patch is about inversely proportional to its level, and that of the walks is proportional to it.
"""

from typing import NamedTuple

import numpy as np

from bisper.kernels.csr import Csr
from bisper.kernels.jit import PlainTuple, inline, kernel
from bisper.tuned.patch import (
    ENTRIES,
    INSIDE,
    NODES,
    PUSHED,
    Patch,
    list_active,
    list_joining,
    push_active,
    restart,
    take_in,
    total_mass,
)

PAUSED, GROWN, FULL, TOO_COSTLY = range(4)  # why a patch stops growing

_LEVEL_STEP = 4.0
_TALLER_BY_ROOT, _TALLEST = 8.0, 11.0  # the highest residue passes the level more on a larger patch
_NEAR = 1.3  # a level within this factor of the best is kept
_DONE_RATIO, _LAST_DONE_RATIO = 2, 12  # a level is done when the patch has this many times the active edges
_TRIAL_SHARE = 1 / 24  # of the most cost. A smaller patch forecasts too poorly to give up on.
_LEAST_COST, _PUSH_COST, _ENTRY_COST = 10_000.0, 4.0, 6.0  # as in `costs.py`


class GrowthTarget(NamedTuple):
    first_term: float
    damping: float
    lowest: float  # the range of the last level
    highest: float
    walks_cost: float  # for a height and a mass of 1
    least_walks_cost: float
    inside_cost: float  # of each node there
    node_cost: float
    most_cost: float


@inline
def _sweep(graph: Csr, degrees: np.ndarray | None, patch: Patch, target: GrowthTarget, level: float) -> int:
    """Push every active node. Return the number of their edges, or minus the reason why they were not pushed."""
    counts, count = patch.counts, list_active(patch, level)
    end, joining, volume = list_joining(patch, count)
    if counts[ENTRIES] + joining > len(patch.rows):
        return -FULL
    if _cost(patch, target) + _ENTRY_COST * joining > target.most_cost:
        return -TOO_COSTLY
    take_in(patch, graph.neighbours, degrees, target.first_term, end)
    push_active(patch, graph.weights, count, target.damping * target.first_term)
    counts[PUSHED] += volume
    return volume


@inline
def _cost(patch: Patch, target: GrowthTarget) -> float:
    """Return the cost of choosing the patch and of following the walk inside it."""
    counts = patch.counts
    of_entries = _PUSH_COST * counts[PUSHED] + _ENTRY_COST * counts[ENTRIES]
    return _LEAST_COST + of_entries + target.inside_cost * counts[INSIDE] + target.node_cost * counts[NODES]


@kernel
def grow(
    rows: PlainTuple,
    degrees: np.ndarray | None,
    arrays: PlainTuple,
    numbers: PlainTuple,
    s: int,
    t: int,
    level: float,
    work: int,
) -> tuple[int, float, float, int]:
    """Grow the patch. Return why it stopped, the level, the cost and the edges pushed. With s = t, it resumes."""
    graph, patch, target = Csr(*rows), Patch(*arrays), GrowthTarget(*numbers)
    if s != t:
        restart(patch, degrees, target.first_term, s, t)
    counts, last_push, is_last = patch.counts, patch.counts[PUSHED] + work, level <= target.lowest
    while counts[PUSHED] < last_push:
        volume = _sweep(graph, degrees, patch, target, level)
        cost = _cost(patch, target)
        if volume < 0:
            return -volume, level, cost, counts[PUSHED]
        is_closed = counts[INSIDE] == counts[NODES] - 1
        is_done = is_closed or volume * (_LAST_DONE_RATIO if is_last else _DONE_RATIO) < counts[ENTRIES]
        height = level * min(_TALLEST, 1 + np.sqrt(counts[INSIDE]) / _TALLER_BY_ROOT)
        walks = target.walks_cost * height * total_mass(patch) + 1e-300
        best = min(level * max(np.sqrt(cost / walks), target.least_walks_cost / walks), target.highest)
        best = max(best, target.lowest)
        if is_closed or best > 2 * level or (is_done and is_last and best * _NEAR > level):
            return GROWN, min(best, level), cost, counts[PUSHED]
        if is_done:
            if cost * level / best + walks * best / level > target.most_cost and cost > _TRIAL_SHARE * target.most_cost:
                return TOO_COSTLY, level, cost, counts[PUSHED]
            level, is_last = min(level, max(best, level / _LEVEL_STEP)), best * _LEVEL_STEP >= level
    return PAUSED, level, 0.0, counts[PUSHED]
