"""How far to eliminate: to the end where that is cheap, and else to the core on which iterations cost least."""

from typing import NamedTuple

import numpy as np

from bisper.deadline import WORK_PER_CALL, checkpoint
from bisper.graph.network import Network
from bisper.solver.star_mesh import Columns, Rows, eliminate, fill_rows, remaining_graph
from bisper.system.memory import free_memory

_BYTES_PER_ENTRY = 24  # a node and a weight, and their copies when a stage ends
_FILL_FACTOR, _FILL_ALLOWANCE = 20, 1 << 23
_NODE_COST = 8  # of an iteration, in entries
_ITERATION_ENTRIES_PER_WORK = 12  # entries of one pair's iteration that cost as much as one entry eliminated


class Core(NamedTuple):
    """The graph that remains, and the original number of each of its nodes."""

    nodes: np.ndarray
    offsets: np.ndarray
    neighbours: np.ndarray
    weights: np.ndarray | None

    @property
    def iteration_cost(self) -> int:
        return len(self.neighbours) + _NODE_COST * len(self.nodes)

    @property
    def elimination_cost(self) -> float:
        """An optimistic guess, in which degrees grow no further."""
        return len(self.neighbours) ** 2 / max(1, len(self.nodes))


class Stage(NamedTuple):
    """Eliminated columns, by original node numbers."""

    nodes: np.ndarray
    pivots: np.ndarray
    sizes: np.ndarray
    targets: np.ndarray
    shares: np.ndarray


class Factor(NamedTuple):
    """Eliminated columns, by position: the eliminated nodes in order, then the core's."""

    position: np.ndarray  # of each node
    inverse_pivots: np.ndarray  # 0 for the last node of a component, which is its ground
    ends: np.ndarray
    targets: np.ndarray
    shares: np.ndarray


def fill_limit(network: Network) -> int:
    """The entries that the factor and the core may hold together."""
    by_memory = free_memory() // (2 * _BYTES_PER_ENTRY)
    return min(_FILL_FACTOR * len(network.neighbours) + _FILL_ALLOWANCE, by_memory)


def reduce(network: Network, iterations: float) -> tuple[Factor, Core]:
    """Eliminate in stages of bounded fill, while finishing looks cheaper than that many iterations on the best core."""
    core = best = Core(np.arange(network.node_count, dtype=np.uint32), *network.csr)
    stages: list[Stage] = []
    best_stages = work = filled = room = 0
    limit = fill_limit(network)
    while len(core.nodes):
        checkpoint()
        entries = len(core.neighbours)
        room = max(room, 4096, entries)
        budget = max(iterations * best.iteration_cost / _ITERATION_ENTRIES_PER_WORK, WORK_PER_CALL / 4)
        shrinking = core is best and np.median(np.diff(core.offsets)) <= _NODE_COST
        allocated = 2 * (entries + len(core.nodes) + room)
        if filled + allocated > limit or not (shrinking or work + core.elimination_cost < budget):
            break
        stage, smaller, done = _stage(
            core, room, min(max(3 * entries, work // 2, 1 << 16), max(WORK_PER_CALL, entries))
        )
        room = 0 if len(stage.nodes) else 4 * room
        if len(stage.nodes):
            stages.append(stage)
            core, work, filled = smaller, work + done, filled + len(stage.targets)
            if core.iteration_cost < best.iteration_cost:
                best, best_stages = core, len(stages)
    return _factor(stages[:best_stages], best), best


def _stage(core: Core, room: int, most_work: int) -> tuple[Stage, Core, int]:
    count = len(core.nodes)
    size = np.diff(core.offsets).astype(np.int64)
    capacity = 2 * size + 2
    ends = capacity.cumsum()
    pool = int(ends[-1]) + room
    rows = Rows(
        nodes=np.empty(pool, np.uint32),
        weights=np.empty(pool),
        start=(ends - capacity).astype(np.uint64),
        size=size,
        capacity=capacity,
        degree=size.copy(),
        untidy=np.zeros(count, np.int64),
        place=np.zeros(count, np.uint64),
        used=ends[-1:].copy(),
    )
    columns = Columns(
        nodes=np.empty(count, np.uint32),
        pivots=np.empty(count),
        ends=np.zeros(count + 1, np.uint64),
        targets=np.empty(room, np.uint32),
        shares=np.empty(room),
        used=np.zeros(1, np.int64),
    )
    fill_rows(core.offsets, core.neighbours, core.weights, rows)
    work = eliminate(rows, columns, most_work)
    done = columns.used.item()
    filled = columns.ends.item(done)
    stage = Stage(
        core.nodes[columns.nodes[:done]],
        columns.pivots[:done].copy(),
        np.diff(columns.ends[: done + 1]),
        core.nodes[columns.targets[:filled]],
        columns.shares[:filled].copy(),
    )
    survives = rows.degree >= 0
    survivors, number_of = np.flatnonzero(survives), (survives.cumsum() - 1).astype(np.uint32)
    arrays = remaining_graph(rows, survivors, number_of)
    for array in arrays:
        array.setflags(write=False)  # like a graph's own, so that the kernels compile once
    return stage, Core(core.nodes[survivors], *arrays), work


def _factor(stages: list[Stage], core: Core) -> Factor:
    empty = Stage(*(np.empty(0, kind) for kind in (np.uint32, np.float64, np.uint64, np.uint32, np.float64)))
    nodes, pivots, sizes, targets, shares = (np.concatenate(parts) for parts in zip(empty, *stages, strict=True))
    order = np.concatenate([nodes, core.nodes])
    position = np.empty(len(order), np.uint32)
    position[order] = np.arange(len(order))
    inverse_pivots = np.divide(1.0, pivots, out=np.zeros(len(pivots)), where=pivots > 0)
    return Factor(position, inverse_pivots, np.append(np.uint64(0), sizes.cumsum()), position[targets], shares)
