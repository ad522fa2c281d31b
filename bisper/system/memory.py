"""What this machine can give."""

import psutil

from bisper.errors import BisperError


def free_memory() -> int:
    return psutil.virtual_memory().available


def require_free_memory(size: float, purpose: str, way_out: str) -> None:
    available = free_memory()
    if size > available:
        needed, free = size / 2**30, available / 2**30
        raise BisperError(f"{purpose} would take {needed:.1f} GiB of memory, and {free:.1f} GiB are free. {way_out}")
