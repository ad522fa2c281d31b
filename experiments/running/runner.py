"""Run what is left of a list of cells, and keep the result folders' tables up to date."""

import logging
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field

import filelock
import joblib

from bisper.algorithm import Length
from bisper.errors import BisperError
from bisper.system.storage import StorageError
from experiments.configuration.catalogue import allow_imports_from
from experiments.planning.cells import Cell, Workload
from experiments.results.store import Store
from experiments.results.summary import write_summaries
from experiments.running.listing import print_results
from experiments.running.measuring import Truth, cause_of, run_cell
from experiments.running.truths import truth_of
from experiments.running.workers import Workers
from plots import draw_folder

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
            _summarise(cells)
        raise


def conclude(cells: list[Cell]) -> int:
    """Write the tables and an experiment's figure. Returns 1 if any cell has failed, now or before, else 0."""
    _summarise(cells)
    print_results(cells)
    for store in _stores(cells):
        _log.info("Results: %s and queries.csv", store.folder / "summary.csv")
    for store in _stores([cell for cell in cells if cell.experiment]):
        _draw(store)
    statuses = [cell.store.read(cell.key).status for cell in cells]
    if partial := statuses.count("partial"):
        _log.info("%d of %d cells are partial. Raise budget, or set budget=null, to go on.", partial, len(cells))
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


def _run(cells: list[Cell], workers: Workers) -> None:
    unfinished = [cell for cell in cells if _needs_running(cell)]
    _log.info("%d of %d cells to run", len(unfinished), len(cells))
    if not unfinished:
        return
    last_summary = time.monotonic()
    with workers.started() as pool:
        finishing = (_in_turn if pool.in_process else _on_workers)(unfinished, _Truths(pool.remote_workers))
        for number, cell in enumerate(finishing, start=1):
            stored = cell.store.read(cell.key)
            outcome = f"{stored.status}, {len(stored.rows)} queries in {stored.seconds:.3g} s"
            _log.info("[%d/%d] %s: %s", number, len(unfinished), cell, outcome)
            if time.monotonic() - last_summary > _SUMMARY_EVERY_SECONDS:
                write_summaries(cell.store)
                last_summary = time.monotonic()


def _needs_running(cell: Cell) -> bool:
    """A stored cell that needs no more queries is made to stand, and cleared of damage, on the way."""
    stored = cell.store.read(cell.key)
    if cell.seconds_to_spend(stored):
        return True
    if stored.status != "new" and (stored.damaged or cell.request(stored)):
        with cell.store.writer(cell.key, wait=True) as writer:
            if request := cell.request(writer.stored):
                writer.append("request", **request)
    return False


def _in_turn(cells: list[Cell], truths: _Truths) -> Iterator[Cell]:
    """Cells that another run holds come last, by when it may have finished them."""
    held = []
    for cell in cells:
        try:
            run_cell(cell, truths.of(cell), wait=False, progress=True)
        except filelock.Timeout:
            held.append(cell)
        else:
            yield cell
    for cell in held:
        _log.info("Waiting for another run to finish %s", cell)
        run_cell(cell, truths.of(cell), wait=True, progress=True)
        yield cell


def _on_workers(cells: list[Cell], truths: _Truths) -> Iterator[Cell]:
    tasks = [joblib.delayed(_run_numbered)(number, cell, truths.of(cell)) for number, cell in enumerate(cells)]
    try:
        for number in joblib.Parallel(batch_size=1, return_as="generator_unordered")(tasks):
            yield cells[number]
    except BisperError:
        raise
    except Exception as error:
        raise BisperError(f"a worker was lost ({cause_of(error)}). Run the same command to go on.") from error


def _run_numbered(number: int, cell: Cell, truth: Truth) -> int:
    allow_imports_from(cell.config_folder)
    if cell.method.code_differs():
        raise BisperError(f"a worker has other code for {cell.method.name}: install the same there, and restart it")
    run_cell(cell, truth, wait=True, progress=False)
    return number


def _stores(cells: list[Cell]) -> list[Store]:
    return list(dict.fromkeys(cell.store for cell in cells))


def _summarise(cells: list[Cell]) -> None:
    for store in _stores(cells):
        write_summaries(store)


def _draw(store: Store) -> None:
    try:
        _log.info("Figure: %s", draw_folder(store.folder)[0])
    except StorageError:
        raise
    except BisperError as error:
        _log.warning("No figure: %s", error)
