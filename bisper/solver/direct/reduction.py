"""Sparse elimination: to the end where that is cheap, and else to the core on which iterations cost least."""

from typing import NamedTuple

import numpy as np

from bisper.deadline import WORK_PER_CALL
from bisper.solver.costs import NODE, iteration_cost
from bisper.solver.direct.factor import Columns, Core, Factor, grown, inverse, positions
from bisper.solver.direct.fronts import Fronts
from bisper.solver.direct.multifrontal import factor_fronts
from bisper.solver.direct.star_mesh import LARGEST_STAR, Rows, eliminate, fill_rows, remaining_graph
from bisper.system.memory import free_memory
from bisper.system.progress import report

_BYTES_PER_ENTRY = 24  # a node and a weight, and their copies when a stage ends
_SPARSE_DEGREE, _SPARSE_FRACTION = 8, 0.6  # with fewer such nodes, elimination adds more edges than it saves
_NO_FILL_DEGREE = 3  # eliminating such a node adds no edge
_LEAST_GAIN = 0.05  # of an iteration's cost, which a stage must save
_DEEP_ALLOWANCE = 1.25  # over the cheapest core
_SMALL_WORK = 1 << 21  # entries handled: a few milliseconds


class Stage(NamedTuple):
    """Eliminated columns, by original node numbers."""

    nodes: np.ndarray
    pivots: np.ndarray
    sizes: np.ndarray
    targets: np.ndarray
    multipliers: np.ndarray


def is_small(core: Core, work: int = 0) -> bool:
    """Whether finishing costs little, by an optimistic guess in which degrees grow no further."""
    return work + len(core.neighbours) ** 2 / max(1, len(core.nodes)) < _SMALL_WORK


def reduce(core: Core, deep: bool = False) -> tuple[list[Stage], Core]:
    """Eliminate in stages of bounded fill, while the core gets cheaper or is small.

    A deep reduction goes on a little past the cheapest core: one of higher degrees leaves far less to sample.
    """
    best, count, least_cost = core, len(core.nodes), iteration_cost(core)
    stages: list[Stage] = []
    best_stages = wasted = filled = most_fill = 0
    limit = free_memory() // (2 * _BYTES_PER_ENTRY)
    while len(core.nodes):
        report(f"eliminating: {1 - len(core.nodes) / count:.0%}")
        entries = len(core.neighbours)
        most_fill = max(most_fill, 4096, entries)
        goes_on = is_small(core, wasted) or (deep and core is best)
        largest_star = LARGEST_STAR if goes_on else _largest_star(core) if core is best else 0
        if filled + 2 * (entries + len(core.nodes) + most_fill) > limit or not largest_star:
            break
        most_work = min(max(3 * entries, 1 << 16), max(WORK_PER_CALL, entries))
        stage, smaller, done = _stage(core, most_fill, most_work, largest_star)
        most_fill = 0 if len(stage.nodes) else 4 * most_fill
        if len(stage.nodes):
            stages.append(stage)
            core, filled, wasted = smaller, filled + len(stage.targets), wasted + done
            least_cost = min(least_cost, iteration_cost(core))
            if iteration_cost(core) <= least_cost * (_DEEP_ALLOWANCE if deep else 1):
                best, best_stages, wasted = core, len(stages), 0
    return stages[:best_stages], best


def low_degree_fraction(core: Core) -> float:
    """Return the part of an iteration's cost that goes with the nodes whose elimination adds no edge."""
    degrees = core.degrees
    free = degrees[degrees <= _NO_FILL_DEGREE]
    return min(1.0, (2 * int(free.sum()) + NODE * len(free)) / iteration_cost(core))


def _largest_star(core: Core) -> int:
    if np.mean(core.degrees <= _SPARSE_DEGREE) >= _SPARSE_FRACTION:
        return LARGEST_STAR
    return _NO_FILL_DEGREE if low_degree_fraction(core) >= _LEAST_GAIN else 0


def _stage(core: Core, most_fill: int, most_work: int, largest_star: int = LARGEST_STAR) -> tuple[Stage, Core, int]:
    count = len(core.nodes)
    size = core.degrees
    capacity = 2 * size + 2
    ends = capacity.cumsum()
    pool = int(ends[-1]) + most_fill
    rows = Rows(
        nodes=np.empty(pool, np.uint32),
        weights=np.empty(pool),
        start=(ends - capacity).astype(np.uint64),
        size=size,
        capacity=capacity,
        degree=size.copy(),
        pending=np.zeros(count, np.int64),
        place=np.zeros(count, np.uint64),
        used=ends[-1:].copy(),
    )
    columns = Columns.empty(count, most_fill)
    fill_rows(*core.csr, rows)
    work = eliminate(rows, columns, most_work, largest_star)
    done, filled = columns.used.item(), columns.filled
    stage = Stage(
        core.nodes[columns.nodes[:done]],
        columns.pivots[:done].copy(),
        np.diff(columns.ends[: done + 1]),
        core.nodes[columns.targets[:filled]],
        columns.multipliers[:filled].copy(),
    )
    survives = rows.degree >= 0
    survivors, number_of = np.flatnonzero(survives), (survives.cumsum() - 1).astype(np.uint32)
    arrays = remaining_graph(rows, survivors, number_of)
    for array in arrays:
        array.setflags(write=False)  # like a graph's own, so that the kernels compile once
    return stage, Core(core.nodes[survivors], *arrays), work


def factor_of(stages: list[Stage], core: Core, fronts: Fronts | None = None, threads: int = 1) -> Factor:
    """Return the stages' columns, and then those of the core if it has `fronts`."""
    empty = Stage(*(np.empty(0, kind) for kind in (np.uint32, np.float64, np.uint64, np.uint32, np.float64)))
    nodes, pivots, sizes, targets, multipliers = (np.concatenate(parts) for parts in zip(empty, *stages, strict=True))
    position = positions(np.concatenate([nodes, core.nodes if fronts is None else core.nodes[fronts.order]]))
    ends, filled = np.append(np.uint64(0), sizes.cumsum()), np.uint64(len(multipliers))
    if fronts is None:
        return Factor(position, inverse(pivots), ends, ends[:-1].copy(), position[targets], multipliers)
    multipliers = grown(multipliers, len(multipliers) + fronts.entries)
    rest = factor_fronts(core, fronts, multipliers[filled:], threads)
    return Factor(
        position,
        np.concatenate([inverse(pivots), rest.inverse_pivots]),
        np.concatenate([ends[:-1], rest.ends + filled]),
        np.concatenate([ends[:-1], rest.firsts + filled]),
        np.concatenate([position[targets], rest.targets + np.uint32(len(nodes))]),
        multipliers,
    )
