"""Numbers of about 32 digits, each the unevaluated sum of two doubles (Dekker 1971).

An operation is off by a few times 2^-106 of its operands' size. An array of them has two columns.
"""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from bisper.kernels.jit import inline

Wide = tuple[float, float]


@intrinsic
def _fused(_: Any, left: Any, right: Any, addend: Any) -> Any:
    """left * right + addend, rounded once."""
    number = types.float64
    return number(number, number, number), lambda context, builder, _, args: builder.fma(*args)


@inline
def _tidy(high: float, low: float) -> Wide:
    total = high + low
    return total, low - (total - high)


@inline
def plus(left: Wide, right: Wide) -> Wide:
    total = left[0] + right[0]
    from_right = total - left[0]
    lost = (left[0] - (total - from_right)) + (right[0] - from_right)
    return _tidy(total, lost + (left[1] + right[1]))


@inline
def minus(left: Wide, right: Wide) -> Wide:
    return plus(left, (-right[0], -right[1]))


@inline
def times(left: Wide, right: Wide) -> Wide:
    product = left[0] * right[0]
    return _tidy(product, _fused(left[0], right[0], -product) + (left[0] * right[1] + left[1] * right[0]))


@inline
def over(left: Wide, right: Wide) -> Wide:
    quotient = left[0] / right[0]
    return _tidy(quotient, minus(left, times(right, (quotient, 0.0)))[0] / right[0])


@inline
def root(square: Wide) -> Wide:
    """Of a positive number."""
    guess = math.sqrt(square[0]), 0.0
    return _tidy(guess[0], minus(square, times(guess, guess))[0] / (2 * guess[0]))


@inline
def get(numbers: np.ndarray, place: int) -> Wide:
    return numbers[place, 0], numbers[place, 1]


@inline
def put(numbers: np.ndarray, place: int, number: Wide) -> None:
    numbers[place, 0], numbers[place, 1] = number
