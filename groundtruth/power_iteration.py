"""Ground truth by power iteration: batches of pairs in vector lanes, on all cores, cached as they finish."""

import threading
from collections.abc import Iterator

import numpy as np
from joblib import Parallel, delayed
from tqdm import tqdm

from bisper.algorithm import Length
from bisper.deadline import refuse_days_of_work
from bisper.graph import Graph
from bisper.moments import Recurrence
from bisper.network import network_of
from bisper.parameters import walk_length
from bisper.resources import thread_count
from bisper.stored_arrays import cache_entry
from bisper.truncation import Truncation

FORMAT_VERSION = 1
TRUTH_EPS = 1e-17
LANES = 8  # one cache line per node

Pair = tuple[int, int]


def ground_truth(
    graph: Graph, pairs: np.ndarray, length: Length, *, threads: int | None = None, progress: bool = False
) -> np.ndarray:
    """R_length for each pair of node numbers, or R itself for the length "auto".

    Values are stored by the graph's content and the pair, so no pair is computed twice, even after an interruption.
    """
    walk_length("length", length)
    pairs = np.asarray(pairs, dtype=np.int64).reshape(-1, 2)
    keys = [(s, t) for s, t in np.sort(graph.rank_of_node[pairs], axis=1).tolist()]
    with cache_entry(f"truths/{graph.digest}-{length}", FORMAT_VERSION) as entry:
        stored = entry.read()
        known = dict(zip(map(tuple, stored["ranks"].tolist()), stored["values"], strict=True)) if stored else {}
        missing = sorted(set(keys) - known.keys())
        with tqdm(total=len(missing), desc="ground truth", unit="pair", disable=not (progress and missing)) as bar:
            for batch in _compute(graph, missing, length, thread_count(threads)) if missing else ():
                known.update(batch)
                entry.write({"ranks": np.array(list(known), dtype=np.uint32), "values": list(known.values())})
                bar.update(len(batch))
    return np.array([known[key] for key in keys])


def _compute(graph: Graph, keys: list[Pair], length: Length, threads: int) -> Iterator[dict[Pair, float]]:
    network, truncation = network_of(graph), Truncation(graph, length, TRUTH_EPS)
    nodes = {key: graph.node_of_rank[list(key)].tolist() for key in keys}
    trivial = {key: value for key in keys if (value := truncation.trivial_value(*nodes[key])) is not None}
    plans = {key: truncation.length_and_correction(*nodes[key]) for key in keys if key not in trivial}
    if trivial:
        yield trivial
    # Pairs of like length share a batch.
    waiting = sorted(plans, key=plans.__getitem__, reverse=True)
    batches = [waiting[start : start + LANES] for start in range(0, len(waiting), LANES)]
    work = sum(plans[batch[0]][0] for batch in batches) * network.product_work / threads
    refuse_days_of_work(work, "the ground truth", "Give a shorter length or fewer pairs.")
    workspaces = threading.local()

    def run(batch: list[Pair]) -> dict[Pair, float]:
        if not hasattr(workspaces, "recurrence"):
            workspaces.recurrence = Recurrence(network, LANES)
        lengths, corrections = np.array([plans[key] for key in batch]).T
        sums = workspaces.recurrence.power_sums(np.array([nodes[key] for key in batch]), lengths.astype(np.int64))
        return dict(zip(batch, (sums + corrections).tolist(), strict=True))

    yield from Parallel(threads, backend="threading", return_as="generator_unordered")(map(delayed(run), batches))
