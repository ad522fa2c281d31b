"""Time limits for long queries. A kernel cannot be interrupted, so methods call `checkpoint` between short ones."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# Edge visits or walk steps in one kernel call: a fraction of a second on any graph.
WORK_PER_CALL = 1 << 24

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
