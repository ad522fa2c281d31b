"""Digits to numbers inside a kernel, with Python's own rounding.

A decimal is digits times a power of ten. Their product with that power's leading 64 bits falls short of the true
one by less than one unit of its upper half, so that half decides the rounding unless it lies next to a tie
(Lemire, "Number parsing at a gigabyte per second", 2021). Such numbers, and all odd ones, are left to Python.
"""

import math

import numpy as np

from bisper.kernels.jit import inline
from bisper.kernels.machine import ONE, ZERO, product_128

NOT_AN_INTEGER = -1
_ZERO, _NINE, _PLUS, _MINUS, _SMALL_E, _LARGE_E = b"09+-eE"
_TEN = np.uint64(10)
_LARGEST_TENTH = (2**63 - 1) // 10
_LIMIT_FOR_ANOTHER_DIGIT = np.uint64(10**18)
_MOST_POWER = 280  # so that no result is subnormal or infinite


def _power_of_ten(power: int) -> tuple[int, int]:
    """Return the m and e with 2^63 <= m < 2^64 and m 2^e <= 10^power < (m + 1) 2^e."""
    scaled = (10 ** max(power, 0) << 1024) // 10 ** max(-power, 0)
    excess = scaled.bit_length() - 64
    return scaled >> excess, excess - 1024


_POWERS = [_power_of_ten(power) for power in range(-_MOST_POWER, _MOST_POWER + 1)]
_LEADING_BITS = np.array([bits for bits, _ in _POWERS], dtype=np.uint64)
_EXPONENTS = np.array([exponent for _, exponent in _POWERS], dtype=np.int64)


@inline
def plain_integer(text: np.ndarray, start: np.uint64, stop: np.uint64) -> int:
    """Return the value of digits that have no leading zero and fit in 63 bits."""
    if start == stop or (text[start] == _ZERO and stop - start > ONE):
        return NOT_AN_INTEGER
    value = 0
    for at in range(start, stop):
        if text[at] < _ZERO or text[at] > _NINE or value >= _LARGEST_TENTH:
            return NOT_AN_INTEGER
        value = value * 10 + int(text[at] - _ZERO)
    return value


@inline
def decimal(text: np.ndarray, start: np.uint64, stop: np.uint64, mark: int) -> float:
    """Return the value of an unsigned decimal, or NaN if it is left to Python."""
    digits, power, has_digits, is_fraction, at = ZERO, 0, False, False, start
    while at < stop:
        if _ZERO <= text[at] <= _NINE and digits < _LIMIT_FOR_ANOTHER_DIGIT:
            digits = digits * _TEN + np.uint64(text[at] - _ZERO)
            power -= is_fraction
            has_digits = True
        elif text[at] == mark and not is_fraction:
            is_fraction = True
        else:
            break
        at += ONE
    if at < stop:
        if text[at] != _SMALL_E and text[at] != _LARGE_E:
            return np.nan
        at += ONE
        sign = -1 if at < stop and text[at] == _MINUS else 1
        if at < stop and (text[at] == _MINUS or text[at] == _PLUS):
            at += ONE
        if at == stop or stop - at > np.uint64(3):
            return np.nan
        exponent = 0
        for place in range(at, stop):
            if text[place] < _ZERO or text[place] > _NINE:
                return np.nan
            exponent = exponent * 10 + int(text[place] - _ZERO)
        power += sign * exponent
    if not has_digits or abs(power) > _MOST_POWER:
        return np.nan
    return _rounded(digits, power) if digits else 0.0


@inline
def _rounded(digits: np.uint64, power: int) -> float:
    exponent = _EXPONENTS[power + _MOST_POWER] + 64
    for step in (32, 16, 8, 4, 2, 1):
        if digits >> np.uint64(64 - step) == ZERO:
            digits <<= np.uint64(step)
            exponent -= step
    upper = product_128(digits, _LEADING_BITS[power + _MOST_POWER])[0]
    spare = np.uint64(10) + (upper >> np.uint64(63))  # the bits below the 53 that a double keeps
    dropped, half = upper & ((ONE << spare) - ONE), ONE << (spare - ONE)
    if dropped == half or dropped == half - ONE:
        return np.nan
    return math.ldexp(float((upper >> spare) + np.uint64(dropped > half)), exponent + np.int64(spare))
