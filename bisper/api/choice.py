"""The choice of method for a list of pairs. `auto` takes whichever is fastest for this graph, length and accuracy.

It compares counted work and never the clock, so the same calls always get the same methods.
"""

from dataclasses import replace

import numpy as np

from bisper.api.estimates import Estimates, estimates_of
from bisper.api.series import by_series
from bisper.graph import Graph
from bisper.measures.resistances import pair_resistances
from bisper.request import Request
from bisper.sketched.forecast import forecast_for
from bisper.sketched.pairs import sketched_pushes
from bisper.sketched.samples import PLANNED_SOLVES, SAMPLES, sketch_for
from bisper.solver.cache import dense_inverse_for, factorization_for
from bisper.solver.pairs import QuickMethod
from bisper.solver.planning import Need
from bisper.system.memory import require_free_memory
from bisper.system.progress import showing_progress

_MOST_PAIRS_WITHOUT_SKETCH = 100  # `auto` keeps the bounds of so few certain, whatever that costs
_BYTES_PER_PAIR, _BYTES_PER_SERIES_PAIR = 100, 600
_FEWEST_PAIRS_TO_CHECK = 100_000
_SHARED_SKETCH = ". The pairs share one sketch, so their misses tend to come together"


def answer_pairs(graph: Graph, pairs: np.ndarray, request: Request) -> Estimates:
    """Answer pairs of node numbers."""
    if len(pairs) >= _FEWEST_PAIRS_TO_CHECK:
        size = len(pairs) * (_BYTES_PER_PAIR if request.allows_solver else _BYTES_PER_SERIES_PAIR)
        require_free_memory(size, f"{len(pairs):,} pairs", "Ask for fewer at a time.")
    with showing_progress(len(pairs), request.progress):
        if not request.allows_solver:
            return by_series(graph, pairs, request)
        found = estimates_of(pair_resistances(graph, pairs, request, _sketched(graph, pairs, request)), request)
    return found if found.certain.all() else replace(found, method="sketch", note=found.note + _SHARED_SKETCH)


def _sketched(graph: Graph, pairs: np.ndarray, request: Request) -> list[QuickMethod] | None:
    """Return the pushes with a sketch, or None to leave all to the solver."""
    is_asked_for = request.method == "sketch" and len(pairs) > 0
    is_allowed = request.method == "auto" and len(pairs) > _MOST_PAIRS_WITHOUT_SKETCH
    if not (is_asked_for or is_allowed) or request.accuracy.is_default or dense_inverse_for(graph):
        return None
    factorization, size = factorization_for(graph, Need(PLANNED_SOLVES), request.threads), SAMPLES
    if not (factorization.is_complete or is_asked_for):
        if (forecast := forecast_for(factorization, pairs, request)) is None:
            return None
        # The solver's own planning finds out whether a complete factor would cost less still.
        factorization, size = factorization_for(graph, Need(forecast.solves), request.threads), forecast.samples
    if factorization.is_complete:
        return None
    sketch = sketch_for(factorization, request.seed, request.threads, size)
    return [sketched_pushes(factorization, sketch, request.accuracy, request.p_f)]
