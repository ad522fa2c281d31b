"""Limits on archives and arrays that are unpacked into memory."""

import math
import zipfile
from typing import IO

import numpy as np

from bisper.building.limits import TooLargeError, memory_limit
from bisper.errors import BisperError
from bisper.readers.registry import library

_HARMLESS_BYTES = 2**24


def require_no_bomb(archive: zipfile.ZipFile, most_ratio: float = math.inf) -> None:
    """zipfile never unpacks more of a member than its entry declares."""
    size = sum(member.file_size for member in archive.infolist())
    packed = sum(member.compress_size for member in archive.infolist())
    if size > _HARMLESS_BYTES and (size > most_ratio * packed or size > memory_limit() // 2):
        raise TooLargeError(
            f"the archive unpacks from {packed:,} to {size:,} bytes, which is past the limit and may be a zip bomb. "
            "Save the edges as CSV"
        )


def read_array(stream: IO[bytes], size: int | None) -> np.ndarray:
    """Read a .npy stream. Its header is believed only as far as memory goes, and `size` bytes if that is known."""
    with library("numpy.lib.format", "numpy array") as npy:
        is_first_version = npy.read_magic(stream) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0)(stream)
        if dtype.hasobject:
            raise BisperError("the array is a pickle, which may run code and is never loaded. Save numbers or strings")
        declared = math.prod(shape) * max(dtype.itemsize, 1)
        if size is not None and declared > size:
            raise BisperError(f"the array declares the shape {shape}, more than the file holds. It may be cut off")
        if declared > memory_limit() // 2:
            raise TooLargeError(f"an array of shape {shape} does not fit in memory. Save a sparse matrix or the edges")
        stream.seek(0)
        return npy.read_array(stream, allow_pickle=False)
