"""Power iteration for batches of pairs in vector lanes, on all cores."""

import threading
from collections.abc import Iterator, Sequence

import numpy as np

from bisper.deadline import refuse_days_of_work
from bisper.graph.network import Network
from bisper.kernels.lanes import CACHE_LINE, LANES
from bisper.series.moments import Recurrence
from bisper.series.truncation import Truncation
from bisper.system.memory import free_memory, require_free_memory
from bisper.system.threads import batches_of, in_threads, thread_count

Pair = tuple[int, int]


def by_power_iteration(
    network: Network, truncation: Truncation, pairs: list[Pair], threads: int | None
) -> Iterator[dict[Pair, float]]:
    """The pairs' values, a batch at a time."""
    trivial = {pair: value for pair in pairs if (value := truncation.trivial_value(*pair)) is not None}
    plans = {pair: truncation.length_and_correction(*pair) for pair in pairs if pair not in trivial}
    # Pairs of like length share a batch.
    batches = batches_of(sorted(plans, key=plans.__getitem__, reverse=True), LANES)
    workspace_bytes = (2 * CACHE_LINE + 1) * network.node_count
    require_free_memory(workspace_bytes, "the ground truth", "Use a machine with more memory.")
    threads = max(1, min(thread_count(threads), free_memory() // workspace_bytes))
    work = sum(plans[batch[0]][0] for batch in batches) * network.product_work / threads
    refuse_days_of_work(work, "the ground truth", "Give a shorter length or fewer pairs.")
    workspaces = threading.local()

    def run(batch: Sequence[Pair]) -> dict[Pair, float]:
        if not hasattr(workspaces, "recurrence"):
            workspaces.recurrence = Recurrence(network, LANES)
        lengths, corrections = zip(*(plans[pair] for pair in batch), strict=True)
        sums = workspaces.recurrence.power_sums(np.array(batch), np.array(lengths))
        return dict(zip(batch, (sums + corrections).tolist(), strict=True))

    if trivial:
        yield trivial
    yield from in_threads(run, batches, threads)
