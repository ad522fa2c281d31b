"""Time limits for long queries. A kernel cannot be interrupted, so methods call `checkpoint` between short ones."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from bisper.errors import BisperError

# Edge visits or walk steps in one kernel call: a fraction of a second on any graph.
WORK_PER_CALL = 1 << 24
WORK_PER_DAY = 5e13

_deadline: ContextVar[float] = ContextVar("deadline", default=math.inf)


class OutOfTimeError(Exception):
    """The time limit passed inside a query. The prepared method stays usable."""


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    token = _deadline.set(time.monotonic() + seconds)
    try:
        yield
    finally:
        _deadline.reset(token)


def checkpoint() -> None:
    if time.monotonic() > _deadline.get():
        raise OutOfTimeError


def refuse_days_of_work(work: float, method: str, way_out: str) -> None:
    """Stop a request of this many edge visits or walk steps before it starts, if nobody would wait for it."""
    if work > WORK_PER_DAY:
        raise BisperError(f"{method} would need about {work:.1e} steps here, which takes days. {way_out}")
