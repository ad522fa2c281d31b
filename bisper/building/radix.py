"""A radix sort that carries weights along, where numpy would sort indices and then gather both arrays."""

import numpy as np

from bisper.kernels.jit import kernel

_DIGIT_BITS = 9


def radix_sort(keys: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sort non-negative keys by radix. Bits in which all keys agree cost nothing."""
    here, there = (keys.copy(), weights.copy()), (np.empty_like(keys), np.empty_like(weights))
    varying = int(np.bitwise_or.reduce(keys) ^ np.bitwise_and.reduce(keys))
    while varying:
        shift = (varying & -varying).bit_length() - 1
        _distribute(*here, shift, *there)
        here, there = there, here
        varying &= -1 << (shift + _DIGIT_BITS)
    return here


@kernel
def _distribute(keys: np.ndarray, weights: np.ndarray, shift: int, to_keys: np.ndarray, to_weights: np.ndarray) -> None:
    mask = (1 << _DIGIT_BITS) - 1
    places = np.zeros(mask + 2, np.int64)
    for key in keys:
        places[(key >> shift & mask) + 1] += 1
    for digit in range(mask):
        places[digit + 1] += places[digit]
    for at in range(len(keys)):
        digit = keys[at] >> shift & mask
        to_keys[places[digit]], to_weights[places[digit]] = keys[at], weights[at]
        places[digit] += 1
