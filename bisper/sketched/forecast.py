"""Whether a sketch makes some pairs cheaper than the solver does. A trial on a few of them counts the work of both."""

import math

import numpy as np

from bisper.accuracy import Accuracy
from bisper.kernels.lanes import LANES
from bisper.request import Request
from bisper.sketched.pairs import most_work, relative_bound, sketched_pushes
from bisper.sketched.samples import SAMPLES, bytes_to_build, kept_sketch
from bisper.solver import costs
from bisper.solver.factorization import Factorization
from bisper.solver.iterative import pushes
from bisper.solver.pairs import Pairs
from bisper.system.memory import free_memory
from bisper.system.progress import report, showing_progress

_SAMPLE_ITERATIONS = 25  # of Jacobi's kind, that a sample takes at the least; drawing its currents is among them
_LEAST_GAIN = 1.25  # a smaller one may be the forecast's error, and is not worth the loss of certainty
_HASH = np.uint64(0x9E3779B97F4A7C15)
# Without an accuracy, `prepare` builds the sketch if ten thousand pairs repay it at any of these.
_PREPARED_PAIRS, _PREPARED_ACCURACIES = 10_000, (Accuracy(rtol=1e-3), Accuracy(rtol=1e-2), Accuracy(rtol=1e-4))


def cost_in_solves(factorization: Factorization, pairs: np.ndarray, request: Request) -> float:
    """Return the number of the solver's pairs that cost as much as all these with a sketch, or inf if it does not pay.

    The answer does not depend on the order of the pairs, nor on the order within one.
    """
    ends = factorization.component[pairs]
    real = pairs[(pairs[:, 0] != pairs[:, 1]) & (ends[:, 0] == ends[:, 1])].astype(np.uint64)
    keys = np.unique(real.min(axis=1) << np.uint64(32) | real.max(axis=1))
    keys = keys[np.argsort(keys * _HASH)[:LANES]]
    trial = np.column_stack([keys >> np.uint64(32), keys & np.uint64(2**32 - 1)]).astype(np.int64)
    return _cost(factorization, trial, len(real), request.accuracy, request)


def sketch_pays_later(factorization: Factorization, request: Request) -> bool:
    """The trial pairs are drawn from the largest component."""
    nodes = np.flatnonzero(factorization.component == np.bincount(factorization.component).argmax())
    trial = nodes[np.random.default_rng(0).choice(len(nodes), (min(LANES, len(nodes) // 2), 2), replace=False)]
    accuracies = (*[request.accuracy] * (not request.accuracy.is_default), *_PREPARED_ACCURACIES)
    return any(_cost(factorization, trial, _PREPARED_PAIRS, accuracy, request) < math.inf for accuracy in accuracies)


def _cost(factorization: Factorization, trial: np.ndarray, count: int, accuracy: Accuracy, request: Request) -> float:
    entries, is_kept = len(factorization.core.neighbours), kept_sketch(factorization, request.seed) is not None
    if entries < pushes.LEAST_ENTRIES or not len(trial):
        return math.inf
    if not is_kept and bytes_to_build(factorization, SAMPLES) > free_memory():
        return math.inf
    report("trying local pushes")
    energy, bound, work, _ = sketched_pushes(factorization, None, accuracy, request.p_f)(trial).T
    if np.isinf(bound).mean() > 0.5:
        return math.inf
    with showing_progress(0, shown=False):
        solved = Pairs(factorization, trial, 1).solve(accuracy)
    solve = solved.cost / len(trial)
    # The solver shows how much energy the first look would find. Behind a bottleneck, pushes leave far too much.
    excess = (solved.found.value - energy) * relative_bound(SAMPLES, request.p_f) / solved.found.goals(accuracy)
    work, most = work * np.fmax(excess, 1.0), most_work(factorization)
    pushed = np.where(np.isfinite(bound) & (work <= most), costs.PUSH * work, costs.PUSH * most / 2 + solve).mean()
    sample = costs.solve_cost(factorization.solve_entries + max(_SAMPLE_ITERATIONS * entries, 2 * solved.work.max()))
    solves = float(count * pushed + (not is_kept) * SAMPLES * sample) / solve
    return solves if _LEAST_GAIN * solves < count else math.inf
