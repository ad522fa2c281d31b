"""The resistances of pairs from local pushes, with a stored sketch for the energy that the pushes leave.

Pushes leave R = (their energy) + E, where E = r'L^+ r for their residual r (`bisper.solver.local`). A sample x of the
sketch has the covariance L^+, so r'x is normal with the variance E. The mean square of k such voltages is therefore E
times chi-squared(k) / k, which has an exact interval. Two errors widen it. A sample is off by at most e in the energy
norm, which moves its voltage by at most e sqrt(E). Its 16 bits move the voltage by at most the sum of |r_u| scale_u.

That argument needs an r that does not depend on the samples. So the pushes stop for each look at a point that the
factorization, the pair, k, the accuracy and p_f fix in advance, and the samples only decide whether to go on. The looks
may miss with the probabilities p_f / 2, p_f / 4 and so on. By the union bound, the chance that any of them misses is
below p_f. The pair itself must not have been chosen from earlier answers of the same sketch.
"""

import math

import numpy as np

from bisper.accuracy import Accuracy
from bisper.kernels.jit import PlainTuple, inline, kernel
from bisper.kernels.lanes import LANES, load, store
from bisper.kernels.machine import ROUNDOFF, prefetch
from bisper.measures.intervals import chi_squared_ratios
from bisper.sketched.samples import LARGEST_SAMPLE, SAMPLES, StoredSketch
from bisper.solver import costs
from bisper.solver.factorization import Factorization
from bisper.solver.iterative.pushes import ENERGY, TOUCHED, WORK, Limits, Pushes, goal_at, push_until
from bisper.solver.local import PushedPairs, Rounding, begin_pair, limits_of, rounding_of, stray_current, with_rounding

_LOOKS = 8
_FIRST_RATIO, _RATIO_STEP = 2.0, 2.0  # E over r' D^-1 r: what the first look expects, and each later one beyond that
MOST_SHRINK = _RATIO_STEP ** (_LOOKS - 1)  # of the residual's norm, from the first look to the last
_RIVAL_ITERATIONS = 10  # pushes may cost as much as a solve with so many
_WIDTH = (0,) * LANES
_AHEAD = 8
_CACHE_LINE_SAMPLES = 32


def most_work(factorization: Factorization) -> float:
    entries = factorization.solve_entries + _RIVAL_ITERATIONS * len(factorization.core.neighbours)
    return costs.solve_cost(entries) / costs.PUSH


def relative_bound(count: int, p_f: float) -> float:
    """Return the first look's bound over its estimate of E, for exact samples."""
    least, most = chi_squared_ratios(count, p_f / 2)
    return max(1 / least - 1, 1 - 1 / most) if least > 0 else math.inf


def sketched_pushes(
    factorization: Factorization, sketch: StoredSketch | None, accuracy: Accuracy, p_f: float
) -> PushedPairs:
    """Without a sketch, each pair stops at its first look, and its value leaves out E. That serves a forecast."""
    count, error = (sketch.size, sketch.error) if sketch else (SAMPLES, 0.0)
    least, most = np.array([chi_squared_ratios(count, p_f / 2 ** (look + 1)) for look in range(_LOOKS)]).T
    ratios = _FIRST_RATIO * _RATIO_STEP ** np.arange(_LOOKS) * (1 / np.maximum(least, 1e-300) - 1)
    looks = np.column_stack([ratios, np.sqrt(least) - error, np.sqrt(most) + error])
    samples, scales = sketch[:2] if sketch else _no_samples(len(factorization.core.nodes))
    extra = samples.reshape(-1, LANES), scales, float(scales.max(initial=0)), looks[looks[:, 1] > 0]
    fixed = limits_of(accuracy, most_work(factorization)), tuple(rounding_of(factorization)), extra
    return PushedPairs(factorization, _sketched_pairs, fixed, lambda: (np.empty((samples.shape[1] // LANES, LANES)),))


def _no_samples(nodes: int) -> tuple[np.ndarray, np.ndarray]:
    arrays = np.empty((nodes, 0), np.int16), np.zeros(nodes)
    for array in arrays:
        array.setflags(write=False)
    return arrays


@inline
def _voltages(pushes: Pushes, samples: np.ndarray, scales: np.ndarray, voltages: np.ndarray) -> tuple[float, float]:
    """Return the root mean square of r'x over the samples, and the sum of |r_u| scale_u."""
    residual, touched, count, rows = pushes.residual, pushes.touched, pushes.counts[TOUCHED], np.uint64(len(voltages))
    for row in range(rows):
        for lane in range(LANES):
            voltages[row, lane] = 0.0
    size = 0.0
    for place in range(count):
        later, node = np.uint64(touched[min(place + _AHEAD, count - 1)]), np.uint64(touched[place])
        prefetch(scales, later)
        for first in range(0, LANES * len(voltages), _CACHE_LINE_SAMPLES):
            prefetch(samples, later * rows * np.uint64(LANES) + np.uint64(first))
        current = residual[node] * scales[node]
        for row in range(rows):
            store(voltages, row, load(voltages, row, _WIDTH) + load(samples, node * rows + row, _WIDTH) * current)
        size += abs(current)
    square = 0.0
    for row in range(rows):
        for lane in range(LANES):
            square += voltages[row, lane] ** 2
    return math.sqrt(square / max(1, LANES * len(voltages))), size


@kernel
def _sketched_pairs(
    factor: PlainTuple,
    rows: PlainTuple,
    limit_numbers: PlainTuple,
    rounding_numbers: PlainTuple,
    extra: PlainTuple,
    arrays: PlainTuple,
    currents: np.ndarray,
    scratch: PlainTuple,
    pairs: np.ndarray,
    found: np.ndarray,
) -> None:
    """Each row of `looks` has the ratio at which to look, and the ends of the interval for sqrt(mean square / E)."""
    pushes, limits, rounding = Pushes(*arrays), Limits(*limit_numbers), Rounding(*rounding_numbers)
    samples, scales, largest_scale, looks = extra
    for place in range(len(pairs)):
        begin_pair(factor, pushes, currents, pairs[place, 0], pairs[place, 1])
        found[place, 0], found[place, 1], looked_at = np.nan, np.inf, 0
        for look in range(len(looks)):
            if not push_until(rows, pushes, currents[:0], looks[look, 0], limits):
                break
            root, size = _voltages(pushes, samples, scales, scratch[0])
            # The sum of the voltages is rounded too, and so is the residual that they are for.
            noise = size * (1 + LARGEST_SAMPLE * ROUNDOFF * (pushes.counts[TOUCHED] + 4))
            noise += stray_current(pushes, rounding) * (LARGEST_SAMPLE + 1) * largest_scale
            upper, lower = ((root + noise) / looks[look, 1]) ** 2, (max(root - noise, 0.0) / looks[look, 2]) ** 2
            value, looked_at = pushes.sums[ENERGY] + root * root, looked_at + pushes.counts[TOUCHED]
            bound = with_rounding(pushes, rounding, max(upper - root * root, root * root - lower), upper)
            if bound <= goal_at(limits, value - bound):
                found[place, 0], found[place, 1] = value, bound
                break
            if not pushes.counts[WORK] * bound <= _LOOKS * limits.most_work * goal_at(limits, value):
                break
        found[place, 2], found[place, 3] = pushes.counts[WORK] + looked_at, pushes.counts[TOUCHED] == 0
