"""What happens around numba's compiler: the user hears of it once, and Ctrl-C is not lost in it.

llvmlite calls back into Python from C, where an exception is printed and dropped. So a signal whose handler would
raise one is held back, and is delivered between two of the compiler's passes, or when it has finished.
"""

import logging
import signal
import threading
from collections.abc import Callable
from functools import wraps
from types import FrameType
from typing import Any

from numba.core import event

_SIGNALS = [
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGALRM", "SIGUSR1", "SIGUSR2", "SIGXCPU")
    if hasattr(signal, name)
]

_log = logging.getLogger("bisper")
_state = threading.local()


class _Attendant(event.Listener):
    """Listens to the compiler's passes, which run only if the code is not in the cache."""

    has_announced = False

    def __init__(self) -> None:
        self._thread, self._held = threading.current_thread(), list[int]()
        is_main = self._thread is threading.main_thread()
        self._handlers = {n: handler for n in _SIGNALS if is_main and callable(handler := signal.getsignal(n))}

    def __enter__(self) -> None:
        for number in self._handlers:
            signal.signal(number, self._hold)
        event.register("numba:run_pass", self)

    def __exit__(self, *_: object) -> None:
        event.unregister("numba:run_pass", self)
        for number, handler in self._handlers.items():
            signal.signal(number, handler)
        self._deliver()

    def on_start(self, _: event.Event) -> None:
        if threading.current_thread() is self._thread:
            if not _Attendant.has_announced:
                _Attendant.has_announced = True
                _log.warning("compiling kernels for this machine. It takes up to a minute, and later runs reuse them.")
            self._deliver()

    def on_end(self, _: event.Event) -> None:
        pass

    def _hold(self, number: int, _: FrameType | None) -> None:
        self._held.append(number)

    def _deliver(self) -> None:
        while self._held:
            number = self._held.pop(0)
            self._handlers[number](number, None)


def attended(compile_kernel: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap a dispatcher's `compile`. A kernel's callees are compiled inside it, and need no attendant of their own."""

    @wraps(compile_kernel)
    def compile_attended(*arguments: Any) -> Any:
        if getattr(_state, "is_compiling", False):
            return compile_kernel(*arguments)
        _state.is_compiling = True
        try:
            with _Attendant():
                return compile_kernel(*arguments)
        finally:
            _state.is_compiling = False

    return compile_attended
