"""Ranks many texts at once, several bytes at a time, where Python would compare them pair by pair."""

from collections.abc import Sequence

import numpy as np

SORTED_AS_BYTES_FROM = 2000
_LONGEST = 1000  # bytes; each few of a common start cost one round


def dense_ranks(texts: Sequence[str]) -> np.ndarray:
    """Return the place of each text among the distinct ones, in Python's order of strings."""
    if len(texts) >= SORTED_AS_BYTES_FROM:
        content = np.frombuffer("\0".join(texts).encode("utf-8", "surrogatepass") + bytes(9), dtype=np.uint8)
        stops = np.flatnonzero(content[:-8] == 0)
        lengths = np.diff(stops, prepend=-1) - 1
        if len(stops) == len(texts) and lengths.max() <= _LONGEST:
            return _byte_ranks(content, stops - lengths, stops)
    rank_of = {text: rank for rank, text in enumerate(sorted(set(texts)))}
    return np.array([rank_of[text] for text in texts], dtype=np.int64)


def _byte_ranks(content: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """UTF-8 sorts as its code points do. Each round sorts the texts that still tie by their next bytes."""
    words = np.ndarray(len(content) - 7, dtype=">u8", buffer=content, strides=(1,))
    order, is_first = np.arange(len(starts)), np.zeros(len(starts), dtype=bool)
    is_first[0] = True
    tied, depth = order.copy(), 0
    while len(tied):
        members = order[tied]
        ties = np.cumsum(is_first[tied]).astype(np.uint64) - np.uint64(1)
        width = min(7, (64 - int(ties[-1]).bit_length()) // 8)  # the bytes that fit in a key beside the tie's number
        places = starts[members] + depth
        unused = (8 * (width - np.minimum(stops[members] - places, width))).astype(np.uint64)
        keys = (words[places] >> np.uint64(64 - 8 * width) >> unused << unused) | (ties << np.uint64(8 * width))
        ascending = np.argsort(keys)
        keys, order[tied] = keys[ascending], members[ascending]
        differs = np.concatenate(([True], keys[1:] != keys[:-1], [True]))
        is_first[tied] = differs[:-1]
        has_ended = keys & np.uint64(0xFF) == 0
        tied, depth = tied[~((differs[:-1] & differs[1:]) | has_ended)], depth + width
    ranks = np.empty(len(order), dtype=np.int64)
    ranks[order] = np.cumsum(is_first) - 1
    return ranks
