"""Measure one cell: prepare it, then time and store its queries, a block at a time."""

import logging
from collections.abc import Callable

from bisper.deadline import OutOfTimeError
from bisper.errors import BisperError
from experiments.planning.cells import Cell
from experiments.results.store import CellWriter
from experiments.running.machine import provenance
from experiments.running.timing import Query, Timed, prepared_for_timing
from experiments.running.truths import Truths

Truth = Truths | str  # or why there are none

_WARM_UP_SECONDS = 0.02
_MOST_WARM_UPS = 4
_COLD_IS_HARMLESS_SECONDS = 0.2  # filling every cache takes about a hundredth of this

_log = logging.getLogger(__name__)


class Measurement:
    """What is left of a cell, for as long as this process holds its file."""

    def __init__(self, cell: Cell, truth: Truth, writer: CellWriter, seconds: float) -> None:
        self.cell, self.truth, self._writer = cell, truth, writer
        self.seconds_left = seconds
        self._pairs = cell.workload.pairs.nodes(cell.workload.graph).tolist()
        self._times = writer.stored.wall_times
        self._timed: Timed | None = None

    @property
    def place(self) -> int:
        """Of the next pair."""
        return len(self._times)

    @property
    def complete(self) -> bool:
        return self.place == len(self._pairs)

    @property
    def bytes_elsewhere(self) -> int:
        """The memory that the cell holds in other processes."""
        return self._timed.bytes_elsewhere if self._timed else 0

    def prepare(self) -> None:
        """Prepare the method and ask one untimed query. That is the cell's first turn."""
        if isinstance(self.truth, str):
            raise BisperError(f"the ground truth could not be computed: {self.truth}")
        self._truths, cell = self.truth, self.cell
        if (code_hash := cell.method.current_code_hash()) != cell.method.code_hash:
            _log.warning("A file of %s has changed since this run began. The next run measures it again.", cell)
        log = cell.store.program_log(cell.key)
        timed = self._timed = prepared_for_timing(cell.method, cell.workload.graph, log, cell.prepare_budget)
        index = getattr(timed.prepared, "index_cost", None)
        self._writer.append(
            "attempt",
            **provenance(),
            **cell.checkout,
            code_hash=code_hash,
            prepare_seconds=timed.prepare_seconds,
            index_seconds=float(index.seconds) if index else None,
            index_bytes=int(index.bytes) if index else None,
            **timed.usage(),
        )
        timed.first_query(self._query(max(0, self.place - 1)), self.cell.budget)

    def begin_turn(self) -> None:
        """Repeat the last few queries, to leave the caches as a long run would. The next pair would flatter it."""
        assert self._timed
        self._timed.begin_turn()
        if self._times and self._times[-1] > _COLD_IS_HARMLESS_SECONDS:
            return
        first = max(0, self.place - _MOST_WARM_UPS)
        while first < self.place - 1 and sum(self._times[first:]) > _WARM_UP_SECONDS / 2:
            first += 1
        queries = [self._query(place) for place in range(first, max(1, self.place))]
        self._timed.warm_up(queries, _WARM_UP_SECONDS, self.seconds_left)

    def end_turn(self) -> None:
        if self._timed:
            self._timed.end_turn()

    def time_block(self, end: int, timing_round: str, cells_beside: Callable[[], int]) -> None:
        """The pairs before `end`. Raises OutOfTimeError when the budget is spent."""
        assert self._timed
        for place in range(self.place, min(end, len(self._pairs))):
            if self.seconds_left <= 0:
                raise OutOfTimeError
            beside = cells_beside()
            answer, wall_seconds, own_seconds = self._timed.query(self._query(place), self.seconds_left)
            self.seconds_left -= wall_seconds
            self._writer.append(
                "query",
                estimate=float(answer.value),
                truth=self._truths[place][0],
                truth_bound=self._truths[place][1],
                error_bound=float(answer.error_bound),
                seconds=wall_seconds if own_seconds is None else own_seconds,
                **({} if own_seconds is None else {"wall_seconds": wall_seconds}),
                edges_pushed=int(answer.edges_pushed),
                walk_steps=int(answer.walk_steps),
                host=provenance()["host"],
                cells_beside=max(beside, cells_beside()),
                timing_round=timing_round,
            )
            self._times.append(wall_seconds)

    def stop(self, error: Exception) -> None:
        """Record why the cell ends early."""
        if isinstance(error, OutOfTimeError):
            cause = ": ".join(filter(None, [f"its budget of {self.cell.budget:g} s ran out", str(error)]))
            self._writer.append("stop", status="partial", cause=cause, budget=self.cell.budget)
        else:
            self._writer.append("stop", status="failed", cause=cause_of(error))

    def release(self) -> None:
        """Record what the method has used, and then free its memory or end its process."""
        if (timed := self._timed) is None:
            return
        self._timed = None
        try:
            if self._writer.is_sound:
                self._writer.append("usage", **timed.usage())
        finally:
            timed.close()

    def _query(self, place: int) -> Query:
        s, t = self._pairs[place]
        return s, t, self.cell.query_seed(place)


def cause_of(error: BaseException) -> str:
    """One line for the record. Ctrl-C inside compiled code arrives wrapped in another error, and is raised again."""
    link: BaseException | None = error
    while link is not None:
        if isinstance(link, KeyboardInterrupt):
            raise link
        link = link.__cause__ or link.__context__
    text = " ".join(str(error).split())
    return text if isinstance(error, BisperError) else f"{type(error).__name__}: {text}"
