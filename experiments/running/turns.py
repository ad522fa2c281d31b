"""Cells that are compared take turns, so that a machine's drift falls on all alike.

In each round every cell answers the same short block of pairs. The order is shuffled, and reversed in the next round:
a steady drift then cancels, and no cell always follows the same other.
"""

import gc
import logging
import math
import os
import random
import secrets
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import NamedTuple, Protocol

import filelock
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from bisper.system.memory import OutOfMemoryError, claimed_memory, free_memory
from bisper.system.storage import StorageError
from experiments.planning.cells import Cell, Workload
from experiments.running.machine import running_cell
from experiments.running.measuring import Measurement, Truth

# A machine that turns three times slower within one of this many rounds sets two equal cells at most 4% apart.
_ROUNDS = 50
# These are fractions of the free memory. The rest is for growing workspaces, and for methods that plan by it.
_SHARE_TO_PREPARE, _SHARE_TO_GROW = 0.5, 0.75
_SPARE_FILES = 64

_log = logging.getLogger(__name__)


class Entry(NamedTuple):
    cell: Cell
    truth: Truth
    seconds_left: float = math.inf  # of the budget of a cell that was begun and deferred


class Watcher(Protocol):
    def ended(self, cell: Cell) -> None: ...

    def between_rounds(self, end_turn: Callable[[], None]) -> None:
        """Do any work between two rounds. Call `end_turn` first, or that work's memory would count as a cell's."""


def compared_groups(cells: list[Cell]) -> list[list[Cell]]:
    """Cells are compared if they have the same graph and the same pairs."""
    groups: dict[Workload, list[Cell]] = {}
    for cell in cells:
        groups.setdefault(cell.workload, []).append(cell)
    return list(groups.values())


def note_if_apart(assignments: list[list[Cell]], worker_kind: str) -> None:
    counts = Counter(group[0].workload for assigned in assignments for group in compared_groups(assigned))
    if titles := list(dict.fromkeys(workload.dataset.title for workload, count in counts.items() if count > 1)):
        message = "The cells of %s go to several %s, and only cells in the same one are timed in interleaved rounds."
        _log.info(message, ", ".join(titles), worker_kind)


def take_turns(entries: list[Entry], watcher: Watcher | None) -> None:
    """Do what is left of one group's cells. A failure is recorded; only a failure to record is raised."""
    waiting = _methods_mixed(entries)
    while waiting:
        with ExitStack() as files:
            open_cells = _OpenCells(files, watcher)
            open_cells.admit(waiting)
            open_cells.run_rounds()
        if waiting := open_cells.deferred:
            gc.collect()


def _methods_mixed(entries: list[Entry]) -> list[Entry]:
    """Interleave the cells by method, so that if only some fit in memory, they are not all of one method."""
    names = [entry.cell.method.name for entry in entries]
    return [entries[place] for place in sorted(range(len(names)), key=lambda place: names[:place].count(names[place]))]


def _most_cells() -> float:
    """Return how many cells may be open. Each holds its file and its lock, and a program also a log and three pipes."""
    files = os.sysconf("SC_OPEN_MAX") if hasattr(os, "sysconf") else -1
    return max(1, (files - _SPARE_FILES) // 6) if files > 0 else math.inf


class _OpenCells:
    """The cells of a group that are open at once, with their files open and their preparations in memory."""

    def __init__(self, files: ExitStack, watcher: Watcher | None) -> None:
        self.deferred: list[Entry] = []
        self._files, self._watcher = files, watcher
        self._resources_of: dict[Measurement, ExitStack] = {}
        self._current: Measurement | None = None
        self._free_at_start, self._claimed_before = free_memory(), claimed_memory()

    def admit(self, entries: list[Entry]) -> None:
        largest = 0
        for place, entry in enumerate(entries):
            claimed, open_count = self._claimed(), len(self._resources_of)
            if open_count and (
                claimed + largest > _SHARE_TO_PREPARE * self._free_at_start or open_count >= _most_cells()
            ):
                _log.info(
                    "Only %d of %d cells are timed in interleaved rounds for now, because of the limits on memory "
                    "and open files. The others run afterwards.",
                    open_count,
                    len(entries),
                )
                self.deferred += entries[place:]
                return
            try:
                self._open(entry)
            except filelock.Timeout:
                self.deferred.append(entry)
            largest = max(largest, self._claimed() - claimed)
        # Only a run that holds no cell waits for one, so two runs never wait for each other.
        if len(self.deferred) == len(entries):
            cell = entries[0].cell
            _log.info("Waiting for another run to finish %s", cell)
            with cell.store.writer(cell.key, wait=True):
                pass

    def run_rounds(self) -> None:
        if not self._resources_of:
            return
        order = list(self._resources_of)
        workload, name = order[0].cell.workload, secrets.token_hex(4)
        block = max(1, len(workload.pairs) // _ROUNDS)
        rounds = range(min(measurement.place for measurement in order) // block, math.ceil(len(workload.pairs) / block))
        title = f"{workload.dataset.name}, {len(order)} cells"
        with running_cell() as cells_beside, threadpool_limits(1):
            for number in tqdm(rounds, title, unit="round", leave=False, disable=None if self._watcher else True):
                order = order[::-1] if number % 2 else random.sample(order, len(order))
                end = (number + 1) * block
                # A cell that an earlier run took further waits until the others have caught up.
                for measurement in [
                    measurement
                    for measurement in order
                    if measurement in self._resources_of and measurement.place < end
                ]:
                    self._turn(measurement, end, f"{name}/{number}", cells_beside)
                if len(self._resources_of) > 1 and self._claimed() > _SHARE_TO_GROW * self._free_at_start:
                    self._defer(next(reversed(self._resources_of)))
                if self._watcher:
                    self._watcher.between_rounds(self._end_turn)

    def _open(self, entry: Entry) -> None:
        self._end_turn()
        cell, resources = entry.cell, self._files.enter_context(ExitStack())
        writer = resources.enter_context(cell.store.writer(cell.key, wait=False))
        cell.enrol(writer)
        seconds = min(cell.seconds_to_spend(writer.stored), entry.seconds_left)
        measurement = Measurement(cell, entry.truth, writer, seconds)
        resources.callback(measurement.release)
        self._resources_of[measurement] = resources
        if not seconds:  # another run has done it
            self._end(measurement)
            return
        with self._closing_on_error(measurement):
            _log.debug("Preparing %s", cell)
            measurement.prepare()
            self._current = measurement

    def _turn(self, measurement: Measurement, end: int, timing_round: str, cells_beside: Callable[[], int]) -> None:
        with self._closing_on_error(measurement):
            if self._current is not measurement:
                self._end_turn()
                self._current = measurement
                measurement.begin_turn()
            measurement.time_block(end, timing_round, cells_beside)
        if measurement.complete:
            self._end(measurement)

    def _end_turn(self) -> None:
        if self._current:
            self._current.end_turn()
            self._current = None

    @contextmanager
    def _closing_on_error(self, measurement: Measurement) -> Iterator[None]:
        try:
            yield
        except StorageError:
            raise
        except Exception as error:
            if isinstance(error, MemoryError | OutOfMemoryError) and len(self._resources_of) > 1:
                self._defer(measurement)
            else:
                measurement.stop(error)
                self._end(measurement)

    def _end(self, measurement: Measurement) -> None:
        self._end_turn()
        self._resources_of.pop(measurement).close()
        if self._watcher:
            self._watcher.ended(measurement.cell)

    def _defer(self, measurement: Measurement) -> None:
        _log.info("%s waits until the other cells have freed their memory.", measurement.cell)
        self._end_turn()
        self._resources_of.pop(measurement).close()
        # Its status may have changed by now, and it is still to be rerun.
        cell = replace(measurement.cell, rerun=measurement.cell.rerun and [*measurement.cell.rerun, "partial"])
        self.deferred.append(Entry(cell, measurement.truth, max(measurement.seconds_left, math.ulp(0))))
        gc.collect()

    def _claimed(self) -> int:
        return (
            claimed_memory()
            - self._claimed_before
            + sum(measurement.bytes_elsewhere for measurement in self._resources_of)
        )
