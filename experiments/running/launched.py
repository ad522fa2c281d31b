"""Inside a launched job, whose usual end is its time limit.

Shortly before the limit the launcher sends a signal. Its handler requeues the job or raises an error, wherever the job
happens to be, and that would pass for the failure of a cell. So the job first stops as it does for Ctrl-C, which leaves
partial cells and a partial truth, and only then calls that handler.
"""

import logging
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from types import FrameType

from experiments.planning.cells import Cell
from experiments.running.runner import require_same_code, run_unfinished, summarise
from experiments.running.workers import Sequential

_WARNING_SIGNALS = ("SIGUSR1", "SIGUSR2", "SIGXCPU")


def run_launched(cells: list[Cell]) -> str | None:
    """Returns why the job ended early, if it did."""
    logging.basicConfig(format="%(asctime)s %(message)s")
    for name in ("bisper", "experiments"):
        logging.getLogger(name).setLevel(logging.INFO)
    with _warnings_as_interrupts() as put_off:
        try:
            require_same_code(cells)
            run_unfinished(cells, Sequential())
            summarise(cells)  # the process that launched this one may be gone
            return None
        except BaseException:
            if not put_off:
                raise
    with suppress(Exception):  # by which it says that the job is not requeued
        put_off[0]()
    return "a job reached its time limit"


@contextmanager
def _warnings_as_interrupts() -> Iterator[list[Callable[[], object]]]:
    """Yields the calls of the launcher's handlers that are still to be made."""
    put_off: list[Callable[[], object]] = []
    numbers = [getattr(signal, name) for name in _WARNING_SIGNALS if hasattr(signal, name)]
    in_main_thread = threading.current_thread() is threading.main_thread()
    handlers = {n: handler for n in numbers if in_main_thread and callable(handler := signal.getsignal(n))}

    def interrupt(number: int, _: FrameType | None) -> None:
        put_off.append(partial(handlers[number], number, None))
        if len(put_off) == 1:  # a second must not break off the saving
            raise KeyboardInterrupt

    for number in handlers:
        signal.signal(number, interrupt)
    try:
        yield put_off
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
