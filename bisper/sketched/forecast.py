"""Whether a sketch makes some pairs cheaper than the solver does. A trial on a few of them counts the work of both."""

import math
from typing import NamedTuple

import numpy as np

from bisper.accuracy import Accuracy
from bisper.bounded import Bounded
from bisper.kernels.lanes import LANES
from bisper.request import Request
from bisper.sketched.pairs import MOST_SHRINK, most_work, relative_bound, sketched_pushes
from bisper.sketched.samples import SAMPLES, bytes_to_build, kept_sketch
from bisper.solver import costs
from bisper.solver.factorization import Factorization
from bisper.solver.iterative import pushes
from bisper.solver.pairs import Pairs
from bisper.system.memory import free_memory
from bisper.system.progress import report, showing_progress

_SIZES = (16, 32, SAMPLES)  # A smaller sketch is built sooner, and each pair then needs more pushes.
_SAMPLE_ITERATIONS = 25  # of Jacobi's kind, that a sample takes at the least; drawing its currents is among them
_WORK_EXPONENT = 1.3  # The work grows a little faster than the interval widens, since a few pairs need far more.
_LEAST_GAIN = 1.25  # a smaller one may be the forecast's error, and is not worth the loss of certainty
_HASH = np.uint64(0x9E3779B97F4A7C15)
# Without an accuracy, `prepare` builds the sketch if ten thousand pairs repay it at any of these.
_PREPARED_PAIRS, _PREPARED_ACCURACIES = 10_000, (Accuracy(rtol=1e-3), Accuracy(rtol=1e-2), Accuracy(rtol=1e-4))


class Forecast(NamedTuple):
    solves: float  # the number of the solver's pairs that cost as much as all pairs with the sketch
    samples: int  # the size of the sketch that costs least


def forecast_for(factorization: Factorization, pairs: np.ndarray, request: Request) -> Forecast | None:
    """Return None if no sketch pays. The answer does not depend on the order of the pairs, nor on that within one."""
    ends = factorization.component[pairs]
    real = pairs[(pairs[:, 0] != pairs[:, 1]) & (ends[:, 0] == ends[:, 1])].astype(np.uint64)
    keys = np.unique(real.min(axis=1) << np.uint64(32) | real.max(axis=1))
    keys = keys[np.argsort(keys * _HASH)[:LANES]]
    trial = np.column_stack([keys >> np.uint64(32), keys & np.uint64(2**32 - 1)]).astype(np.int64)
    return _forecast(factorization, trial, len(real), request.accuracy, request)


def sketch_pays_later(factorization: Factorization, request: Request) -> bool:
    """The trial pairs are drawn from the largest component."""
    nodes = np.flatnonzero(factorization.component == np.bincount(factorization.component).argmax())
    trial = nodes[np.random.default_rng(0).choice(len(nodes), (min(LANES, len(nodes) // 2), 2), replace=False)]
    accuracies = (*[request.accuracy] * (not request.accuracy.is_default), *_PREPARED_ACCURACIES)
    return any(_forecast(factorization, trial, _PREPARED_PAIRS, accuracy, request) for accuracy in accuracies)


def _forecast(
    factorization: Factorization, trial: np.ndarray, count: int, accuracy: Accuracy, request: Request
) -> Forecast | None:
    entries, kept = len(factorization.core.neighbours), kept_sketch(factorization, request.seed)
    kept_size = kept.size if kept else 0
    sizes = [kept_size] * bool(kept)
    sizes += [size for size in _SIZES if size > kept_size and bytes_to_build(factorization, size) <= free_memory()]
    if entries < pushes.LEAST_ENTRIES or not len(trial) or not sizes:
        return None
    report("trying local pushes")
    if np.isinf(sketched_pushes(factorization, None, accuracy, request.p_f)(trial)[:, 1]).mean() > 0.5:
        return None
    with showing_progress(0, shown=False):
        solved = Pairs(factorization, trial, 1).solve(accuracy)
    solve, work = solved.cost / len(trial), _work_of_pushes(factorization, trial, solved.found, accuracy, request.p_f)
    sample = costs.solve_cost(factorization.solve_entries + max(_SAMPLE_ITERATIONS * entries, 2 * solved.work.max()))

    def with_size(size: int) -> Forecast:
        own = work * (relative_bound(size, request.p_f) / relative_bound(SAMPLES, request.p_f)) ** _WORK_EXPONENT
        most = most_work(factorization)
        pushed = np.where(own <= most, costs.PUSH * own, costs.PUSH * most / 2 + solve).mean()
        return Forecast(float(count * pushed + (size != kept_size) * size * sample) / solve, size)

    best = min(map(with_size, sizes))
    return best if _LEAST_GAIN * best.solves < count else None


def _work_of_pushes(
    factorization: Factorization, trial: np.ndarray, solved: Bounded, accuracy: Accuracy, p_f: float
) -> np.ndarray:
    """Return each pair's work, or inf where pushes give up. The solver's values show what energy a sketch would find.

    Behind a bottleneck or in a tight community, that energy falls far more slowly than the residual does.
    """
    allowed, work = solved.goals(accuracy) / relative_bound(SAMPLES, p_f), np.full(len(trial), math.inf)
    waiting, shrink = np.arange(len(trial)), 1.0
    while len(waiting) and shrink <= MOST_SHRINK:
        eps, rtol = (limit and max(limit / shrink, 1e-300) for limit in (accuracy.eps, accuracy.rtol))
        energy, bound, spent, _ = sketched_pushes(factorization, None, Accuracy(eps, rtol), p_f)(trial[waiting]).T
        is_enough = solved.value[waiting] - energy <= allowed[waiting]
        work[waiting[is_enough]] = spent[is_enough]
        waiting, shrink = waiting[np.isfinite(bound) & ~is_enough], 3 * shrink
    return work
