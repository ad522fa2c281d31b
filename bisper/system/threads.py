"""Work on all cores. Kernels release the GIL, so threads serve, and they share one copy of the graph."""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import TypeVar

from bisper.deadline import Deadline
from bisper.parameters import whole_number
from bisper.system import cgroups

Item = TypeVar("Item")
Result = TypeVar("Result")

_CORE_VARIABLES = ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "LOKY_MAX_CPU_COUNT")


def thread_count(requested: int | None) -> int:
    """The number asked for, or else every core that this process may use."""
    if requested is not None:
        return whole_number("threads", requested)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    granted = [int(value) for name in _CORE_VARIABLES if (value := os.environ.get(name, "")).isdecimal()]
    return max(1, min([cores, *granted, *_quotas()]))


@cache
def _quotas() -> list[int]:
    """In cores. `joblib.cpu_count` reads the top group's alone, and is slow to import."""
    files = ("cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
    found = ([n for name in files for n in cgroups.numbers(folder / name)] for folder in cgroups.groups("cpu"))
    return [math.ceil(pair[0] / pair[1]) for pair in found if len(pair) == 2]


def batches_of(items: Sequence[Item], size: int) -> list[Sequence[Item]]:
    return [items[start : start + size] for start in range(0, len(items), size)]


def in_threads(task: Callable[[Item], Result], items: Sequence[Item], threads: int | None = None) -> Iterator[Result]:
    """The results in order. If the caller is interrupted, the running tasks stop at their next checkpoint."""
    workers = min(thread_count(threads), len(items))
    if workers <= 1:
        yield from map(task, items)
        return
    # Imported here, since it takes longer than a whole query on a small graph.
    from joblib import Parallel, delayed

    deadline = Deadline.inherited()

    def run(item: Item) -> Result:
        with deadline.applied():
            return task(item)

    try:
        yield from Parallel(workers, backend="threading", return_as="generator")(map(delayed(run), items))
    finally:
        deadline.moment = -math.inf
