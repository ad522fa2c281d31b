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
# Of the free memory. The rest is for workspaces that grow, and for methods that plan by what is free.
_SHARE_TO_PREPARE, _SHARE_TO_GROW = 0.5, 0.75
_SPARE_FILES = 64

_log = logging.getLogger(__name__)


class Entry(NamedTuple):
    cell: Cell
    truth: Truth
    seconds_left: float = math.inf  # of a cell that was begun and put off


class Watcher(Protocol):
    def ended(self, cell: Cell) -> None: ...

    def between_rounds(self, end_turn: Callable[[], None]) -> None:
        """It calls `end_turn` before any work of its own, whose memory would count as a cell's."""


def compared_groups(cells: list[Cell]) -> list[list[Cell]]:
    """Cells are compared if they have the same graph and the same pairs."""
    groups: dict[Workload, list[Cell]] = {}
    for cell in cells:
        groups.setdefault(cell.workload, []).append(cell)
    return list(groups.values())


def note_if_apart(shares: list[list[Cell]], holders: str) -> None:
    spread = Counter(group[0].workload for share in shares for group in compared_groups(share))
    if titles := list(dict.fromkeys(workload.dataset.title for workload, count in spread.items() if count > 1)):
        message = "The cells of %s go to several %s, and only those in the same one take turns."
        _log.info(message, ", ".join(titles), holders)


def take_turns(entries: list[Entry], watcher: Watcher | None) -> None:
    """Do what is left of one group's cells. A failure is recorded; only a failure to record is raised."""
    waiting = _methods_mixed(entries)
    while waiting:
        with ExitStack() as files:
            sitting = _Sitting(files, watcher)
            sitting.admit(waiting)
            sitting.run_rounds()
        if waiting := sitting.put_off:
            gc.collect()


def _methods_mixed(entries: list[Entry]) -> list[Entry]:
    """Each method's first cell, then each one's second: if only some fit, they are not all of one method."""
    names = [entry.cell.method.name for entry in entries]
    return [entries[place] for place in sorted(range(len(names)), key=lambda place: names[:place].count(names[place]))]


def _most_cells() -> float:
    """Each keeps its file and its lock open, and a program also its log and three pipes."""
    files = os.sysconf("SC_OPEN_MAX") if hasattr(os, "sysconf") else -1
    return max(1, (files - _SPARE_FILES) // 6) if files > 0 else math.inf


class _Sitting:
    """As many of a group's cells as can be held at once: their files, and their preparations in memory."""

    def __init__(self, files: ExitStack, watcher: Watcher | None) -> None:
        self.put_off: list[Entry] = []
        self._files, self._watcher = files, watcher
        self._seats: dict[Measurement, ExitStack] = {}
        self._warm: Measurement | None = None
        self._room, self._claimed_before = free_memory(), claimed_memory()

    def admit(self, entries: list[Entry]) -> None:
        largest = 0
        for place, entry in enumerate(entries):
            claimed, seated = self._claimed(), len(self._seats)
            if seated and (claimed + largest > _SHARE_TO_PREPARE * self._room or seated >= _most_cells()):
                _log.info(
                    "Only %d of %d cells take turns now: memory or open files allow no more.", seated, len(entries)
                )
                self.put_off += entries[place:]
                return
            try:
                self._seat(entry)
            except filelock.Timeout:
                self.put_off.append(entry)
            largest = max(largest, self._claimed() - claimed)
        # Only a run that holds no cell waits for one, so two runs never wait for each other.
        if len(self.put_off) == len(entries):
            cell = entries[0].cell
            _log.info("Waiting for another run to finish %s", cell)
            with cell.store.writer(cell.key, wait=True):
                pass

    def run_rounds(self) -> None:
        if not self._seats:
            return
        order = list(self._seats)
        workload, name = order[0].cell.workload, secrets.token_hex(4)
        block = max(1, len(workload.pairs) // _ROUNDS)
        rounds = range(min(seated.place for seated in order) // block, math.ceil(len(workload.pairs) / block))
        title = f"{workload.dataset.name}, {len(order)} cells"
        with running_cell() as cells_beside, threadpool_limits(1):
            for number in tqdm(rounds, title, unit="round", leave=False, disable=None if self._watcher else True):
                order = order[::-1] if number % 2 else random.sample(order, len(order))
                end = (number + 1) * block
                # A cell that an earlier run took further waits until the others have caught up.
                for seated in [seated for seated in order if seated in self._seats and seated.place < end]:
                    self._turn(seated, end, f"{name}/{number}", cells_beside)
                if len(self._seats) > 1 and self._claimed() > _SHARE_TO_GROW * self._room:
                    self._put_off(next(reversed(self._seats)))
                if self._watcher:
                    self._watcher.between_rounds(self._end_turn)

    def _seat(self, entry: Entry) -> None:
        self._end_turn()
        cell, seat = entry.cell, self._files.enter_context(ExitStack())
        writer = seat.enter_context(cell.store.writer(cell.key, wait=False))
        cell.enrol(writer)
        seconds = min(cell.seconds_to_spend(writer.stored), entry.seconds_left)
        seated = Measurement(cell, entry.truth, writer, seconds)
        seat.callback(seated.release)
        self._seats[seated] = seat
        if not seconds:  # another run has done it
            self._end(seated)
            return
        with self._leaving_on_error(seated):
            _log.debug("Preparing %s", cell)
            seated.prepare()
            self._warm = seated

    def _turn(self, seated: Measurement, end: int, timing_round: str, cells_beside: Callable[[], int]) -> None:
        with self._leaving_on_error(seated):
            if self._warm is not seated:
                self._end_turn()
                self._warm = seated
                seated.begin_turn()
            seated.time_block(end, timing_round, cells_beside)
        if seated.complete:
            self._end(seated)

    def _end_turn(self) -> None:
        if self._warm:
            self._warm.end_turn()
            self._warm = None

    @contextmanager
    def _leaving_on_error(self, seated: Measurement) -> Iterator[None]:
        try:
            yield
        except StorageError:
            raise
        except Exception as error:
            if isinstance(error, MemoryError | OutOfMemoryError) and len(self._seats) > 1:
                self._put_off(seated)
            else:
                seated.stop(error)
                self._end(seated)

    def _end(self, seated: Measurement) -> None:
        self._end_turn()
        self._seats.pop(seated).close()
        if self._watcher:
            self._watcher.ended(seated.cell)

    def _put_off(self, seated: Measurement) -> None:
        _log.info("%s waits until the other cells have let go of their memory.", seated.cell)
        self._end_turn()
        self._seats.pop(seated).close()
        # Its status may have changed by now, and it is still to be rerun.
        cell = replace(seated.cell, rerun=seated.cell.rerun and [*seated.cell.rerun, "partial"])
        self.put_off.append(Entry(cell, seated.truth, max(seated.seconds_left, math.ulp(0))))
        gc.collect()

    def _claimed(self) -> int:
        return claimed_memory() - self._claimed_before + sum(seated.bytes_elsewhere for seated in self._seats)
