"""Time limits for long queries. A kernel cannot be interrupted, so methods call `checkpoint` between short ones."""

import math
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from bisper.errors import BisperError

__all__ = ["checkpoint"]

# Edge visits or walk steps in one kernel call: a fraction of a second on any graph.
WORK_PER_CALL = 1 << 24
WORK_PER_DAY = 5e13


class OutOfTimeError(Exception):
    """The time limit passed inside a query. The prepared method stays usable."""


@dataclass
class Deadline:
    """A moment on the monotonic clock. One thread may bring it forward to stop others."""

    moment: float = math.inf

    @classmethod
    def inherited(cls) -> "Deadline":
        current = _deadline.get()
        return cls(current.moment) if current else cls()

    @contextmanager
    def applied(self) -> Iterator[None]:
        token = _deadline.set(self)
        try:
            yield
        finally:
            _deadline.reset(token)


_deadline: ContextVar[Deadline | None] = ContextVar("deadline", default=None)


def time_limit(seconds: float) -> AbstractContextManager[None]:
    return Deadline(time.monotonic() + seconds).applied()


def checkpoint() -> None:
    deadline = _deadline.get()
    if deadline and time.monotonic() > deadline.moment:
        raise OutOfTimeError


def refuse_days_of_work(work: float, method: str, way_out: str) -> None:
    """Stop a request of this many edge visits or walk steps before it starts, if nobody would wait for it."""
    if work > WORK_PER_DAY:
        raise BisperError(f"{method} would need about {work:.1e} steps, which would take days. {way_out}")
