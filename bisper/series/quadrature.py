"""Gauss quadrature of the series, for pairs that share their Lanczos steps. Each stops by its own steps alone."""

import math
from typing import NamedTuple

import numpy as np

from bisper.deadline import WORK_PER_CALL, checkpoint
from bisper.kernels.jit import PlainTuple
from bisper.kernels.lanes import width_of
from bisper.kernels.products import tridiagonal_moments
from bisper.kernels.quadrature_error import integrate_steps
from bisper.series.chebyshev import Expansion

# Cutting J at a beta moves the sum by at most beta^2 L^3 / 6 of a_0, since a walk on J must cross it twice.
# With beta L under this, that is at most a twentieth of the allowance for rounding.
_BREAKDOWN = 2.0**-26
_DROPPED_SHARE = 2.0**-10  # of the tolerance, for the Chebyshev polynomials that the bound from the steps leaves out
_FIRST_CHECK, _FEW_STEPS = 2, 32


class Goal(NamedTuple):
    """What the quadrature of one pair must reach. The tolerance is relative to a_0 and leaves out rounding."""

    series: Expansion
    tolerance: float
    most_steps: int


class Integral(NamedTuple):
    value: float
    bound: float
    steps: int


class Start(NamedTuple):
    """A recurrence at step 0."""

    walk: PlainTuple  # a Transition
    ends: np.ndarray  # as in `integrate_steps`
    vectors: PlainTuple
    first_terms: list[float]
    work: int  # of a step, at most


def goal_of(series: Expansion, tolerance: float) -> Goal:
    """Make a goal. With the last beta, L / 2 steps are exact, which saves one step and matters only among few."""
    steps = series.steps_for(tolerance)
    return Goal(series, tolerance, min(steps, max(1, (series.length + 1) // 2)) if steps <= _FEW_STEPS else steps)


def integrate(start: Start, goals: list[Goal]) -> list[Integral]:
    width, most = width_of(start.vectors[0]), max(goal.most_steps for goal in goals)
    entries, scales = np.zeros((2 * most + 1, len(width))), np.zeros((2, len(width)))
    progress, coefficients = np.array([_progress(goal) for goal in goals]), _coefficients(goals)
    for lane, first_term in enumerate(start.first_terms):
        scales[0, lane] = first_term**-0.5
    at_once = min(4096, max(1, WORK_PER_CALL // start.work))
    for done in range(0, most, at_once):
        checkpoint()
        if not integrate_steps(
            *start[:3], entries, scales, coefficients, progress, done, min(most, done + at_once), width
        ):
            break
    return [
        Integral(value, _rounded_up_to_ten_bits(bound), int(steps))
        if bound <= goal.tolerance
        else _a_priori_integral(entries[:, lane], goal)
        for lane, (goal, (*_, steps, value, bound)) in enumerate(zip(goals, progress.tolist(), strict=True))
    ]


def _rounded_up_to_ten_bits(bound: float) -> float:
    """Round a bound up, since its last bits are noise that would differ between units of weight."""
    mantissa, exponent = math.frexp(bound)
    return math.ldexp(math.ceil(1024 * mantissa), exponent - 10)


def _progress(goal: Goal) -> tuple[float, ...]:
    series, tolerance, most_steps = goal
    terms = min(2 * series.steps_for(_DROPPED_SHARE * tolerance), len(series.coefficients))
    limits = tolerance, _BREAKDOWN / (series.length + 1), terms, series.dropped.item(terms - 1), most_steps
    return *limits, min(most_steps, _FIRST_CHECK), 0, 0, np.inf


def _coefficients(goals: list[Goal]) -> np.ndarray:
    if len(goals) == 1:
        return goals[0].series.coefficients.reshape(1, -1)
    rows = np.zeros((len(goals), max(len(goal.series.coefficients) for goal in goals)))
    for row, goal in zip(rows, goals, strict=True):
        row[: len(goal.series.coefficients)] = goal.series.coefficients
    return rows


def _a_priori_integral(column: np.ndarray, goal: Goal) -> Integral:
    """Return e_1' f(J) e_1 after the most steps, with the a priori bound. J may have any size."""
    series, _, steps = goal
    entries, size, coefficients = column[: 2 * steps + 1].copy(), steps, series.coefficients[: 4 * steps]
    if (ended := entries[2::2] <= _BREAKDOWN / (series.length + 1)).any():
        size = int(ended.argmax()) + 1
    vectors, moments = np.zeros((2, size + 2)), np.ones(len(coefficients))
    vectors[0, 1], most = 1.0, max(1, WORK_PER_CALL // size)
    for done in range(0, len(moments) - 1, most):
        checkpoint()
        tridiagonal_moments(entries, vectors, done, moments[done + 1 : done + 1 + most])
    return Integral(float((coefficients * moments).sum()), series.error_after(steps), steps)
