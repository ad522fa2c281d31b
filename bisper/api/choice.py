"""The method `auto`: whichever is fastest for this graph, length, eps and number of pairs.

It compares counted work and never the clock, so the same request always gets the same method.
"""

from collections.abc import Sequence

from bisper.algorithm import Answer, Query
from bisper.errors import BisperError
from bisper.graph import Graph
from bisper.graph.network import network_of
from bisper.solver.queries import SolverQueries
from bisper.tuned import BiSPER

_EIGENVALUE_IN_SOLVES = 100
_SOLVER_EDGE, _BISPER_EDGE, _WALK_STEP = 0.5, 1.0, 3.0  # relative costs, in batches
_TRIAL_PAIRS = 4


def sampling_beats(solver: SolverQueries, graph: Graph, bisper: BiSPER, queries: Sequence[Query]) -> bool:
    """Whether BiSPER, with the eigenvalue that it needs first, would finish the untruncated queries sooner."""
    if solver.is_direct or len(queries) <= _EIGENVALUE_IN_SOLVES:
        return False
    trial = queries[:: len(queries) // _TRIAL_PAIRS][:_TRIAL_PAIRS]
    edges = sum(answer.edges_pushed for answer in solver.query_all(trial))
    products = max(1, edges // (len(trial) * len(network_of(graph).neighbours)))
    to_beat = _SOLVER_EDGE * edges * (1 - _EIGENVALUE_IN_SOLVES / len(queries))
    try:
        # No series converges faster than conjugate gradients, so a series of their length is a cheap first hurdle.
        return all(
            _cost(candidate.prepare(graph).query_all(trial)) < to_beat
            for candidate in (BiSPER(bisper.eps, bisper.p_f, products), bisper)
        )
    except BisperError:
        return False


def _cost(answers: list[Answer]) -> float:
    return sum(_BISPER_EDGE * answer.edges_pushed + _WALK_STEP * answer.walk_steps for answer in answers)
