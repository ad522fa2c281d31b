"""Power iteration for batches of pairs in vector lanes, on all cores."""

import math
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed

import numpy as np

from bisper.deadline import Deadline, checkpoint, refuse_days_of_work
from bisper.graph import Graph
from bisper.graph.network import Network, network_of
from bisper.kernels.lanes import LANES
from bisper.series.moments import Recurrence
from bisper.series.truncation import Truncation
from bisper.system.memory import free_memory, require_free_memory
from bisper.system.threads import batches_of, thread_count
from groundtruth.store import Pair
from groundtruth.unfinished import resumed_power_sums

_MEMORY_SHARE = 0.9
_THREAD_BYTES = 80 << 20  # a stack and a heap of its own, which count under ulimit -v


def by_power_iteration(
    graph: Graph, truncation: Truncation, pairs: list[Pair], threads: int | None
) -> Generator[dict[Pair, float], None, None]:
    """Yield the pairs' values, a batch at a time."""
    network = network_of(graph)
    trivial = {pair: value for pair in pairs if (value := truncation.trivial_value(*pair)) is not None}
    plans = {pair: truncation.length_and_correction(*pair) for pair in pairs if pair not in trivial}
    lanes, threads = _lanes_and_threads(network, thread_count(threads))
    # Pairs of like length share a batch.
    batches = batches_of(sorted(plans, key=plans.__getitem__, reverse=True), lanes)
    work = sum(plans[batch[0]][0] for batch in batches) * network.product_work / threads
    refuse_days_of_work(work, "the ground truth", "Give a shorter length or fewer pairs.")
    workspaces = threading.local()

    def run(batch: Sequence[Pair]) -> dict[Pair, float]:
        if not hasattr(workspaces, "recurrence"):
            workspaces.recurrence = Recurrence(network, lanes)
        lengths, corrections = zip(*(plans[pair] for pair in batch), strict=True)
        sums = resumed_power_sums(graph, workspaces.recurrence, np.array(batch), np.array(lengths))
        return dict(zip(batch, (sums + corrections).tolist(), strict=True))

    if trivial:
        yield trivial
    yield from _as_finished(run, batches, threads)


def _lanes_and_threads(network: Network, cores: int) -> tuple[int, int]:
    """Return how many lanes and threads fit in memory. Lanes come first, since they share each pass over the graph."""

    def workspace_bytes(lanes: int) -> int:
        return (16 * lanes + 1) * network.node_count

    require_free_memory(workspace_bytes(1), "the ground truth", "Give the job more memory.")
    graph_bytes = sum(array.nbytes for array in network.csr if array is not None)
    available, lanes = int(_MEMORY_SHARE * free_memory()) - graph_bytes, LANES
    while lanes > 1 and workspace_bytes(lanes) > available:
        lanes //= 2
    return lanes, max(1, min(cores, available // (workspace_bytes(lanes) + _THREAD_BYTES)))


def _as_finished(
    run: Callable[[Sequence[Pair]], dict[Pair, float]], batches: list[Sequence[Pair]], threads: int
) -> Iterator[dict[Pair, float]]:
    """Signals go to this thread, which only waits. So the others stop at a checkpoint, and can store their state."""
    deadline = Deadline.inherited()

    def until_stopped(batch: Sequence[Pair]) -> dict[Pair, float]:
        with deadline.applied():
            checkpoint()
            return run(batch)

    pool = ThreadPoolExecutor(threads)
    try:
        for future in as_completed([pool.submit(until_stopped, batch) for batch in batches]):
            yield future.result()
    finally:
        deadline.moment = -math.inf
        pool.shutdown(cancel_futures=True)
