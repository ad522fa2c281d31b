"""One line on standard error that says how far a long call has come."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from bisper.deadline import checkpoint

_QUIET_SECONDS = 0.5
_SECONDS_BETWEEN_LINES = 0.1
_STEPS_ONLY = "{elapsed}{postfix}"


class Progress:
    """The bar is made only once it is due, since making it takes longer than a small query."""

    def __init__(self, total: int, shown: bool) -> None:
        self._total, self._done = total, 0
        self._due = time.monotonic() + _QUIET_SECONDS if shown else float("inf")
        self._bar: Any = None

    def advance(self, count: int) -> None:
        if self._total:
            self._done = min(self._done + count, self._total)
            self.show("")

    def show(self, step: str) -> None:
        if time.monotonic() < self._due:
            return
        self._due = time.monotonic() + _SECONDS_BETWEEN_LINES  # first, so that another thread makes no second bar
        if self._bar is None:
            from tqdm import tqdm

            self._bar = tqdm(
                total=self._total, unit="pair", leave=False, bar_format=None if self._total else _STEPS_ONLY
            )
        self._bar.update(self._done - self._bar.n)
        self._bar.set_postfix_str(step)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


_progress: ContextVar[Progress | None] = ContextVar("progress", default=None)


@contextmanager
def showing_progress(total: int, shown: bool | None) -> Iterator[Progress]:
    """By default on a terminal. With a total of 0 pairs it shows the steps alone."""
    progress = Progress(total, bool(sys.stderr and sys.stderr.isatty()) if shown is None else shown)
    token = _progress.set(progress)
    try:
        yield progress
    finally:
        _progress.reset(token)
        progress.close()


def advance(pairs: int) -> None:
    """Count pairs as done."""
    if pairs and (progress := _progress.get()):
        progress.advance(pairs)


def report(step: str) -> None:
    """A checkpoint that also says what is being done."""
    checkpoint()
    if progress := _progress.get():
        progress.show(step)
