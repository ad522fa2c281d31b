"""The time that a preparation takes."""

import time
from collections.abc import Callable
from typing import TypeVar

from numba.core.event import TimingListener, install_listener

COMPILER = "numba:compiler_lock"  # held while code is compiled, and while it is loaded from disk

Result = TypeVar("Result")


def timed(work: Callable[[], Result]) -> tuple[Result, float]:
    """The result, and the seconds that it took without compiling."""
    compiling = TimingListener()
    with install_listener(COMPILER, compiling):
        start = time.perf_counter()
        result = work()
        return result, time.perf_counter() - start - (compiling.duration if compiling.done else 0)
