"""The protocol between the harness and a program: `ready`, and then a line in each direction for each query."""

import logging
import math
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from baselines.program.process import EndedError, Process, printable
from bisper.algorithm import Answer, IndexCost
from bisper.deadline import OutOfTimeError, checkpoint
from bisper.errors import BisperError

_POLL_SECONDS = 0.05
_IDLE_SECONDS = 5.0
_STRAY_LINE_SECONDS = 0.02
_FLUSH = "Make sure that it ends each line with a newline, and flushes its output."
_TO_STDERR = "Print everything else to standard error."

_log = logging.getLogger("bisper")


class ProgramQueries:
    """A program that has said `ready`. After a failure or a time limit it has been ended, and answers no more."""

    def __init__(self, arguments: Sequence[str], folder: Path, log: Path | None, limit: float) -> None:
        self.index_cost: IndexCost | None = None
        self.own_seconds: float | None = None  # of the last query, if the program timed it
        self._name, self._log, self._answers, self._is_open = Path(arguments[0]).name, log, 0, True
        self._process = Process(arguments, folder, log)
        try:
            self._accept_ready(self._receive("printed `ready`", limit))
        except BaseException:
            self._end(politely=False)
            raise
        self.startup_seconds = time.perf_counter() - self._process.start

    def query(self, s: int, t: int, seed: int) -> Answer:
        if not self._is_open:
            raise BisperError(f"{self._name} has been ended. Call prepare again to restart it.")
        request = b"%d %d %d" % (s, t, seed)
        try:
            self._refuse_stray_line(0)
            with suppress(EndedError):  # reading then tells how it ended
                self._process.write(request + b"\n")
            answer = self._answer(self._receive(f"answered `{request.decode()}`"), request)
            self._answers += 1
            if self._answers == 1:
                # A second line for each query would pass for the next answer. The first query is not timed.
                self._refuse_stray_line(_STRAY_LINE_SECONDS)
        except BaseException:
            self._end(politely=False)
            raise
        return answer

    def usage(self) -> tuple[int, float]:
        """Return the program's peak resident bytes and its processor seconds so far."""
        return self._process.usage()

    def close(self) -> None:
        self._end(politely=True)

    def _end(self, *, politely: bool) -> None:
        self._is_open = False
        self._process.close(politely=politely)

    def _receive(self, awaited: str, limit: float = math.inf) -> bytes:
        """Wait for a line. `limit` applies to `ready`, and the caller's time limit to every line."""
        start, idleness = time.monotonic(), None
        try:
            while (line := self._process.read_line(_POLL_SECONDS)) is None:
                idleness = idleness or _Idleness(self._process, self._name)
                idleness.look()
                if time.monotonic() > start + limit:
                    way_out = _FLUSH if idleness.is_likely() else ""
                    raise self._fault(
                        f"had not {awaited} after {limit:g} s",
                        f"{way_out} If it needs longer, raise prepare_budget.".strip(),
                    )
                checkpoint()
        except EndedError:
            raise self._fault(f"{self._process.ending()} before it {awaited}") from None
        except OutOfTimeError:
            way_out = (
                f"It was idle, so its answer may be waiting in a buffer. {_FLUSH}"
                if idleness and idleness.is_likely()
                else ""
            )
            raise OutOfTimeError(str(self._fault(f"had not {awaited}", way_out))) from None
        return line

    def _refuse_stray_line(self, seconds: float) -> None:
        with suppress(EndedError):
            line = self._process.read_line(seconds)
            if line is not None or (line := self._process.unfinished_line):
                raise self._fault(f"printed {_quoted(line)}, which no query asked for", _TO_STDERR)

    def _accept_ready(self, line: bytes) -> None:
        word, *fields = line.split() or [b""]
        numbers = _numbers(fields)
        if word != b"ready" or numbers is None or len(numbers) not in (0, 2) or not all(map(_is_amount, numbers)):
            raise self._fault(f"printed {_quoted(line)} in place of `ready` or `ready SECONDS BYTES`", _TO_STDERR)
        if numbers:
            self.index_cost = IndexCost(numbers[0], int(numbers[1]))

    def _answer(self, line: bytes, request: bytes) -> Answer:
        numbers, way_out = _numbers(line.split()), ""
        if not numbers or len(numbers) > 3:
            way_out = f"An answer is `value`, `value seconds` or `value seconds error_bound`. {_TO_STDERR}"
        elif math.isnan(numbers[0]):
            way_out = "The value must be a number, or inf for a pair that no path joins."
        elif not all(map(_is_amount, numbers[1:2])) or any(bound < 0 for bound in numbers[2:]):
            way_out = "The seconds must be finite, and neither they nor the error bound can be negative."
        if way_out or not numbers:
            raise self._fault(f"answered `{request.decode()}` with {_quoted(line)}", way_out)
        self.own_seconds = numbers[1] if len(numbers) > 1 else None
        return Answer(numbers[0], numbers[2] if len(numbers) > 2 else math.nan)

    def _fault(self, what: str, way_out: str = "") -> BisperError:
        sentences = [f"{self._name} {what}.", way_out]
        if last_words := self._process.last_words():
            where = f" ({self._log.parent.name}/{self._log.name})" if self._log else ""
            sentences.append(f"Its standard error{where} ends with: {last_words}")
        return BisperError(" ".join(filter(None, sentences)))


class _Idleness:
    """Tells a program that computes from one that waits, which has most likely not flushed its last line."""

    def __init__(self, process: Process, name: str) -> None:
        self._process, self._name = process, name
        self._start = time.monotonic()
        self._next_look, self._processor_seconds = self._start + _IDLE_SECONDS, process.usage()[1]

    def is_likely(self) -> bool:
        waited = time.monotonic() - self._start
        return waited > 0.5 and self._process.usage()[1] - self._processor_seconds < 0.05 * waited

    def look(self) -> None:
        """Warn once, since the wait may last a whole budget."""
        if time.monotonic() > self._next_look:
            self._next_look = math.inf
            if self.is_likely():
                _log.warning("%s has neither computed nor printed for %g s. %s", self._name, _IDLE_SECONDS, _FLUSH)


def _numbers(fields: list[bytes]) -> list[float] | None:
    try:
        return [float(field) for field in fields]
    except ValueError:
        return None


def _is_amount(number: float) -> bool:
    return 0 <= number < math.inf


def _quoted(line: bytes) -> str:
    text = printable(line)
    return f"`{text[:80]}{'...' * (len(text) > 80)}`" if text else "an empty line"
