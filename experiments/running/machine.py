"""Where a measurement was made, and what else ran there."""

import os
import platform
import secrets
import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import psutil

from bisper.system.storage import cache_folder


@cache
def provenance() -> dict[str, str]:
    versions = [f"python {platform.python_version()}"]
    for package in ("bisper", "numba", "numpy", "scipy"):
        with suppress(PackageNotFoundError):
            versions.append(f"{package} {version(package)}")
    return {"host": socket.gethostname(), "cpu": _cpu(), "versions": ", ".join(versions)}


@contextmanager
def running_cell() -> Iterator[Callable[[], int]]:
    """Announce timing, and yield a function that counts the other runs on this host that time with the same cache."""
    folder = cache_folder() / "running" / socket.gethostname()
    marker = folder / f"{os.getpid()}-{secrets.token_hex(4)}"
    with suppress(OSError):  # the count is no reason to stop a run
        folder.mkdir(parents=True, exist_ok=True)
        marker.touch()
    try:
        yield lambda: sum(_is_alive(other) for other in folder.glob("[0-9]*-*") if other != marker)
    finally:
        with suppress(OSError):
            marker.unlink()


def _is_alive(marker: Path) -> bool:
    """A killed process leaves its marker behind, which is removed here."""
    if psutil.pid_exists(int(marker.name.partition("-")[0])):
        return True
    with suppress(OSError):
        marker.unlink()
    return False


def _cpu() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
