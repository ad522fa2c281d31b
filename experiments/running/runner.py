"""Run what is left of a list of cells, and keep the result folders' tables up to date."""

import logging
import math
import shlex
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

import filelock
import joblib
from tqdm import tqdm

from bisper.algorithm import Length
from bisper.errors import BisperError
from bisper.system.storage import StorageError
from experiments.configuration.catalogue import allow_imports_from
from experiments.planning.cells import Cell, Workload
from experiments.results.store import Store
from experiments.results.summary import write_summaries
from experiments.running.listing import print_results
from experiments.running.measuring import Truth, cause_of
from experiments.running.truths import truth_of
from experiments.running.turns import Entry, compared_groups, note_if_apart, take_turns
from experiments.running.workers import Workers

_log = logging.getLogger(__name__)
_SUMMARY_EVERY_SECONDS = 60


def run_cells(cells: list[Cell], workers: Workers) -> int:
    """Returns the exit status."""
    run_unfinished(cells, workers)
    return conclude(cells)


def run_unfinished(cells: list[Cell], workers: Workers) -> None:
    """The tables are written however the run ends."""
    for store in _stores(cells):
        store.create()
    try:
        _run(cells, workers)
    except BaseException:
        with suppress(BisperError):  # the first fault is the one to tell
            summarise(cells)
        raise


def conclude(cells: list[Cell]) -> int:
    """Write the tables and an experiment's figure. Returns 1 if any cell has failed, now or before, else 0."""
    summarise(cells)
    print_results(cells)
    of_experiments = _stores([cell for cell in cells if cell.experiment])
    for store in _stores(cells):
        _warn(store)
        _log.info("The results are in %s and queries.csv.", store.folder / "summary.csv")
        if store in of_experiments:
            _draw(store)
        else:
            _log.info("To draw them, run: bisper-plot %s", shlex.quote(str(store.folder)))
    statuses = [cell.store.read(cell.key).stop.get("status") for cell in cells]
    if partial := statuses.count("partial"):
        _log.info(
            "%d of %d cells are partial, because their time ran out. "
            "To finish them, repeat the command with a larger budget or budget=null.",
            partial,
            len(cells),
        )
    if failed := statuses.count("failed"):
        _log.error("%d of %d cells failed. Add rerun=failed to try them again.", failed, len(cells))
    return 1 if failed else 0


@dataclass
class _Truths:
    """Each is computed when the first cell needs it."""

    remote_workers: int
    _known: dict[tuple[Workload, Length], Truth] = field(default_factory=dict)

    def of(self, cell: Cell) -> Truth:
        key = (cell.workload, cell.method.length)
        if key not in self._known:
            try:
                self._known[key] = truth_of(*key, self.remote_workers, cell.config_folder)
            except StorageError:
                raise
            except Exception as error:
                self._known[key] = cause_of(error)
        return self._known[key]


class _Progress:
    """Tells of each cell that ends, and keeps the tables fresh."""

    def __init__(self, cells: list[Cell]) -> None:
        self._cells, self._ended = cells, 0
        self._last_summary = time.monotonic()

    def ended(self, cell: Cell) -> None:
        self._ended += 1
        stored = cell.store.read(cell.key)
        outcome = f"{stored.status}, {len(stored.rows)} queries in {sum(stored.wall_times):.3g} s"
        with tqdm.external_write_mode():
            _log.info("[%d/%d] %s: %s", self._ended, len(self._cells), cell, outcome)

    def between_rounds(self, end_turn: Callable[[], None] = lambda: None) -> None:
        if time.monotonic() - self._last_summary > _SUMMARY_EVERY_SECONDS:
            end_turn()
            summarise(self._cells)
            self._last_summary = time.monotonic()


def _run(cells: list[Cell], workers: Workers) -> None:
    unfinished = [cell for cell in cells if needs_running(cell)]
    _log.info("%d of %d cells to run.", len(unfinished), len(cells))
    if not unfinished:
        return
    with workers.started() as pool:
        truths, progress = _Truths(pool.remote_workers), _Progress(unfinished)
        if pool.in_process:
            for group in compared_groups(unfinished):
                take_turns(_entries(group, truths), progress)
        else:
            _on_workers([_entries(group, truths) for group in compared_groups(unfinished)], progress)


def needs_running(cell: Cell) -> bool:
    """A stored cell that needs no more queries is made to stand, and cleared of damage, on the way."""
    stored = cell.store.read(cell.key)
    if cell.seconds_to_spend(stored):
        return True
    if stored.status != "new" and (stored.damaged or cell.request(stored)):
        with cell.store.writer(cell.key, wait=True) as writer:
            cell.enrol(writer)
    return False


def _entries(group: list[Cell], truths: _Truths) -> list[Entry]:
    """The cells are stored first, so that the tables list them in this order, also if the run ends in a truth."""
    for cell in group:
        with suppress(filelock.Timeout), cell.store.writer(cell.key, wait=False) as writer:
            cell.enrol(writer)
    return [Entry(cell, truths.of(cell)) for cell in group]


def _on_workers(groups: list[list[Entry]], progress: _Progress) -> None:
    """A group is dealt out among several workers only if some would otherwise be idle."""
    workers_per_group = math.ceil(joblib.effective_n_jobs(None) / len(groups))
    assignments = [
        group[first::workers_per_group] for group in groups for first in range(min(workers_per_group, len(group)))
    ]
    note_if_apart([[entry.cell for entry in assigned] for assigned in assignments], "workers")
    tasks = [joblib.delayed(_run_numbered)(number, assigned) for number, assigned in enumerate(assignments)]
    try:
        for number in joblib.Parallel(batch_size=1, return_as="generator_unordered")(tasks):
            for entry in assignments[number]:
                progress.ended(entry.cell)
            progress.between_rounds()
    except BisperError:
        raise
    except Exception as error:
        raise BisperError(f"a worker was lost ({cause_of(error)}). Repeat the command to resume.") from error


def _run_numbered(number: int, assigned: list[Entry]) -> int:
    require_same_code([entry.cell for entry in assigned])
    take_turns(assigned, None)
    return number


def require_same_code(cells: list[Cell]) -> None:
    """For a process that was sent cells which another has planned."""
    for cell in cells:
        allow_imports_from(cell.config_folder)
        if cell.method.code_differs():
            raise BisperError(
                f"a worker has a different version of {cell.method.name}. Install the same code there, and restart it."
            )


def _stores(cells: list[Cell]) -> list[Store]:
    return list(dict.fromkeys(cell.store for cell in cells))


def summarise(cells: list[Cell]) -> None:
    for store in _stores(cells):
        write_summaries(store)


def _warn(store: Store) -> None:
    """The cautions are about the whole folder, as its figures are."""
    from plots.results.cautions import cautions_of_folder  # late, since workers need no matplotlib

    with suppress(BisperError):  # a run that only went on with stored cells may have none
        for caution in cautions_of_folder(store.folder):
            _log.warning("Note: %s", caution)


def _draw(store: Store) -> None:
    from plots import draw_folder

    try:
        _log.info("The main figure is %s", draw_folder(store.folder)[0])
    except StorageError:
        raise
    except BisperError as error:
        _log.warning("No figure was drawn: %s", error)
