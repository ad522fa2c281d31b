"""The memory that this process may use: the machine's, less what a container, a batch system or ulimit withholds."""

import os
import re
import sys
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import psutil

from bisper.errors import BisperError
from bisper.system import cgroups

_GROUP_FILES = {
    "memory.max": "memory.current",
    "memory.high": "memory.current",
    "memory.limit_in_bytes": "memory.usage_in_bytes",
}
_ULIMITS = {"RLIMIT_AS": "vms", "RLIMIT_DATA": "data"}


class OutOfMemoryError(BisperError):
    """The work was refused, and might fit once something else has let go of its memory."""


class _Limit(NamedTuple):
    size: int
    used: Callable[[], int]


class Resident(NamedTuple):
    """A process's resident memory, in bytes."""

    now: int
    peak: int
    mapped: int  # the part of `now` that holds files


def resident_memory(pid: int | None = None) -> Resident:
    """Measure this process, or another. Only Linux tells the mapped part, or the peak of another process."""
    if sys.platform == "linux":  # where ru_maxrss starts at the parent's size
        fields = dict(re.findall(rb"(\w+):\s+(\d+) kB", Path(f"/proc/{pid or 'self'}/status").read_bytes()))
        return Resident(*(int(fields.get(name, 0)) << 10 for name in (b"VmRSS", b"VmHWM", b"RssFile")))
    usage = psutil.Process(pid).memory_info()
    if pid or os.name != "posix":
        return Resident(usage.rss, getattr(usage, "peak_wset", usage.rss), 0)
    import resource

    return Resident(usage.rss, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, 0)


def memory_limit() -> int:
    return min([psutil.virtual_memory().total, *(limit.size for limit in _limits())])


def free_memory() -> int:
    return max(0, min([psutil.virtual_memory().available, *(limit.size - limit.used() for limit in _limits())]))


def require_free_memory(size: float, purpose: str, way_out: str) -> None:
    available = free_memory()
    if size > available:
        needed, free = size / 2**30, available / 2**30
        raise OutOfMemoryError(
            f"{purpose} would take {needed:.1f} GiB of memory, and {free:.1f} GiB are free. {way_out}"
        )


def claimed_memory() -> int:
    """What this process has allocated. Where the system tells, that includes arrays which are not yet written to."""
    usage = psutil.Process().memory_info()
    return getattr(usage, "data", None) or getattr(usage, "private", usage.rss)


def _limits() -> list[_Limit]:
    return [*_group_limits(), *_ulimits(), *_slurm_limits()]


@cache
def _group_limits() -> list[_Limit]:
    machine = psutil.virtual_memory().total
    return [
        _Limit(size, partial(_used_by_group, folder / usage))
        for folder in cgroups.groups("memory")
        for limit, usage in _GROUP_FILES.items()
        for size in cgroups.numbers(folder / limit)
        if size < machine
    ]


def _used_by_group(usage: Path) -> int:
    """Cached files count as used, though the system drops them on demand."""
    counts = cgroups.statistics(usage.with_name("memory.stat"))
    cached = sum(counts.get(f"total_{name}", counts.get(name, 0)) for name in ("active_file", "inactive_file"))
    return max(0, sum(cgroups.numbers(usage)) - cached)


def _ulimits() -> Iterator[_Limit]:
    if os.name != "posix":
        return
    import resource

    for name, measure in _ULIMITS.items():
        size = resource.getrlimit(getattr(resource, name))[0]
        if size != resource.RLIM_INFINITY:
            yield _Limit(size, partial(_used_by_process, measure))


def _slurm_limits() -> Iterator[_Limit]:
    """Some clusters use no control groups, and end a job that they find above its share."""
    per_node, per_core, cores = (
        int(value) if (value := os.environ.get(f"SLURM_{name}", "")).isdecimal() else 0
        for name in ("MEM_PER_NODE", "MEM_PER_CPU", "CPUS_ON_NODE")
    )
    size = (per_node or per_core * cores) << 20
    if size and all(limit.size > size for limit in _group_limits()):
        yield _Limit(size, partial(_used_by_process, "rss"))


def _used_by_process(measure: str) -> int:
    return getattr(psutil.Process().memory_info(), measure, 0)
