"""Arrays that move to disk when they grow, and a sort over them that works in blocks."""

import io
import mmap
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import pairwise
from typing import IO, Any, Literal

import numpy as np

from bisper.building.limits import scratch_folder
from bisper.system.storage import StorageError

SPILL_BYTES = 2**25
BLOCK = 2**20  # items that are worked on at once
RADIX_FROM = 2**17  # below this, sorting takes less time than loading the kernel
_SAMPLES_PER_RUN = 2**11
_RUNS_PER_BLOCK, _MOST_BLOCKS_AT_ONCE = 256, 16

Block = tuple[np.ndarray, np.ndarray | None]  # keys, and their weights if there are any


class Spool:
    """An append-only array. Its file has no name, so even a killed process leaves nothing behind."""

    def __init__(self, dtype: Any) -> None:
        self._dtype = np.dtype(dtype)
        self._file: IO[bytes] = io.BytesIO()
        self._length = 0

    def __len__(self) -> int:
        return self._length

    def append(self, items: np.ndarray) -> None:
        with _scratch_errors():
            if isinstance(self._file, io.BytesIO) and (len(self) + items.size) * self._dtype.itemsize > SPILL_BYTES:
                held = self._file.getvalue()
                self._file = tempfile.TemporaryFile(dir=scratch_folder())  # noqa: SIM115
                weakref.finalize(self, _discard, self._file)
                self._file.write(held)
            self._file.seek(0, io.SEEK_END)
            self._file.write(np.ascontiguousarray(items, dtype=self._dtype).ravel().data)
            self._file.flush()
        self._length += items.size

    def read(self, start: int, stop: int) -> np.ndarray:
        with _scratch_errors():
            self._file.seek(start * self._dtype.itemsize)
            return np.frombuffer(self._file.read((stop - start) * self._dtype.itemsize), dtype=self._dtype)

    def read_all(self) -> np.ndarray:
        """Return all the data, read-only, through a memory map if it is on disk. The array outlives the spool."""
        if isinstance(self._file, io.BytesIO):
            return self.read(0, len(self))
        with _scratch_errors():
            return np.frombuffer(mmap.mmap(self._file.fileno(), 0, access=mmap.ACCESS_READ), dtype=self._dtype)

    def clear(self) -> None:
        _discard(self._file)
        self._file, self._length = io.BytesIO(), 0


def _discard(file: IO[bytes]) -> None:
    with suppress(OSError):  # closing retries a write that has failed, and has been reported
        file.close()


@contextmanager
def _scratch_errors() -> Iterator[None]:
    try:
        yield
    except OSError as cause:
        raise StorageError.at(scratch_folder(), cause) from cause


class Records:
    """Rows of `width` 64-bit integers, each row with a weight or all without."""

    def __init__(self, width: int = 1) -> None:
        self._width = width
        self._keys = Spool(np.int64)
        self.weights = Spool(np.float64)

    def __len__(self) -> int:
        return len(self._keys) // self._width

    def append(self, keys: np.ndarray, weights: np.ndarray | None) -> None:
        self._keys.append(keys)
        if weights is not None:
            self.weights.append(weights)

    def read(self, start: int, stop: int) -> Block:
        keys = self._keys.read(start * self._width, stop * self._width)
        return keys, self.weights.read(start, stop) if len(self.weights) else None

    def blocks(self) -> Iterator[Block]:
        for start in range(0, len(self), BLOCK):
            yield self.read(start, min(start + BLOCK, len(self)))

    def clear(self) -> None:
        self._keys.clear()
        self.weights.clear()


def sort_blocks(blocks: Iterator[Block]) -> Iterator[Block]:
    """Sort non-negative keys on disk. Keys that differ only in their lowest bit come out in one block.

    Each block is sorted and spooled as a run. Evenly spaced keys of all runs give boundaries that cut every run into
    pieces, and the pieces between two boundaries are sorted together. The given blocks may be sorted in place.
    """
    runs, starts, samples = Records(), [0], []
    step = max(1, BLOCK // _SAMPLES_PER_RUN)
    for block in blocks:
        if len(block[0]):
            keys, weights = sort_block(*block)
            runs.append(keys, weights)
            starts.append(len(runs))
            samples.append(keys[::step] & ~1)
    if len(samples) <= 1:
        yield from [(keys, weights)] if samples else []
        return
    # With thousands of runs, the pieces of a single block would be too short to read from a disk.
    blocks_at_once = min(_MOST_BLOCKS_AT_ONCE, 1 + len(samples) // _RUNS_PER_BLOCK)
    boundaries = np.unique(np.sort(np.concatenate(samples))[:: blocks_at_once * (BLOCK // step)])
    cuts = np.array([_cut(runs, start, stop, boundaries) for start, stop in pairwise(starts)])
    for firsts, lasts in pairwise(cuts.T):
        pieces = [runs.read(int(first), int(last)) for first, last in zip(firsts, lasts, strict=True) if first < last]
        weighted = [piece for _, piece in pieces if piece is not None]
        keys = np.concatenate([piece for piece, _ in pieces])
        yield sort_block(keys, np.concatenate(weighted) if weighted else None, has_runs=True)
    runs.clear()


def _cut(runs: Records, start: int, stop: int, boundaries: np.ndarray) -> np.ndarray:
    return np.append(start + np.searchsorted(runs.read(start, stop)[0], boundaries), stop)


def sort_block(keys: np.ndarray, weights: np.ndarray | None, has_runs: bool = False) -> Block:
    if weights is None:
        keys.sort()
        return keys, None
    if len(keys) >= RADIX_FROM:
        from bisper.building.radix import radix_sort  # it imports numba

        ascending, carried = _in_order(keys, weights, "stable") if has_runs else radix_sort(keys, weights)
        # The order of three equal keys decides the last bit of their sum, and so the digest of stored results.
        if not (ascending[2:] == ascending[:-2]).any():
            return ascending, carried
    return _in_order(keys, weights, None)


def _in_order(keys: np.ndarray, weights: np.ndarray, kind: Literal["stable"] | None) -> tuple[np.ndarray, np.ndarray]:
    order = np.argsort(keys, kind=kind)  # numpy's stable sort merges the runs that it finds
    return keys[order], weights[order]


def run_starts(ascending: np.ndarray) -> np.ndarray:
    """Return where each distinct value first occurs."""
    is_first = np.ones(len(ascending), dtype=bool)
    np.not_equal(ascending[1:], ascending[:-1], out=is_first[1:])
    return np.flatnonzero(is_first)
