"""Tasks for the threads of the multifrontal method: independent subtrees, and the single fronts above them."""

from typing import NamedTuple

import numpy as np

from bisper.kernels.jit import kernel
from bisper.solver import costs
from bisper.solver.direct.fronts import Fronts

_TASKS_PER_THREAD = 8
_LEAST_TASK_COST = 2e6  # a smaller task gains less than a thread costs


class Task(NamedTuple):
    """The fronts from `first` to `end`: either whole subtrees with one parent, or a front whose children are tasks."""

    first: int
    end: int
    stack_size: int
    children: list[int]  # the tasks whose updates it adds in, ascending


def tasks_of(fronts: Fronts, threads: int) -> list[Task]:
    """Children come before their parents."""
    widths, boundaries = fronts.widths.astype(float), fronts.boundaries.astype(float)
    own = costs.factor_cost((widths**3 - boundaries**3) / 3, widths**2 / 2)
    largest = max(own.sum() / (_TASKS_PER_THREAD * threads), _LEAST_TASK_COST)
    if threads == 1 or own.sum() <= 2 * largest:
        return [Task(0, len(own), fronts.stack_size, [])]
    ends = np.flatnonzero(_last_fronts(fronts.parent, own, largest)) + 1
    starts = np.append(0, ends[:-1])
    # A task's stack starts empty, so its heights are those of one common stack, less the height before it.
    heights, updates = fronts.stack_heights(), fronts.update_sizes
    peaks = np.maximum.reduceat(heights, starts) - np.append(0, heights)[starts]
    tasks = [
        Task(*fields, [])
        for fields in zip(starts.tolist(), ends.tolist(), np.maximum(peaks, updates[ends - 1]).tolist(), strict=True)
    ]
    for number, parent in enumerate(fronts.parent[ends[:-1] - 1].tolist()):
        tasks[ends.searchsorted(parent, side="right")].children.append(number)
    return tasks


@kernel
def _last_fronts(parent: np.ndarray, own: np.ndarray, largest: float) -> np.ndarray:
    """Mark the last front of each task. A front whose subtree costs more than `largest` is a task of its own."""
    subtree, is_last = own.copy(), np.zeros(len(own), np.bool_)
    for front in range(len(own) - 1):
        subtree[parent[front]] += subtree[front]
    previous, gathered = -1, 0.0  # the root of the last small subtree, and the cost of its task so far
    for front in range(len(own)):
        if subtree[front] > largest:
            is_last[front], previous = True, -1
        elif subtree[parent[front]] > largest:
            joins = previous >= 0 and parent[previous] == parent[front] and gathered + subtree[front] <= largest
            if joins:
                is_last[previous] = False
            is_last[front], previous, gathered = True, front, gathered * joins + subtree[front]
    return is_last
