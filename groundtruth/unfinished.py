"""The state of a batch of power iteration, kept in the cache: on a large graph one batch can outlast a job."""

import hashlib
import os
import time
from contextlib import suppress

import numpy as np

from bisper.deadline import OutOfTimeError
from bisper.graph import Graph
from bisper.series.moments import PartialSums, Recurrence
from bisper.system.storage import cache_folder
from bisper.system.stored_arrays import Entry

FORMAT_VERSION = 1
_LEAST_SECONDS_TO_SAVE = 1.0
_SECONDS_BETWEEN_SAVES = 600.0  # for a job that is killed without warning
_SLICES = 16  # a vector is read back a slice at a time, since memory may not hold a second copy


def resumed_power_sums(graph: Graph, recurrence: Recurrence, pairs: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Return the same as `Recurrence.power_sums`, to the last bit, resuming where an interrupted call left off."""
    sums = recurrence.begin_sums(pairs)
    entry = _entry(graph, pairs, lengths, sums)
    if not _restore(entry, sums):
        sums = recurrence.begin_sums(pairs)
    saved = time.monotonic()
    try:
        for _ in recurrence.extend_sums(sums, lengths):
            if time.monotonic() > saved + _SECONDS_BETWEEN_SAVES:
                _save(entry, sums)
                saved = time.monotonic()
    except OutOfTimeError:
        if time.monotonic() > saved + _LEAST_SECONDS_TO_SAVE:
            _save(entry, sums)
        raise
    with suppress(OSError):
        entry.path.unlink()
    return sums.values()


def _entry(graph: Graph, pairs: np.ndarray, lengths: np.ndarray, sums: PartialSums) -> Entry:
    """It takes no lock: files are replaced whole, and any state under this name leads to the same sums."""
    key = hashlib.sha256(repr((pairs.tolist(), lengths.tolist(), sums.vectors[0].shape)).encode())
    key.update(np.ascontiguousarray(graph.node_of_rank).data)
    name = f"{graph.digest}-{key.hexdigest()[:16]}.v{FORMAT_VERSION}.npz"
    return Entry(cache_folder() / "unfinished_truths" / name, FORMAT_VERSION)


def _slices(sums: PartialSums) -> dict[str, np.ndarray]:
    views = (view for vector in sums.vectors for view in np.array_split(vector, _SLICES))
    return {f"slice{number}": view for number, view in enumerate(views)}


def _save(entry: Entry, sums: PartialSums) -> None:
    entry.write({"steps": sums.steps, "parts": sums.parts, **_slices(sums)})


def _restore(entry: Entry, sums: PartialSums) -> bool:
    """Restore the stored state. Return False if a damaged file has left the vectors in disorder."""
    if not os.access(entry.path, os.R_OK):
        return True
    if stored := entry.read(into=_slices(sums)):
        sums.steps, sums.parts = int(stored["steps"]), stored["parts"].tolist()
    return bool(stored)
