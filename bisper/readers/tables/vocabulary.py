"""Numbers the distinct text labels of a file with a hash table in a kernel, so that a repeat costs no Python object."""

import secrets

import numpy as np

from bisper.kernels.jit import inline, kernel
from bisper.kernels.machine import ONE, ZERO, prefetch, product_128
from bisper.readers.tables.decimals import NOT_AN_INTEGER

_LINE_FEED = ord("\n")
_HALF, _LOWER_HALF, _BYTE = np.uint64(32), np.uint64(2**32 - 1), np.uint64(8)
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
_AHEAD = 16  # look-ups whose slots are on their way from memory


class Vocabulary:
    """A slot holds the upper half of a label's hash, which also places it, above the label's number from 1."""

    def __init__(self) -> None:
        self._slots = np.zeros(2**10, dtype=np.uint64)
        self._letters = np.empty(0, dtype=np.uint8)  # the labels, a line each
        self._starts = np.zeros(1, dtype=np.uint64)
        self._count = 0
        self._seed = np.uint64(secrets.randbits(64))  # no result depends on it, and no file can aim at collisions

    def number(self, text: np.ndarray, ends: np.ndarray, spans: np.ndarray) -> None:
        """Give each label that is no integer its id in `ends`: -1, -3, -5 and so on, in the order of first sight."""
        ids, spans = ends.reshape(-1), spans.reshape(-1, 2)
        places = np.flatnonzero(ids == NOT_AN_INTEGER)
        most = self._count + len(places)
        if 3 * most > 2 * len(self._slots):
            self._slots = _moved(self._slots, np.zeros(1 << (2 * most).bit_length(), dtype=np.uint64))
        self._starts = _with_capacity(self._starts, most + 1)
        self._letters = _with_capacity(self._letters, int(self._starts[self._count]) + len(text))
        hashes = _hashes(text, spans, places, self._seed)
        self._count = _number(text, spans, places, hashes, ids, self._slots, self._letters, self._starts, self._count)

    def texts(self) -> list[str]:
        return self._letters[: self._starts[self._count]].tobytes().decode().split("\n")[:-1]


def _with_capacity(array: np.ndarray, size: int) -> np.ndarray:
    if size <= len(array):
        return array
    larger = np.empty(2 * size, dtype=array.dtype)
    larger[: len(array)] = array
    return larger


@inline
def _mixed(value: np.uint64) -> np.uint64:
    upper, lower = product_128(value, _MULTIPLIER)
    return upper ^ lower


@kernel
def _hashes(text: np.ndarray, spans: np.ndarray, places: np.ndarray, seed: np.uint64) -> np.ndarray:
    hashes = np.empty(len(places), np.uint32)
    for item, place in enumerate(places):
        state, word, filled = seed, ZERO, 0
        for at in range(np.uint64(spans[place, 0]), np.uint64(spans[place, 1])):
            word = word << _BYTE | np.uint64(text[at])
            filled += 1
            if filled == 8:
                state, word, filled = _mixed(state ^ word), ZERO, 0
        hashes[item] = _mixed(_mixed(state ^ word)) >> _HALF
    return hashes


@kernel
def _moved(slots: np.ndarray, larger: np.ndarray) -> np.ndarray:
    mask = np.uint64(len(larger) - 1)
    for entry in slots:
        if entry:
            slot = (entry >> _HALF) & mask
            while larger[slot]:
                slot = (slot + ONE) & mask
            larger[slot] = entry
    return larger


@inline
def _is_stored_at(letters: np.ndarray, at: np.uint64, text: np.ndarray, start: np.uint64, stop: np.uint64) -> bool:
    while start < stop and letters[at] == text[start]:
        at, start = at + ONE, start + ONE
    return start == stop and letters[at] == _LINE_FEED


@kernel
def _number(
    text: np.ndarray,
    spans: np.ndarray,
    places: np.ndarray,
    hashes: np.ndarray,
    ids: np.ndarray,
    slots: np.ndarray,
    letters: np.ndarray,
    starts: np.ndarray,
    count: int,
) -> int:
    mask = np.uint64(len(slots) - 1)
    for item, place in enumerate(places):
        if item + _AHEAD < len(places):
            # A look-up reads a slot, a start and the letters. Each is fetched some look-ups before it is needed.
            prefetch(slots, np.uint64(hashes[item + _AHEAD]) & mask)
            prefetch(starts, slots[np.uint64(hashes[item + _AHEAD // 2]) & mask] & _LOWER_HALF)
            known = slots[np.uint64(hashes[item + _AHEAD // 4]) & mask] & _LOWER_HALF
            if known:
                prefetch(letters, starts[known - ONE])
        start, stop, tag = np.uint64(spans[place, 0]), np.uint64(spans[place, 1]), np.uint64(hashes[item])
        slot = tag & mask
        while slots[slot] and not (
            slots[slot] >> _HALF == tag
            and _is_stored_at(letters, starts[(slots[slot] & _LOWER_HALF) - ONE], text, start, stop)
        ):
            slot = (slot + ONE) & mask
        if not slots[slot]:
            end = starts[count]
            for at in range(start, stop):
                letters[end] = text[at]
                end += ONE
            letters[end] = _LINE_FEED
            count += 1
            starts[count], slots[slot] = end + ONE, tag << _HALF | np.uint64(count)
        ids[place] = 1 - 2 * np.int64(slots[slot] & _LOWER_HALF)
    return count
