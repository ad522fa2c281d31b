"""The distinct ids of a stream, in memory that never follows the largest id alone."""

import numpy as np

from bisper.building.spool import run_starts

_FLAGS_PER_ID = 8
_MAX_FLAGS = 2**28


class IdSet:
    """Small ids set a flag each, which needs no sort. The others are kept as sorted arrays."""

    def __init__(self) -> None:
        self._flags = np.zeros(0, dtype=bool)
        self._sorted = [np.empty(0, dtype=np.int64)]
        self._added = 0

    def add(self, ids: np.ndarray) -> None:
        self._added += len(ids)
        if len(ids) and ids.min() >= 0 and (highest := int(ids.max())) < min(_FLAGS_PER_ID * self._added, _MAX_FLAGS):
            if highest >= len(self._flags):
                self._flags = np.pad(self._flags, (0, highest + 1 + highest // 4 - len(self._flags)))
            self._flags[ids] = True
            return
        self._sorted.append(_distinct(ids.astype(np.int64, copy=False)))
        if sum(map(len, self._sorted)) > 2 * len(self._sorted[0]):
            self._sorted = [_distinct(np.concatenate(self._sorted))]

    def ascending(self) -> np.ndarray:
        return _distinct(np.concatenate([np.flatnonzero(self._flags), *self._sorted]))


def _distinct(ids: np.ndarray) -> np.ndarray:
    ascending = np.sort(ids)  # np.unique would hash them first
    return ascending[run_starts(ascending)]
