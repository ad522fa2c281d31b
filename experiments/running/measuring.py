"""Run one cell: prepare, warm up, then time and store its queries one by one."""

import math
import time
from contextlib import suppress

from numba.core.event import TimingListener, install_listener, install_recorder
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from bisper.algorithm import Answer, Prepared
from bisper.deadline import OutOfTimeError, time_limit
from bisper.errors import BisperError
from bisper.system.storage import StorageError
from experiments.planning.cells import Cell
from experiments.results.store import CellWriter
from experiments.running.machine import provenance, running_cell

Truth = list[float] | str  # the values, or why there are none

_COMPILER = "numba:compiler_lock"  # held while code is compiled, and while it is loaded from disk
_WARM_UP_SECONDS = 0.1
_MOST_TIMINGS = 4  # for a method that compiles something in every query


def run_cell(cell: Cell, truth: Truth, *, wait: bool, progress: bool) -> None:
    """Do what is left of a cell. A failure is recorded; only a failure to record is raised."""
    with cell.store.writer(cell.key, wait=wait) as writer:
        seconds = cell.seconds_to_spend(writer.stored)
        if not writer.stored.records:
            writer.append("cell", **cell.header())
        if request := cell.request(writer.stored):
            writer.append("request", **request)
        if not seconds:
            return
        try:
            _measure(cell, truth, writer, seconds, progress)
        except OutOfTimeError:
            cause = f"its budget of {cell.budget:g} s ran out"
            writer.append("stop", status="partial", cause=cause, budget=cell.budget)
        except StorageError:
            raise
        except Exception as error:
            writer.append("stop", status="failed", cause=cause_of(error))


def cause_of(error: BaseException) -> str:
    """One line for the record. Ctrl-C inside compiled code arrives wrapped in another error, and is raised again."""
    link: BaseException | None = error
    while link is not None:
        if isinstance(link, KeyboardInterrupt):
            raise link
        link = link.__cause__ or link.__context__
    text = " ".join(str(error).split())
    return text if isinstance(error, BisperError) else f"{type(error).__name__}: {text}"


def _measure(cell: Cell, truth: Truth, writer: CellWriter, seconds: float, progress: bool) -> None:
    if isinstance(truth, str):
        raise BisperError(f"no ground truth: {truth}")
    pairs = cell.workload.pairs.nodes(cell.workload.graph).tolist()
    first = len(writer.stored.rows)
    with (
        running_cell() as cells_beside,
        tqdm(desc=str(cell), total=len(pairs), initial=first, leave=False, disable=None if progress else True) as bar,
    ):
        prepared = _prepare(cell, writer)
        with threadpool_limits(1):
            with suppress(OutOfTimeError), time_limit(_WARM_UP_SECONDS):
                prepared.query(pairs[first][0], pairs[first][1], cell.query_seed(first))
            for place in range(first, len(pairs)):
                if seconds <= 0:
                    raise OutOfTimeError
                beside = cells_beside()
                answer, taken = _timed_query(prepared, pairs[place], cell.query_seed(place), seconds)
                seconds -= taken
                writer.append(
                    "query",
                    estimate=float(answer.value),
                    truth=truth[place],
                    error_bound=float(answer.error_bound),
                    seconds=taken,
                    edges_pushed=int(answer.edges_pushed),
                    walk_steps=int(answer.walk_steps),
                    host=provenance()["host"],
                    cells_beside=max(beside, cells_beside()),
                )
                bar.update()


def _prepare(cell: Cell, writer: CellWriter) -> Prepared:
    algorithm, graph = cell.method.algorithm(), cell.workload.graph
    compiling = TimingListener()
    with install_listener(_COMPILER, compiling):
        start = time.perf_counter()
        prepared = algorithm.prepare(graph)
        seconds = time.perf_counter() - start - (compiling.duration if compiling.done else 0)
    index = getattr(prepared, "index_cost", None)
    writer.append(
        "attempt",
        **provenance(),
        prepare_seconds=seconds,
        index_seconds=float(index.seconds) if index else None,
        index_bytes=int(index.bytes) if index else None,
    )
    return prepared


def _timed_query(prepared: Prepared, pair: list[int], seed: int, limit: float) -> tuple[Answer, float]:
    """A query during which numba compiled or loaded code is timed again."""
    s, t = pair
    for _ in range(_MOST_TIMINGS):
        answer = None
        with install_recorder(_COMPILER) as compiling, suppress(OutOfTimeError), time_limit(limit):
            start = time.perf_counter()
            answer = prepared.query(s, t, seed)
            seconds = time.perf_counter() - start
        if not compiling.buffer:
            break
    if answer is None:
        raise OutOfTimeError
    if math.isnan(answer.value):
        raise BisperError("the estimate is NaN")
    return answer, seconds
