"""Gauss quadrature, with a bound on its error from the Lanczos steps themselves.

Let S V = V J + beta v e_k'. Then f(S) V e_1 = V f(J) e_1 + g(S) v, where g(x) = beta e_k' (f(x) - f(J)) / (x - J) e_1,
and Clenshaw's recurrence gives g's Chebyshev coefficients along with f(J). Doing that to g gives a q with
e_1' V' f(S) V e_1 = e_1' f(J) e_1 + v' q(S) v. As v has the norm 1, the error lies in the range of q on [-1, 1].

Rounded steps lose their orthogonality, but their J is that of exact steps on a spectrum very near the true one
(Greenbaum 1989). So the bound rests on the same allowance for rounding as the quadrature itself.
"""

from typing import Any

import numpy as np

from bisper.kernels.jit import PlainTuple, kernel, stage
from bisper.kernels.machine import ONE, TWO
from bisper.kernels.products import Transition, lanczos_step

# The columns of a pair's progress. Its bound includes DROPPED, the coefficients beyond its TERMS.
TOLERANCE, BREAKDOWN, TERMS, DROPPED, MOST_STEPS, NEXT_CHECK, STEPS, VALUE, BOUND = range(9)
MOST_CHECK_WORK = 1 << 22

_CHECK_COST = 4  # for each term and step, in entries of a product
_LATER_STEPS = 1.5  # all of them typically add this many times what the next one does
_MOST_GUESS = 1 / 5  # of the way from the middle of the range to its top; errors seldom lie higher
BOUND_MARGIN = 1.01  # for the rounding of q, which is relative


@stage
def _divide(entries: np.ndarray, coefficients: np.ndarray, quotient: np.ndarray) -> float:
    """Returns e_1' f(J) e_1, and fills `quotient` with g. `entries` holds a zero, then alpha and beta by turns."""
    size = len(entries) // 2
    vectors = np.zeros((2, size + 2))
    for degree in range(len(coefficients) - 1, -1, -1):
        current, following, gain = vectors[degree % 2], vectors[1 - degree % 2], 2.0 if degree else 1.0
        quotient[degree] = gain * entries[2 * size] * current[size]
        for row in range(np.uint64(size)):
            product = entries[TWO * row] * current[row] + entries[TWO * row + ONE] * current[row + ONE]
            product += entries[TWO * row + TWO] * current[row + TWO]
            following[row + ONE] = gain * product - following[row + ONE]
        following[1] += coefficients[degree]
    return vectors[1, 1]


@stage
def _bounded_quadrature(longer: np.ndarray, coefficients: np.ndarray) -> tuple[float, float]:
    """Return an estimate of the integral of the Chebyshev series, and a bound on its error.

    It adds a guess at v' q(S) v to Gauss's value, from what one more step would add if its alpha were the last.
    `longer` has two spare entries for that step.
    """
    once, twice = np.empty(len(coefficients)), np.empty(len(coefficients))
    longer[-2], longer[-1] = longer[-4], 0.0
    further = _divide(longer, coefficients, once)
    gauss = _divide(longer[:-2], coefficients, once)
    _divide(longer[:-2], once, twice)
    middle, radius = twice[0], 0.0
    for coefficient in twice[1:]:
        radius += abs(coefficient)
    guess = _LATER_STEPS * (further - gauss) - middle
    guess = max(-radius, guess) if guess < _MOST_GUESS * radius else _MOST_GUESS * radius
    return gauss + (middle + guess), BOUND_MARGIN * (radius + abs(guess)) + (BOUND_MARGIN - 1) * abs(middle) * (
        radius > 0
    )


@stage
def _check_convergence(
    entries: np.ndarray, steps: int, coefficients: np.ndarray, progress: np.ndarray, step_work: int
) -> None:
    """Set the pair's STEPS if it has converged, and else its NEXT_CHECK. Checks take at most half of the time."""
    own, size = np.empty(2 * steps + 3), 0
    own[0] = 0.0
    while size < steps and (size == 0 or own[2 * size] > progress[BREAKDOWN]):
        own[2 * size + 1], own[2 * size + 2], size = entries[2 * size + 1], entries[2 * size + 2], size + 1
    work = int(progress[TERMS]) * (size + 16)
    if work <= MOST_CHECK_WORK:
        progress[VALUE], bound = _bounded_quadrature(own[: 2 * size + 3], coefficients[: int(progress[TERMS])])
        progress[BOUND] = bound + progress[DROPPED]
    if progress[BOUND] <= progress[TOLERANCE] or steps == progress[MOST_STEPS]:
        progress[STEPS] = steps
    progress[NEXT_CHECK] = min(progress[MOST_STEPS], steps + 1 + _CHECK_COST * work // step_work)


@kernel
def integrate_steps(
    arrays: PlainTuple,
    ends: np.ndarray,
    vectors: PlainTuple,
    entries: np.ndarray,
    scales: np.ndarray,
    coefficients: np.ndarray,
    progress: np.ndarray,
    done: int,
    last: int,
    width: Any,
) -> int:
    """Take Lanczos steps from `done` on, until all pairs converge or up to `last`. Return how many have not.

    Step k multiplies the first `ends[k]` rows, or the last entry's. `coefficients` has a row for each pair.
    """
    walk, waiting = Transition(*arrays), 0
    for steps in range(done + 1, last + 1):
        end, waiting = ends[min(steps, len(ends) - 1)], 0
        current, previous = vectors[1 - steps % 2][:end], vectors[steps % 2][:end]
        lanczos_step(walk, steps, current, previous, entries[2 * steps - 1 :], scales, width)
        for lane in range(len(progress)):
            if progress[lane, STEPS] == 0 and progress[lane, NEXT_CHECK] <= steps:
                _check_convergence(
                    entries[:, lane],
                    steps,
                    coefficients[lane],
                    progress[lane],
                    np.int64(walk.offsets[end] - walk.offsets[0]) + 8 * end,
                )
            waiting += progress[lane, STEPS] == 0
        if waiting == 0:
            break
    return waiting
