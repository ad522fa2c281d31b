"""A prepared method with its clocks and its memory gauge, in this process or in one of its own."""

import math
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, Protocol

from numba.core.event import install_recorder
from threadpoolctl import threadpool_limits

from bisper.algorithm import Answer, Prepared
from bisper.deadline import OutOfTimeError, time_limit
from bisper.errors import BisperError
from bisper.graph import Graph
from bisper.graph.network import network_of
from bisper.system.stopwatch import COMPILER, timed
from experiments.planning.external import Launcher
from experiments.planning.methods import Method
from experiments.results.store import Record
from experiments.running.footprint import Footprint

Query = tuple[int, int, int]  # s, t, seed

_FIRST_QUERY_SECONDS = 0.1
_MOST_TIMINGS = 4  # for a method that compiles something in every query


class Timing(NamedTuple):
    answer: Answer
    wall_seconds: float
    own_seconds: float | None = None  # where a program timed itself


class Timed(Protocol):
    """Each method takes `limit`, the seconds after which a query is given up with an OutOfTimeError."""

    prepared: Prepared
    prepare_seconds: float
    bytes_elsewhere: int  # the memory that it holds outside this process

    def first_query(self, query: Query, limit: float) -> None:
        """Answer without timing, which loads the code and grows the workspace. That begins the first turn."""

    def warm_up(self, queries: list[Query], seconds: float, limit: float) -> None:
        """Answer without timing, for about `seconds`."""

    def query(self, query: Query, limit: float) -> Timing: ...

    def begin_turn(self) -> None: ...

    def end_turn(self) -> None: ...

    def usage(self) -> Record:
        """Return the fields of a `usage` record."""

    def close(self) -> None: ...


def prepared_for_timing(method: Method, graph: Graph, log: Path | None, limit: float) -> Timed:
    """Prepare a method. `log` and `limit` apply to a program."""
    launcher = method.launcher()
    return InOwnProcess(launcher, graph, log, limit) if launcher else InThisProcess(method, graph)


class InThisProcess:
    """A method in Python, whose queries stop at a checkpoint and leave it usable."""

    bytes_elsewhere = 0

    def __init__(self, method: Method, graph: Graph) -> None:
        algorithm, self._footprint = method.algorithm(), Footprint()
        # All our methods share this layout of the graph, so the first to run is not charged for it.
        with suppress(BisperError):
            network_of(graph)
        self._footprint.resume(afresh=True)
        with self._footprint.without_compiler():
            self.prepared, self.prepare_seconds = timed(lambda: algorithm.prepare(graph))
        self._footprint.pause()

    def first_query(self, query: Query, limit: float) -> None:
        with threadpool_limits(1), self._footprint.without_compiler():
            self._footprint.resume(afresh=True)
            with suppress(OutOfTimeError), time_limit(_FIRST_QUERY_SECONDS):
                self.prepared.query(*query)

    def warm_up(self, queries: list[Query], seconds: float, limit: float) -> None:
        with self._footprint.without_compiler(), suppress(OutOfTimeError), time_limit(seconds):
            for query in queries:
                self.prepared.query(*query)

    def query(self, query: Query, limit: float) -> Timing:
        with self._footprint.without_compiler():
            return _timed_query(self.prepared, query, limit)

    def begin_turn(self) -> None:
        self._footprint.resume()

    def end_turn(self) -> None:
        self._footprint.pause()

    def usage(self) -> Record:
        return {"peak_bytes": self._footprint.peak_bytes}

    def close(self) -> None:
        self._footprint.pause()
        del self.prepared


def _timed_query(prepared: Prepared, query: Query, limit: float) -> Timing:
    """A query during which numba compiled or loaded code is timed again."""
    s, t, seed = query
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
        raise BisperError("the estimate is NaN. A method must return a number, or inf for a pair that no path joins.")
    return Timing(answer, seconds)


class InOwnProcess:
    """A program. Giving up a query ends it, so an untimed query too may take as long as the budget allows."""

    def __init__(self, launcher: Launcher, graph: Graph, log: Path | None, limit: float) -> None:
        self._process = launcher.start(graph, log, limit)
        self.prepared: Prepared = self._process
        self.prepare_seconds = self._process.startup_seconds
        self.bytes_elsewhere, self._processor_seconds_before = self._process.usage()
        self._waited = self._last_query = 0.0

    def first_query(self, query: Query, limit: float) -> None:
        self.query(query, limit)
        self.bytes_elsewhere = self._process.usage()[0]

    def warm_up(self, queries: list[Query], seconds: float, limit: float) -> None:
        # A query that is much longer than the warm-up fills the caches by itself.
        for query in queries if self._last_query < 10 * seconds else ():
            self.query(query, max(limit, 100 * seconds))

    def query(self, query: Query, limit: float) -> Timing:
        (s, t, seed), process = query, self._process
        with time_limit(limit):
            start = time.perf_counter()
            try:
                answer = process.query(s, t, seed)
            finally:
                self._last_query = time.perf_counter() - start
                self._waited += self._last_query
        return Timing(answer, self._last_query, process.own_seconds)

    def begin_turn(self) -> None:
        pass

    def end_turn(self) -> None:
        pass

    def usage(self) -> Record:
        self.bytes_elsewhere, processor_seconds = self._process.usage()
        return {
            "peak_bytes": self.bytes_elsewhere,
            "processor_seconds": processor_seconds - self._processor_seconds_before,
            "waited_seconds": self._waited,
        }

    def close(self) -> None:
        self._process.close()
