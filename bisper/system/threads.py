"""Work on all cores. Kernels release the GIL, so threads serve, and they share one copy of the graph."""

import math
import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from contextvars import copy_context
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
    """Yield the results in order. Only a few tasks run ahead, so finished results do not pile up in memory."""
    workers = min(thread_count(threads), len(items))
    if workers <= 1:
        yield from map(task, items)
        return
    with _pool(workers) as submit:
        running = deque(submit(task, item) for item in items[: workers + 1])
        for item in items[workers + 1 :]:
            result = running.popleft().result()
            running.append(submit(task, item))
            yield result
        while running:
            yield running.popleft().result()


def in_dependency_order(
    task: Callable[[Item, list[Result]], Result], items: Sequence[Item], inputs: Sequence[Sequence[int]], threads: int
) -> None:
    """Run each item of a tree once its `inputs`, which are earlier items, are done. It is given their results."""
    results: dict[int, Result] = {}

    def run(number: int) -> None:
        results[number] = task(items[number], [results.pop(earlier) for earlier in inputs[number]])

    if min(threads, len(items)) <= 1:
        for number in range(len(items)):
            run(number)
        return
    consumer = {earlier: number for number, own in enumerate(inputs) for earlier in own}
    missing, lock = [len(own) for own in inputs], threading.Lock()

    def climb(number: int) -> None:
        """Whichever thread finishes an item's last input goes on with that item."""
        while True:
            run(number)
            if number not in consumer:
                return
            number = consumer[number]
            with lock:
                missing[number] -= 1
                if missing[number]:
                    return

    # Leaves with the longest way to the root go first, so that no long chain is left for one thread at the end.
    depth = [0] * len(items)
    for number in reversed(range(len(items) - 1)):
        depth[number] = depth[consumer[number]] + 1
    leaves = sorted((number for number, own in enumerate(inputs) if not own), key=lambda number: -depth[number])
    with _pool(threads) as submit:
        for future in as_completed([submit(climb, leaf) for leaf in leaves]):
            future.result()


@contextmanager
def _pool(workers: int) -> Iterator[Callable[[Callable[[Item], Result], Item], Future[Result]]]:
    """Tasks keep the caller's context. If the caller is interrupted, they stop at their next checkpoint."""
    deadline, pool = Deadline.inherited(), ThreadPoolExecutor(workers)

    def run(task: Callable[[Item], Result], item: Item) -> Result:
        with deadline.applied():
            return task(item)

    def submit(task: Callable[[Item], Result], item: Item) -> Future[Result]:
        try:
            return pool.submit(copy_context().run, run, task, item)
        except RuntimeError as cause:  # a limit on memory leaves none for a thread's stack
            raise MemoryError(str(cause)) from cause

    try:
        yield submit
    finally:
        deadline.moment = -math.inf
        pool.shutdown(cancel_futures=True)
