"""Work on all cores. Kernels release the GIL, so threads serve, and they share one copy of the graph."""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from bisper.deadline import Deadline
from bisper.parameters import whole

Item = TypeVar("Item")
Result = TypeVar("Result")


def thread_count(requested: int | None) -> int:
    """The number asked for, or else every core that this process may use."""
    if requested is not None:
        return whole("threads", requested)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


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
