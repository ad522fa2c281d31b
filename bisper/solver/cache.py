"""The one cache: a Graph keeps the strongest factorization that has been made for it."""

import math
import threading
from dataclasses import dataclass, field

from bisper.graph import Graph
from bisper.graph.network import once_for_each
from bisper.solver.factorization import Factorization
from bisper.solver.inverse import dense
from bisper.solver.planning import Need, factorize

_ALL_SOLVES = 10_000  # what `prepare` plans for
_REPLANNING_RATIO = 3  # a forecast is no more accurate than this

# A plan for one solve is made in haste. After so many calls, a caller is taken to be in a loop over pairs.
_CALLS_IN_A_LOOP, _SOLVES_IN_A_LOOP = 32, 256


@dataclass
class _Kept:
    factorization: Factorization | None = None
    need: Need = field(default_factory=lambda: Need(0))  # the greatest for which it was planned
    calls: int = 0
    inverse: dense.DenseInverse | None = None
    has_tried_inverse: bool = False
    lock: threading.Lock = field(default_factory=threading.Lock)


@once_for_each
def _kept(_: Graph) -> _Kept:
    return _Kept()


def factorization_for(graph: Graph, need: Need, threads: int | None = None) -> Factorization:
    """Return the kept factorization, unless it is incomplete and was planned for much less."""
    kept = _kept(graph)
    with kept.lock:
        old, kept.calls = kept.factorization, kept.calls + 1
        if kept.need.solves <= 1 and kept.calls > _CALLS_IN_A_LOOP:
            need = need._replace(solves=max(need.solves, _SOLVES_IN_A_LOOP))
        asks_more = need.solves > _REPLANNING_RATIO * kept.need.solves or need.inverse_budget > kept.need.inverse_budget
        if old is None or (asks_more and not old.is_complete):
            need = Need(*map(max, need, kept.need))
            planned = need._replace(solves=_ALL_SOLVES) if math.isinf(need.solves) else need
            new = factorize(graph, planned, threads, previous=old)
            kept.factorization, kept.need = new, need
        assert kept.factorization
        return kept.factorization


def prepare_fully(graph: Graph, threads: int | None) -> Factorization:
    """Make the factorization that serves any number of later solves."""
    factorization, kept = factorization_for(graph, Need(_ALL_SOLVES), threads), _kept(graph)
    with kept.lock:
        kept.need = kept.need._replace(solves=math.inf)
    return factorization


def keep(graph: Graph, factorization: Factorization, need: Need) -> None:
    """Give a newly opened graph the factorization that was saved with it."""
    kept = _kept(graph)
    kept.factorization, kept.need = factorization, need


def kept_factorization(graph: Graph) -> tuple[Factorization | None, Need]:
    kept = _kept(graph)
    return kept.factorization, kept.need


def dense_inverse_for(graph: Graph) -> dense.DenseInverse | None:
    """Return the inverse of a small graph, unless its weights defeat it or the graph was factored first."""
    if graph.node_count > dense.MOST_NODES:
        return None
    kept = _kept(graph)
    if not kept.has_tried_inverse and kept.factorization is None:
        kept.inverse, kept.has_tried_inverse = dense.dense_inverse(graph), True
    return kept.inverse
