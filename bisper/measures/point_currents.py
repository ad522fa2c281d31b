"""The currents of pairs of single nodes, from one solve for each node.

Solve i sends one ampere from terminal i to the first terminal of its component. A pair's currents are the difference of
two solves, and their error is at most the sum of those two errors.
"""

import shutil
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from typing import IO, NamedTuple

import numpy as np

from bisper.building.limits import scratch_folder
from bisper.deadline import WORK_PER_CALL
from bisper.graph import Graph
from bisper.graph.components import component_of_node
from bisper.graph.network import network_of
from bisper.kernels.jit import inline, kernel
from bisper.kernels.machine import ONE
from bisper.measures.circuit_solver import Aim, CircuitSolver
from bisper.measures.circuits import pair_circuit
from bisper.measures.pair_sums import VALUES_PER_BLOCK, sum_over_pairs
from bisper.system.memory import OutOfMemoryError, free_memory
from bisper.system.progress import report
from bisper.system.storage import StorageError
from bisper.system.threads import in_threads

Edges = tuple[np.ndarray, np.ndarray, np.ndarray]  # their two ends and their conductances

_MEMORY_FRACTION = 0.5  # of what is free, for the potentials
_BLOCKS_PER_TASK = 32
_GROUND = -1  # in place of the solve of a component's first terminal, whose potentials are all 0


class Points(NamedTuple):
    """The terminals in one component, and their pairs."""

    nodes: np.ndarray  # these may repeat
    pairs: np.ndarray | None  # rows of two ascending places in `nodes`, in ascending order; None stands for all

    @property
    def pair_count(self) -> int:
        return len(self.nodes) * (len(self.nodes) - 1) // 2 if self.pairs is None else len(self.pairs)

    def listed(self) -> np.ndarray:
        return np.column_stack(np.triu_indices(len(self.nodes), 1)) if self.pairs is None else self.pairs

    def pairs_of_each(self) -> np.ndarray:
        """Count the pairs in which each terminal has a partner on another node."""
        if self.pairs is not None:
            return np.bincount(self.pairs.ravel(), minlength=len(self.nodes))
        _, places, repeats = np.unique(self.nodes, return_inverse=True, return_counts=True)
        return len(self.nodes) - repeats[places]


class _Blocks:
    """An array with a block for each batch of solves. It is a file if it would take too much of the free memory."""

    def __init__(self, shape: tuple[int, int, int], cleanup: ExitStack) -> None:
        self._shape, size = shape, 8 * shape[0] * shape[1] * shape[2]
        self._file: IO[bytes] | None = None
        if size <= _MEMORY_FRACTION * free_memory():
            self._array = np.zeros(shape)
            return
        self._folder = scratch_folder()
        if size > (free := shutil.disk_usage(self._folder).free):
            raise OutOfMemoryError(
                f"the terminals' potentials would take {size / 2**30:.1f} GiB, which fit neither in memory nor in the "
                f"{free / 2**30:.1f} GiB that are free in {self._folder}. Set BISPER_CACHE to a folder on a larger "
                "disk, or use fewer terminals."
            )
        try:
            self._file = cleanup.enter_context(tempfile.TemporaryFile(dir=self._folder))  # noqa: SIM115
            self._file.truncate(size)
        except OSError as cause:
            raise StorageError.at(self._folder, cause) from cause

    def put(self, batch: int, block: np.ndarray) -> None:
        if self._file is None:
            self._array[batch] = block
            return
        # A write through a memory map would end the process if the disk filled up.
        try:
            self._file.seek(batch * block.nbytes)
            self._file.write(np.ascontiguousarray(block).data)
            self._file.flush()
        except OSError as cause:
            raise StorageError.at(self._folder, cause) from cause

    def flat(self) -> np.ndarray:
        array = self._array.ravel() if self._file is None else np.asarray(np.memmap(self._file, np.float64, "r"))
        array.setflags(write=False)  # so that both kinds share their kernels
        return array


class PointSolutions:
    """The potentials of every terminal. `cleanup` removes their file, if they have one."""

    def __init__(
        self,
        graph: Graph,
        parts: list[Points],
        solver: CircuitSolver,
        aim: Aim,
        threads: int | None,
        cleanup: ExitStack,
    ) -> None:
        self._graph, self._threads, self._width = graph, threads, solver.width
        ends = [(part.nodes[:1], np.setdiff1d(part.nodes, part.nodes[:1])) for part in parts]
        sources = np.concatenate([others for _, others in ends])
        self._solve_of = dict(zip(sources.tolist(), range(len(sources)), strict=True))
        shape = (-(-len(sources) // solver.width), graph.node_count, solver.width)
        high, low, errors = _Blocks(shape, cleanup), None, []
        circuits = (pair_circuit(graph, sink, source) for sink, others in ends for source in others[:, None])
        for batch, solved in enumerate(solver.solve(filter(None, circuits), aim, lambda solved: solved)):
            high.put(batch, solved.potentials.high)
            if solved.potentials.low is not None:
                low = low or _Blocks(shape, cleanup)
                low.put(batch, solved.potentials.low)
            errors.append(solved.errors)
        self._high, self._low = high.flat(), low.flat() if low else None
        self._errors = np.concatenate([*errors, [0.0]])  # The last one is found under _GROUND.

    def errors(self, part: Points) -> np.ndarray:
        """Return the bound of each terminal's solve."""
        return self._errors[self._solves(part)]

    def on_edges(self, part: Points, edges: Edges, combine: str) -> np.ndarray:
        """Return the sum or the maximum of the pairs' absolute currents on some edges."""
        starts, (reduce, columns) = self._starts(part), _reduction(part, combine)
        found, step = np.empty(len(edges[0])), max(1, VALUES_PER_BLOCK // columns)

        def run(first: int) -> None:
            rows = np.empty((step, len(starts)))
            for start in range(first, min(first + step * _BLOCKS_PER_TASK, len(found)), step):
                block = slice(start, min(start + step, len(found)))
                filled = rows[: block.stop - start]
                _fill_rows(*(array[block] for array in edges), self._high, self._low, starts, self._width, filled)
                found[block] = reduce(filled)

        self._in_steps(run, range(0, len(found), step * _BLOCKS_PER_TASK))
        return found

    def largest_on_nodes(self, part: Points, nodes: np.ndarray) -> np.ndarray:
        """Return the maximum over the pairs of half the sum of the absolute currents on each node's edges."""
        network, starts, pairs = network_of(self._graph), self._starts(part), part.listed()
        # A run of pairs has one first terminal and consecutive second ones, so that its loop is vectorised.
        firsts = np.flatnonzero(np.append(True, (np.diff(pairs, axis=0) != (0, 1)).any(axis=1)))
        runs = np.column_stack([pairs[firsts], firsts, np.diff(firsts, append=len(pairs))]).astype(np.uint64)
        work = (self._graph.degrees[nodes] + 1).cumsum() * float(len(pairs) + len(starts)) // (4 * WORK_PER_CALL)
        ends, found = np.append(np.flatnonzero(np.diff(work, prepend=-1)), len(nodes)), np.empty(len(nodes))

        def run(number: int) -> None:
            block = slice(ends[number], ends[number + 1])
            _largest(*network.csr, nodes[block], self._high, self._low, starts, self._width, runs, found[block])

        self._in_steps(run, range(len(ends) - 1))
        return found

    def _in_steps(self, run: Callable[[int], None], steps: range) -> None:
        for done, _ in enumerate(in_threads(run, steps, self._threads)):
            report(f"combining the pairs: {done / len(steps):.0%}")

    def _solves(self, part: Points) -> np.ndarray:
        return np.array([self._solve_of.get(node, _GROUND) for node in part.nodes.tolist()])

    def _starts(self, part: Points) -> np.ndarray:
        """Return where each terminal's potential of node 0 is stored."""
        solves, block = self._solves(part), self._graph.node_count * self._width
        return np.where(solves == _GROUND, _GROUND, solves // self._width * block + solves % self._width)


def by_component(graph: Graph, nodes: np.ndarray, pairs: np.ndarray | None) -> list[Points]:
    """Split terminals and pairs of places among them, or all pairs, and leave out those between which nothing flows."""
    component, parts = component_of_node(graph)[nodes], []
    if pairs is None:
        own = (nodes[places] for places in _split(component))
        return [Points(terminals, None) for terminals in own if len(terminals) and np.ptp(terminals)]
    pairs = pairs[(component[pairs[:, 0]] == component[pairs[:, 1]]) & (nodes[pairs[:, 0]] != nodes[pairs[:, 1]])]
    for places in _split(component[pairs[:, 0]]) if len(pairs) else ():
        used, renumbered = np.unique(pairs[places], return_inverse=True)
        rows = np.sort(renumbered.reshape(-1, 2), axis=1)
        parts.append(Points(nodes[used], rows[np.lexsort(rows.T[::-1])]))
    return parts


def _split(keys: np.ndarray) -> list[np.ndarray]:
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)


def sorts_all_pairs(part: Points) -> bool:
    """With most pairs listed, and none twice, their sum is that of all pairs less that of the others."""
    if part.pairs is None:
        return True
    return 4 * len(part.pairs) > len(part.nodes) ** 2 and bool(np.diff(part.pairs, axis=0).any(axis=1).all())


def _reduction(part: Points, combine: str) -> tuple[Callable[[np.ndarray], np.ndarray], int]:
    """Return the function from rows of signed currents to their pairs' result, and the most columns that it holds."""
    count = len(part.nodes)
    if part.pairs is None:
        return sum_over_pairs if combine == "sum" else lambda rows: np.ptp(rows, axis=1), count
    is_complement, (first, second) = combine == "sum" and sorts_all_pairs(part), part.pairs.T
    if is_complement:
        is_other = np.triu(np.ones((count, count), np.bool_), 1)
        is_other[first, second] = False
        first, second = np.nonzero(is_other)

    def reduce(rows: np.ndarray) -> np.ndarray:
        sizes = np.abs(rows[:, first] - rows[:, second])
        if is_complement:
            return np.maximum(sum_over_pairs(rows) - sizes.sum(axis=1), 0.0)
        return sizes.sum(axis=1) if combine == "sum" else sizes.max(axis=1)

    return reduce, max(count, len(first))


@inline
def _fill_row(
    here: int, there: int, weight: float, high: np.ndarray, low: np.ndarray | None, starts: np.ndarray, row: np.ndarray
) -> None:
    """Write one edge's current in each terminal's solve. `here` and `there` are its ends' places in a block."""
    for column in range(len(starts)):
        drop = 0.0
        if starts[column] != _GROUND:
            first, second = np.uint64(starts[column] + here), np.uint64(starts[column] + there)
            drop = high[first] - high[second]
            if low is not None:
                drop += low[first] - low[second]
        row[column] = drop * weight


@kernel
def _fill_rows(
    first: np.ndarray,
    second: np.ndarray,
    weights: np.ndarray,
    high: np.ndarray,
    low: np.ndarray | None,
    starts: np.ndarray,
    width: int,
    rows: np.ndarray,
) -> None:
    for edge in range(len(first)):
        here, there = np.int64(first[edge]) * width, np.int64(second[edge]) * width
        _fill_row(here, there, weights[edge], high, low, starts, rows[edge])


@kernel
def _largest(
    offsets: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray | None,
    nodes: np.ndarray,
    high: np.ndarray,
    low: np.ndarray | None,
    starts: np.ndarray,
    width: int,
    runs: np.ndarray,
    found: np.ndarray,
) -> None:
    """A row of `runs` holds the two terminals of its first pair, that pair's number, and the number of its pairs."""
    row, sums = np.empty(len(starts)), np.zeros(np.int64(runs[-1, 2] + runs[-1, 3]))
    for place in range(len(nodes)):
        node = np.uint64(nodes[place])
        for edge in range(offsets[node], offsets[node + ONE]):
            weight = 1.0 if weights is None else weights[edge]
            _fill_row(np.int64(node) * width, np.int64(neighbours[edge]) * width, weight, high, low, starts, row)
            for run in range(len(runs)):
                own, second, pair = row[runs[run, 0]], runs[run, 1], runs[run, 2]
                for step in range(runs[run, 3]):
                    sums[pair + step] += abs(own - row[second + step])
        most = 0.0
        for number in range(len(sums)):
            most, sums[number] = max(most, sums[number]), 0.0
        found[place] = most / 2
