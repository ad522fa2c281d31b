"""Ground truth by power iteration, as in the paper, and the check of the solver's truth against it."""

import logging
from contextlib import closing

import numpy as np

from bisper.algorithm import Length
from bisper.errors import BisperError
from bisper.graph import Graph
from bisper.graph.components import component_of_node
from bisper.graph.network import network_of
from bisper.parameters import walk_length
from bisper.series.mixing import mixings_of
from bisper.series.rounding import series_rounding
from bisper.series.spectrum import SlowMixingError, automatic_length
from bisper.series.truncation import Truncation
from groundtruth.certified import by_solver, certified_truth
from groundtruth.power_iteration import by_power_iteration
from groundtruth.store import Batches, Found, Pair, TruthFile, ascending

FORMAT_VERSION = 2
TRUTH_EPS = 1e-17  # for conductances up to 1, and finer in proportion above
_UNCOMPENSATED_VERSION = 1  # the same arrays, from sums whose rounding grew with the degree
_LARGEST_HARMLESS_DEGREE = 2000
_MOST_POWER_WORK = 2e10  # L times the size of the graph: about ten seconds a batch
_MOST_LENGTH = 1e6  # beyond it, rounding in the series passes the solver's certified error

_log = logging.getLogger("bisper")


def ground_truth(
    graph: Graph, pairs: np.ndarray, length: Length, *, threads: int | None = None, progress: bool = False
) -> np.ndarray:
    """Return R_length for each pair of node numbers, or R itself for the length "auto". No pair is computed twice."""
    length = walk_length("length", length)
    file, wanted = TruthFile(graph, str(length), FORMAT_VERSION), ascending(pairs)
    with file.claiming(wanted):
        known = file.read()
        known |= _from_first_version(file, set(wanted) - known.keys())
        return file.complete(known, wanted, lambda missing: _compute(graph, missing, length, threads), progress)[:, 0]


def check_certified_truth(graph: Graph, pairs: np.ndarray) -> float:
    """Return the largest difference from power iteration. One that the two allowances do not cover is an error."""
    if _too_slow(graph, ascending(pairs)):
        raise BisperError("power iteration is too slow to check the truth on this graph. Take it out of check_truth.")
    (values, bounds), sums = certified_truth(graph, pairs).T, ground_truth(graph, pairs, "auto")
    truncation, largest = _truncation(graph, "auto"), 0.0
    for pair, value, bound, total in zip(
        ascending(pairs), values.tolist(), bounds.tolist(), sums.tolist(), strict=True
    ):
        if value == total:
            continue
        length = 0 if truncation.trivial_value(*pair) is not None else truncation.length_and_correction(*pair)[0]
        size = max(min(value, total), network_of(graph).inverse_degrees[list(pair)].sum())
        if not abs(value - total) <= bound + truncation.eps + series_rounding(size, length):
            raise BisperError(
                f"the solver gives {value!r} and power iteration {total!r} for one pair, which differ by more than "
                "their error bounds allow. Delete truths/ in the cache folder, and report a bug if it happens again."
            )
        largest = max(largest, abs(value - total))
    return largest


def _from_first_version(file: TruthFile, wanted: set[Pair]) -> Found:
    """Return the wanted values that such a file holds, if they can be trusted."""
    if not wanted:
        return {}
    stored = TruthFile(file.graph, file.kind, _UNCOMPENSATED_VERSION).read()
    found = {pair: row for pair, row in stored.items() if pair in wanted}
    if found and (degree := network_of(file.graph).longest_row) > _LARGEST_HARMLESS_DEGREE:
        _log.warning(
            "The ground truth that release 0.1.0 stored loses digits on a graph with a node of degree %d, "
            "so it is computed again, once. Existing results are not changed.",
            degree,
        )
        return {}
    return found


def _compute(graph: Graph, pairs: list[Pair], length: Length, threads: int | None) -> Batches:
    if slow := _too_slow(graph, pairs) if length == "auto" else set():
        _log.warning("Power iteration to convergence is too slow on this graph, so the truth comes from the solver.")
        with closing(by_solver(graph, sorted(slow), threads)) as solved:
            yield from ({pair: row[:1] for pair, row in batch.items()} for batch in solved)
    if loops := [(s, t) for s, t in pairs if s == t]:
        yield dict.fromkeys(loops, (0.0,))
    if others := [(s, t) for s, t in pairs if s != t and (s, t) not in slow]:
        with closing(by_power_iteration(graph, _truncation(graph, length), others, threads)) as summed:
            for batch in summed:
                yield {pair: (value,) for pair, value in batch.items()}


def _truncation(graph: Graph, length: Length) -> Truncation:
    return Truncation(graph, length, TRUTH_EPS / max(1.0, network_of(graph).heaviest))


def _too_slow(graph: Graph, pairs: list[Pair]) -> set[Pair]:
    component = component_of_node(graph).item
    return {(s, t) for s, t in pairs if s != t and component(s) == component(t) and not _is_practical(graph, s)}


def _is_practical(graph: Graph, node: int) -> bool:
    """Return whether the series converges soon enough on the node's component."""
    try:
        length = automatic_length(mixings_of(graph).around(node).radius, 1, 1, TRUTH_EPS)
    except SlowMixingError:
        return False
    return length <= _MOST_LENGTH and length * network_of(graph).product_work <= _MOST_POWER_WORK
