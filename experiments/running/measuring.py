"""Measure one cell: prepare it, then time and store its queries, a block at a time."""

import math
import time
from collections.abc import Callable
from contextlib import suppress

from numba.core.event import install_recorder
from threadpoolctl import threadpool_limits

from bisper.algorithm import Answer, Prepared
from bisper.deadline import OutOfTimeError, time_limit
from bisper.errors import BisperError
from bisper.system.stopwatch import COMPILER, timed
from experiments.planning.cells import Cell
from experiments.results.store import CellWriter
from experiments.running.machine import provenance
from experiments.running.truths import Truths

Truth = Truths | str  # or why there are none

_FIRST_QUERY_SECONDS = 0.1
_WARM_UP_SECONDS = 0.02
_MOST_WARM_UPS = 4
_COLD_IS_HARMLESS_SECONDS = 0.2  # filling every cache takes about a hundredth of this
_MOST_TIMINGS = 4  # for a method that compiles something in every query


class Measurement:
    """What is left of a cell, for as long as this process holds its file."""

    def __init__(self, cell: Cell, truth: Truth, writer: CellWriter, seconds: float) -> None:
        self.cell, self.truth, self._writer = cell, truth, writer
        self.seconds_left = seconds
        self._pairs = cell.workload.pairs.nodes(cell.workload.graph).tolist()
        self._times = [row["seconds"] for row in writer.stored.rows]

    @property
    def place(self) -> int:
        """Of the next pair."""
        return len(self._times)

    @property
    def complete(self) -> bool:
        return self.place == len(self._pairs)

    def prepare(self) -> None:
        """With one untimed query, which loads the code and grows the workspace."""
        if isinstance(self.truth, str):
            raise BisperError(f"no ground truth: {self.truth}")
        self._truths = self.truth
        self._prepared = _prepare(self.cell, self._writer)
        with threadpool_limits(1), suppress(OutOfTimeError), time_limit(_FIRST_QUERY_SECONDS):
            self._untimed_query(max(0, self.place - 1))

    def warm_up(self) -> None:
        """Repeat the last few queries, to leave the caches as a long run would. The next pair would flatter it."""
        if self._times and self._times[-1] > _COLD_IS_HARMLESS_SECONDS:
            return
        first = max(0, self.place - _MOST_WARM_UPS)
        while first < self.place - 1 and sum(self._times[first:]) > _WARM_UP_SECONDS / 2:
            first += 1
        with suppress(OutOfTimeError), time_limit(_WARM_UP_SECONDS):
            for place in range(first, max(1, self.place)):
                self._untimed_query(place)

    def time_block(self, end: int, timing_round: str, cells_beside: Callable[[], int]) -> None:
        """The pairs before `end`. Raises OutOfTimeError when the budget is spent."""
        for place in range(self.place, min(end, len(self._pairs))):
            if self.seconds_left <= 0:
                raise OutOfTimeError
            beside, seed = cells_beside(), self.cell.query_seed(place)
            answer, taken = _timed_query(self._prepared, self._pairs[place], seed, self.seconds_left)
            self.seconds_left -= taken
            self._writer.append(
                "query",
                estimate=float(answer.value),
                truth=self._truths[place][0],
                truth_bound=self._truths[place][1],
                error_bound=float(answer.error_bound),
                seconds=taken,
                edges_pushed=int(answer.edges_pushed),
                walk_steps=int(answer.walk_steps),
                host=provenance()["host"],
                cells_beside=max(beside, cells_beside()),
                timing_round=timing_round,
            )
            self._times.append(taken)

    def stop(self, error: Exception) -> None:
        """Record why the cell ends early."""
        if isinstance(error, OutOfTimeError):
            cause = f"its budget of {self.cell.budget:g} s ran out"
            self._writer.append("stop", status="partial", cause=cause, budget=self.cell.budget)
        else:
            self._writer.append("stop", status="failed", cause=cause_of(error))

    def release(self) -> None:
        """Let go of the preparation's memory."""
        with suppress(AttributeError):
            del self._prepared

    def _untimed_query(self, place: int) -> None:
        s, t = self._pairs[place]
        self._prepared.query(s, t, self.cell.query_seed(place))


def cause_of(error: BaseException) -> str:
    """One line for the record. Ctrl-C inside compiled code arrives wrapped in another error, and is raised again."""
    link: BaseException | None = error
    while link is not None:
        if isinstance(link, KeyboardInterrupt):
            raise link
        link = link.__cause__ or link.__context__
    text = " ".join(str(error).split())
    return text if isinstance(error, BisperError) else f"{type(error).__name__}: {text}"


def _prepare(cell: Cell, writer: CellWriter) -> Prepared:
    algorithm, graph = cell.method.algorithm(), cell.workload.graph
    prepared, seconds = timed(lambda: algorithm.prepare(graph))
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
        with install_recorder(COMPILER) as compiling, suppress(OutOfTimeError), time_limit(limit):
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
