"""The memory that one cell adds to a process in which several cells take turns.

The kernel's count of resident memory is read when a cell's turn begins and ends, and its high-water mark is reset in
between. So nothing runs during a query, and memory that C code allocates counts as well as numpy's.
"""

import ctypes
import mmap
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.event import Event, Listener, install_listener

from bisper.system.memory import Resident, resident_memory
from bisper.system.stopwatch import COMPILER


class Footprint(Listener):
    """A cell's peak memory. What numba takes while it compiles or loads code is left out."""

    def __init__(self) -> None:
        self._peak, self._held = mmap.PAGESIZE, 0  # the kernel counts whole pages, so less cannot be told
        self._start: Resident | None = None
        self._reusable_at_start = 0
        self._compiler_depth = 0

    @property
    def peak_bytes(self) -> int:
        if self._start is not None:
            self._note_peak(self._start, resident_memory())
        return self._peak

    def resume(self, *, afresh: bool = False) -> None:
        """Charge the process's growth to this cell from now on.

        With `afresh`, freed memory first goes back to the system, since the cell could otherwise reuse it unseen.
        That costs page faults later, so it is done only before untimed work.
        """
        if afresh and (library := _glibc()):
            library.malloc_trim(0)
        with suppress(OSError):
            Path("/proc/self/clear_refs").write_text("5")
        self._reusable_at_start, self._start = _reusable_bytes(), resident_memory()

    def pause(self) -> None:
        if (start := self._start) is None:
            return
        self._start, end = None, resident_memory()
        self._note_peak(start, end)
        growth = (end.now - end.mapped) - (start.now - start.mapped)
        # Memory that was freed, and that the allocator keeps for whoever asks next, is held by no cell.
        kept = _reusable_bytes() - self._reusable_at_start
        self._held += max(0, growth - max(0, kept)) if growth > 0 else min(0, growth - min(0, kept))
        self._held = max(0, self._held)

    @contextmanager
    def without_compiler(self) -> Iterator[None]:
        with install_listener(COMPILER, self):
            yield

    def on_start(self, event: Event) -> None:
        self._compiler_depth += 1
        if self._compiler_depth == 1:
            self.pause()

    def on_end(self, event: Event) -> None:
        self._compiler_depth -= 1
        if self._compiler_depth == 0:
            self.resume(afresh=True)

    def _note_peak(self, start: Resident, end: Resident) -> None:
        # Where the high-water mark cannot be reset, it tells of this cell only if it has risen.
        highest = end.peak if end.peak > start.peak else end.now
        # Mapped files are the graph itself, and libraries.
        self._peak = max(self._peak, self._held + highest - start.now - max(0, end.mapped - start.mapped))


class _MallocStatistics(ctypes.Structure):
    """glibc's `struct mallinfo2`, of which only the free bytes are read."""

    _fields_ = (("before", ctypes.c_size_t * 8), ("fordblks", ctypes.c_size_t), ("keepcost", ctypes.c_size_t))


@cache
def _glibc() -> Any:
    """Return None on other systems, and before glibc 2.33."""
    with suppress(OSError, AttributeError):
        library = ctypes.CDLL("libc.so.6")
        library.mallinfo2.restype = _MallocStatistics
        return library
    return None


def _reusable_bytes() -> int:
    return library.mallinfo2().fordblks if (library := _glibc()) else 0
