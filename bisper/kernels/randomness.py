"""A counter-based generator (Wang Yi's wyrand). Its whole state is one uint64, which kernels take and give back."""

import numpy as np

from bisper.kernels.jit import inline
from bisper.kernels.machine import product_128

_STRIDE = np.uint64(0xA0761D6478BD642F)
_MASK = np.uint64(0xE7037ED1A0B428DB)
_WORD = (1 << 64) - 1

# A one-element uint64 array between kernel calls. Inner loops keep the state in a register.
Stream = np.ndarray


def mix(*numbers: int) -> int:
    """Mix several numbers into one 63-bit seed, through the SplitMix64 finaliser."""
    state = 0
    for number in numbers:
        state = (state + int(number) + 0x9E3779B97F4A7C15) & _WORD
        state = (state ^ state >> 30) * 0xBF58476D1CE4E5B9 & _WORD
        state = (state ^ state >> 27) * 0x94D049BB133111EB & _WORD
        state ^= state >> 31
    return state >> 1


def stream_of(*seeds: int) -> Stream:
    return np.array([mix(*seeds)], dtype=np.uint64)


@inline
def draw_bits(state: np.uint64) -> tuple[np.uint64, np.uint64]:
    state += _STRIDE
    high, low = product_128(state, state ^ _MASK)
    return high ^ low, state


@inline
def draw_below(limit: np.uint64, state: np.uint64) -> tuple[np.uint64, np.uint64]:
    """Draw an integer below the limit by multiplying and shifting. It is uniform to within limit / 2**64."""
    bits, state = draw_bits(state)
    return product_128(bits, limit)[0], state


@inline
def draw_fraction(state: np.uint64) -> tuple[float, np.uint64]:
    bits, state = draw_bits(state)
    return np.int64(bits >> np.uint64(11)) * 2.0**-53, state
