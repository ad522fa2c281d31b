"""The distinct ids of a stream, in memory that never follows the largest id alone."""

import numpy as np

from bisper.building.spool import run_starts

_FLAGS_PER_ID = 8
_MAX_FLAGS = 2**28


class IdSet:
    """Ids near 0 set a flag each, which needs no sort. The others are kept as sorted arrays."""

    def __init__(self) -> None:
        self._flags = np.zeros(0, dtype=bool)
        self._below = 0  # the number of flags for negative ids, which come first
        self._sorted = [np.empty(0, dtype=np.int64)]
        self._added = 0

    def add(self, ids: np.ndarray) -> None:
        self._added += len(ids)
        below, above = -int(ids.min(initial=0)), int(ids.max(initial=0)) + 1
        if below + above <= min(_FLAGS_PER_ID * self._added, _MAX_FLAGS):
            before, after = _growth(self._below, below), _growth(len(self._flags) - self._below, above)
            if before or after:
                self._flags, self._below = np.pad(self._flags, (before, after)), self._below + before
            self._flags[ids.astype(np.int64, copy=False) + self._below if self._below else ids] = True
            return
        self._sorted.append(_distinct(ids.astype(np.int64, copy=False)))
        if sum(map(len, self._sorted)) > 2 * len(self._sorted[0]):
            self._sorted = [_distinct(np.concatenate(self._sorted))]

    def ascending(self) -> np.ndarray:
        flagged = np.flatnonzero(self._flags) - self._below
        return _distinct(np.concatenate([flagged, *self._sorted])) if any(map(len, self._sorted)) else flagged


def _growth(size: int, needed: int) -> int:
    return needed + needed // 4 - size if needed > size else 0


def _distinct(ids: np.ndarray) -> np.ndarray:
    ascending = np.sort(ids)  # np.unique would hash them first
    return ascending[run_starts(ascending)]
