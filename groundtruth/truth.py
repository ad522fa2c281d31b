"""Ground truth, stored by the graph's content and the pair as soon as each batch is done."""

import hashlib
import logging
import math
import time
from collections.abc import Generator, Iterator, Sequence

import numpy as np
from tqdm import tqdm

from bisper.accuracy import Accuracy
from bisper.algorithm import Length
from bisper.errors import PrecisionError
from bisper.graph import Graph
from bisper.graph.components import component_of_node
from bisper.graph.network import network_of
from bisper.kernels.lanes import LANES
from bisper.parameters import walk_length
from bisper.series.mixing import mixings_of
from bisper.series.spectrum import SlowMixingError, automatic_length
from bisper.series.truncation import Truncation
from bisper.solver import Solver
from bisper.solver.refinement import meets
from bisper.system.stored_arrays import Entry, cache_entry
from bisper.system.threads import batches_of, in_threads, thread_count
from groundtruth.power_iteration import Pair, by_power_iteration

Batches = Generator[dict[Pair, float], None, None]

FORMAT_VERSION = 2
TRUTH_EPS = 1e-17  # for conductances up to 1, and finer in proportion above
_UNCOMPENSATED_VERSION = 1  # the same arrays, from sums whose rounding grew with the degree
_LARGEST_HARMLESS_DEGREE = 2000
_MOST_POWER_WORK = 2e10  # L times the size of the graph: about ten seconds a batch
_MOST_LENGTH = 1e6  # beyond it, rounding in the series passes the solver's certified error
_SOLVER_AIM, _SOLVER_LEAST = Accuracy(rtol=1e-13), Accuracy(rtol=1e-7)
_SECONDS_BETWEEN_SAVES = 1.0

_log = logging.getLogger("bisper")


def ground_truth(
    graph: Graph, pairs: np.ndarray, length: Length, *, threads: int | None = None, progress: bool = False
) -> np.ndarray:
    """R_length for each pair of node numbers, or R itself for the length "auto". No pair is computed twice."""
    length = walk_length("length", length)
    wanted = [(s, t) for s, t in np.sort(np.asarray(pairs, dtype=np.int64).reshape(-1, 2), axis=1).tolist()]
    name = f"truths/{graph.digest}-{length}"
    # Processes that want the same pairs wait for one another. Those with other pairs, such as a cluster's, do not.
    with cache_entry(f"{name}-{hashlib.sha256(repr(wanted).encode()).hexdigest()[:8]}", FORMAT_VERSION):
        known = _merge(name, graph, {})
        known |= _from_first_version(name, graph, set(wanted) - known.keys())
        if missing := sorted(set(wanted) - known.keys()):
            with tqdm(total=len(missing), desc="ground truth", unit="pair", disable=not progress) as bar:
                known |= _gather(_compute(graph, missing, length, threads), name, graph, bar)
    return np.array([known[pair] for pair in wanted])


def _read(entry: Entry, graph: Graph) -> dict[Pair, float]:
    if not (stored := entry.read()):
        return {}
    pairs = np.sort(graph.node_of_rank[stored["ranks"]], axis=1).tolist()
    return {(s, t): value for (s, t), value in zip(pairs, stored["values"].tolist(), strict=True)}


def _from_first_version(name: str, graph: Graph, wanted: set[Pair]) -> dict[Pair, float]:
    """The wanted values that such a file holds, if they can be trusted."""
    if not wanted:
        return {}
    with cache_entry(name, _UNCOMPENSATED_VERSION) as entry:
        found = {pair: value for pair, value in _read(entry, graph).items() if pair in wanted}
    if found and (degree := network_of(graph).longest_row) > _LARGEST_HARMLESS_DEGREE:
        _log.warning(
            "The ground truth that release 0.1.0 stored loses digits beside a node of degree %d, "
            "so it is computed again, once. Stored results keep the truth that they have.",
            degree,
        )
        return {}
    return found


def _merge(name: str, graph: Graph, new: dict[Pair, float]) -> dict[Pair, float]:
    """Add values to the stored ones, and return them all."""
    with cache_entry(name, FORMAT_VERSION) as entry:
        known = new | _read(entry, graph)
        if new:
            entry.write({"ranks": graph.rank_of_node[np.array(list(known))], "values": list(known.values())})
    return known


def _gather(batches: Batches, name: str, graph: Graph, bar: tqdm) -> dict[Pair, float]:
    new: dict[Pair, float] = {}
    saved = -math.inf
    try:
        for batch in batches:
            new.update(batch)
            bar.update(len(batch))
            if time.monotonic() > saved + _SECONDS_BETWEEN_SAVES:
                _merge(name, graph, new)
                saved = time.monotonic()
    finally:
        _merge(name, graph, new)
        batches.close()
    return new


def _compute(graph: Graph, pairs: list[Pair], length: Length, threads: int | None) -> Batches:
    network, slow = network_of(graph), set()
    if length == "auto":
        component = component_of_node(graph).item
        slow = {(s, t) for s, t in pairs if s != t and component(s) == component(t) and not _is_practical(graph, s)}
    if slow:
        _log.warning("Power iteration to convergence is too slow on this graph, so the truth comes from the solver.")
        yield from _by_solver(graph, sorted(slow), threads)
    if loops := {(s, t): 0.0 for s, t in pairs if s == t}:
        yield loops
    if others := [pair for pair in pairs if pair not in slow and pair not in loops]:
        truncation = Truncation(graph, length, TRUTH_EPS / max(1.0, network.heaviest))
        yield from by_power_iteration(graph, truncation, others, threads)


def _is_practical(graph: Graph, node: int) -> bool:
    """Whether the series converges soon enough on the node's component."""
    try:
        length = automatic_length(mixings_of(graph).around(node).radius, 1, 1, TRUTH_EPS)
    except SlowMixingError:
        return False
    return length <= _MOST_LENGTH and length * network_of(graph).product_work <= _MOST_POWER_WORK


def _by_solver(graph: Graph, pairs: list[Pair], threads: int | None) -> Iterator[dict[Pair, float]]:
    """With as many digits as can be certified."""
    solver = Solver(expected_pairs=len(pairs)).prepare(graph)

    def run(batch: Sequence[Pair]) -> dict[Pair, float]:
        answers = solver.closest(batch, _SOLVER_AIM)
        if not all(meets(answer, _SOLVER_LEAST) for answer in answers):
            raise PrecisionError("double precision cannot certify a ground truth on this graph. Give a fixed length.")
        return {pair: answer.value for pair, answer in zip(batch, answers, strict=True)}

    return in_threads(run, batches_of(pairs, LANES), min(thread_count(threads), solver.most_threads))
