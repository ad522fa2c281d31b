"""Double-double arithmetic: a number is the unevaluated sum of two doubles, with about 32 digits (Dekker 1971).

An operation is off by a few times 2^-106 of its operands' size. An array of them has two columns.
"""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from bisper.kernels.jit import inline

DoubleDouble = tuple[float, float]


@intrinsic
def _fma(_: Any, left: Any, right: Any, addend: Any) -> Any:
    """Return left * right + addend, rounded once."""
    number = types.float64
    return number(number, number, number), lambda context, builder, _, args: builder.fma(*args)


@inline
def _renormalise(high: float, low: float) -> DoubleDouble:
    total = high + low
    return total, low - (total - high)


@inline
def add(left: DoubleDouble, right: DoubleDouble) -> DoubleDouble:
    total = left[0] + right[0]
    from_right = total - left[0]
    compensation = (left[0] - (total - from_right)) + (right[0] - from_right)
    return _renormalise(total, compensation + (left[1] + right[1]))


@inline
def subtract(left: DoubleDouble, right: DoubleDouble) -> DoubleDouble:
    return add(left, (-right[0], -right[1]))


@inline
def multiply(left: DoubleDouble, right: DoubleDouble) -> DoubleDouble:
    product = left[0] * right[0]
    return _renormalise(product, _fma(left[0], right[0], -product) + (left[0] * right[1] + left[1] * right[0]))


@inline
def divide(left: DoubleDouble, right: DoubleDouble) -> DoubleDouble:
    quotient = left[0] / right[0]
    return _renormalise(quotient, subtract(left, multiply(right, (quotient, 0.0)))[0] / right[0])


@inline
def square_root(square: DoubleDouble) -> DoubleDouble:
    """Return the square root of a positive number."""
    guess = math.sqrt(square[0]), 0.0
    return _renormalise(guess[0], subtract(square, multiply(guess, guess))[0] / (2 * guess[0]))


@inline
def get(numbers: np.ndarray, place: int) -> DoubleDouble:
    return numbers[place, 0], numbers[place, 1]


@inline
def put(numbers: np.ndarray, place: int, number: DoubleDouble) -> None:
    numbers[place, 0], numbers[place, 1] = number
