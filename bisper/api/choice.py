"""The choice of method for a list of pairs. `auto` takes whichever is fastest for this graph, length and accuracy.

It compares counted work and never the clock, so the same request always gets the same method.
"""

import heapq
from contextlib import suppress
from dataclasses import replace

import numpy as np

from bisper.api.estimates import Estimates, estimates_of
from bisper.api.series import by_series, queries_of
from bisper.errors import BisperError
from bisper.graph import Graph
from bisper.measures.resistances import pair_resistances
from bisper.request import Request
from bisper.solver import costs
from bisper.solver.cache import dense_inverse_for, factorization_for
from bisper.solver.pairs import Pairs
from bisper.solver.planning import Need
from bisper.system.memory import require_free_memory
from bisper.system.progress import showing_progress
from bisper.tuned import BiSPER

_TRIAL_PAIRS = 4
_MOST_PRODUCTS = 200  # for a solve: with more, walks mix so slowly that even a trial of the series is costly
_BYTES_PER_PAIR, _BYTES_PER_SERIES_PAIR = 100, 600
_FEWEST_PAIRS_TO_CHECK = 100_000


def answer_pairs(graph: Graph, pairs: np.ndarray, request: Request) -> Estimates:
    """Answer pairs of node numbers. `auto` leaves to the solver what sampling refuses."""
    if len(pairs) >= _FEWEST_PAIRS_TO_CHECK:
        size = len(pairs) * (_BYTES_PER_PAIR if request.allows_solver else _BYTES_PER_SERIES_PAIR)
        require_free_memory(size, f"{len(pairs):,} pairs", "Ask for fewer at a time.")
    with showing_progress(len(pairs), request.progress):
        if not request.allows_solver:
            return by_series(graph, pairs, request)
        if request.method == "auto" and _sampling_is_faster(graph, pairs, request):
            with suppress(BisperError):
                return by_series(graph, pairs, request)
        return estimates_of(pair_resistances(graph, pairs, request), request)


def _sampling_is_faster(graph: Graph, pairs: np.ndarray, request: Request) -> bool:
    """Whether BiSPER, with the eigenvalue that it needs first, would finish the untruncated pairs sooner."""
    if request.accuracy.is_default or len(pairs) <= costs.EIGENVALUE_IN_SOLVES or dense_inverse_for(graph):
        return False
    factorization = factorization_for(graph, Need(len(pairs)), request.threads)
    # Where plain iteration is not the solver's choice, either walks mix slowly or the graph factors.
    if not factorization.jacobi_iterations:
        return False
    ends = factorization.component[pairs]
    real = pairs[(pairs[:, 0] != pairs[:, 1]) & (ends[:, 0] == ends[:, 1])]
    if len(real) <= costs.EIGENVALUE_IN_SOLVES:
        return False
    # The seeds are hashes of the pairs, so this is a fair sample that does not depend on their order.
    trial = heapq.nsmallest(_TRIAL_PAIRS, set(queries_of(graph, real, request.seed)), key=lambda query: query[::-1])
    with showing_progress(0, shown=False):
        entries = Pairs(factorization, np.array([query[:2] for query in trial]), 1).solve(request.accuracy).work.sum()
    products = max(1, int(entries) // (len(trial) * len(graph.neighbours)))
    if products > _MOST_PRODUCTS:
        return False
    to_beat = costs.LANE_ENTRY * entries * (1 - costs.EIGENVALUE_IN_SOLVES / len(real))

    def cost(method: BiSPER) -> float:
        answers = method.prepare(graph).query_all(trial, request.accuracy)
        return sum(costs.SERIES_EDGE * answer.edges_pushed + costs.WALK_STEP * answer.walk_steps for answer in answers)

    bisper = BiSPER(p_f=request.p_f, length="auto")
    try:
        # No series converges faster than conjugate gradients, so a series of their length is a cheap first hurdle.
        return cost(replace(bisper, length=products)) < to_beat and cost(bisper) < to_beat
    except BisperError:
        return False
