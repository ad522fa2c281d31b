"""What rounding may add to a sum of the series.

A product moves each entry by at most 16 times 2^-53 of the magnitudes that it adds up, whatever the degree: 12 in the
row's sum, one in its degree (`sums.py`) and three in the scaling. Term l has been through l products, and the mean
term through L / 2, so the allowance is half of that for each step of L. That covers a drift of all products in one
direction, but is no proof for the recurrences built on them. `size` is the sum, or its a_0 if that is larger.
"""

import math
from decimal import ROUND_CEILING, Context

from bisper.kernels.machine import ROUNDOFF

ROUNDING = 2.0**-50  # relative, per product
SETUP_STEPS = 16  # stand for the degrees, the start and the inner products


def series_rounding(size: float, steps: float) -> float:
    return ROUNDING * size * (steps + SETUP_STEPS)


def push_steps(terms: int) -> float:
    """Return the further steps that a pushed layer counts as. A push has no compensation, so this is its worst case:
    one roundoff for each term that meets at a node, for each of the two ends.
    """
    return terms * ROUNDOFF / ROUNDING


def double_double_rounding(size: float, length: int, node_count: int) -> float:
    """Return the allowance for quadrature in double-double, and for rounding its result to a double.

    The Chebyshev coefficients add up to L + 1, and their mean degree is under sqrt(L).
    """
    finer = ROUNDOFF * (node_count + 64)
    return ROUNDING * size + finer * series_rounding(size, length) * (math.sqrt(length) + SETUP_STEPS)


def rounded_up(number: float) -> str:
    """Round a number up to one digit, as a message prints it."""
    return f"{float(Context(prec=1, rounding=ROUND_CEILING).create_decimal(number)):.0e}"
