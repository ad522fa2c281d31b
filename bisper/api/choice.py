"""The method `auto`: whichever is fastest for this graph, length, eps and number of pairs.

It compares counted work and never the clock, so the same request always gets the same method.
"""

import heapq
from collections.abc import Sequence
from dataclasses import replace

from bisper.accuracy import Accuracy
from bisper.algorithm import Answer, Query
from bisper.errors import BisperError
from bisper.graph import Graph
from bisper.graph.components import components_of
from bisper.solver.queries import SolverQueries
from bisper.tuned import BiSPER

_EIGENVALUE_IN_SOLVES = 100
_SOLVER_EDGE, _BISPER_EDGE, _WALK_STEP = 0.5, 1.0, 3.0  # relative costs, in batches
_TRIAL_PAIRS = 4


def sampling_beats(
    solver: SolverQueries, graph: Graph, bisper: BiSPER, queries: Sequence[Query], accuracy: Accuracy
) -> bool:
    """Whether BiSPER, with the eigenvalue that it needs first, would finish the untruncated queries sooner."""
    # Where plain iteration is not the solver's choice, either walks mix slowly or the graph factors.
    if accuracy.is_default or not solver.plan.jacobi_iterations:
        return False
    component = components_of(graph).of_node
    real = [query for query in queries if query[0] != query[1] and component[query[0]] == component[query[1]]]
    if len(real) <= _EIGENVALUE_IN_SOLVES:
        return False
    # The seeds are hashes of the pairs, so this is a fair sample that does not depend on their order.
    trial = heapq.nsmallest(_TRIAL_PAIRS, set(real), key=lambda query: query[::-1])
    edges = sum(answer.edges_pushed for answer in solver.closest([query[:2] for query in trial], accuracy))
    products = max(1, edges // (len(trial) * len(graph.neighbours)))
    to_beat = _SOLVER_EDGE * edges * (1 - _EIGENVALUE_IN_SOLVES / len(real))
    try:
        # No series converges faster than conjugate gradients, so a series of their length is a cheap first hurdle.
        return all(
            _cost(candidate.prepare(graph).query_all(trial, accuracy)) < to_beat
            for candidate in (replace(bisper, length=products), bisper)
        )
    except BisperError:
        return False


def _cost(answers: list[Answer]) -> float:
    return sum(_BISPER_EDGE * answer.edges_pushed + _WALK_STEP * answer.walk_steps for answer in answers)
