"""The untruncated resistances of a list of pairs."""

from dataclasses import replace

import numpy as np

from bisper.accuracy import Accuracy
from bisper.bounded import Bounded, require_accuracy
from bisper.graph import Graph
from bisper.request import Request
from bisper.solver.cache import dense_inverse_for, factorization_for
from bisper.solver.pairs import Pairs, QuickMethod
from bisper.solver.planning import Need


def pair_resistances(
    graph: Graph, pairs: np.ndarray, request: Request, quick: list[QuickMethod] | None = None
) -> Bounded:
    """Reach the accuracy, refuse it with one that works, or by default warn of what rounding does not allow."""
    found = closest_resistances(graph, pairs, request, quick)

    def retry(places: np.ndarray, looser: Accuracy) -> Bounded:
        return closest_resistances(graph, pairs[places], replace(request, accuracy=looser))

    require_accuracy(found, request.accuracy, retry)
    return found


def closest_resistances(
    graph: Graph, pairs: np.ndarray, request: Request, quick: list[QuickMethod] | None = None
) -> Bounded:
    """Reach the accuracy, or else the least bound that rounding allows. `quick` is as in `Pairs.solve`."""

    def solved(some: np.ndarray) -> Bounded:
        # Quick methods that the caller brings leave few pairs, for which the kept factorization suffices.
        factorization = factorization_for(graph, Need(0 if quick else len(some)), request.threads)
        return Pairs(factorization, some, request.threads).solve(request.accuracy, quick=quick).found

    if not len(pairs):
        return Bounded.certainly([])
    if (inverse := dense_inverse_for(graph)) is None:
        return solved(pairs)
    found = inverse.resistances(*pairs.T)
    if len(places := np.flatnonzero(found.misses(request.accuracy))):
        found.improve(places, solved(pairs[places]))
    return found
