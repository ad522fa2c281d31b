"""What this machine can give."""

import os

import psutil

from bisper.errors import BisperError
from bisper.parameters import whole


def thread_count(requested: int | None) -> int:
    """The number asked for, or else every core that this process may use."""
    if requested is not None:
        return whole("threads", requested)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def require_memory(size: float, purpose: str, way_out: str) -> None:
    available = psutil.virtual_memory().available
    if size > available:
        raise BisperError(
            f"{purpose} would take {size / 2**30:.1f} GiB of memory, and {available / 2**30:.1f} GiB are free. {way_out}"
        )
