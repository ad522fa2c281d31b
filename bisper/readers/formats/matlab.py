"""MATLAB's .mat up to version 7, through scipy. A matrix's nodes are numbered from 1, as MATLAB numbers its rows."""

import io
import math
import re
import struct
import zlib
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import scipy.sparse

from bisper.building.edges import Edges
from bisper.building.limits import TooLargeError, memory_limit
from bisper.errors import BisperError
from bisper.readers.options import COLUMNS, RASTER
from bisper.readers.registry import File, Format, Sign, library
from bisper.readers.variables import stored_edges

_MAX_DEPTH = 2  # SuiteSparse keeps its matrix in Problem.A
_MAX_NESTING = 50
_HEADER_BYTES = 128
# The kinds of element: plain data, an array made of elements, and a compressed element.
_DATA, _ARRAY, _COMPRESSED = {*range(1, 8), 9, 12, 13, 16, 17, 18}, 14, 15
_CELL, _STRUCT, _OBJECT = 1, 2, 3


def claims(file: File) -> bool:
    is_version_4 = file.source.suffix == ".mat" and not file.opening
    return is_version_4 or (re.match(rb"MATLAB \d", file.start) is not None and 0 in file.start)


def read(file: File) -> Edges:
    if file.start.startswith(b"MATLAB 7.3"):
        raise BisperError("a .mat file of version 7.3 is HDF5, which is not supported. In MATLAB, save it with -v7")
    with library("scipy.io", ".mat file") as scipy_io:
        content = file.source.open().read()
        if content.startswith(b"MATLAB") or 0 not in content[:4]:  # else it is of version 4, which has no nesting
            _require_sound(memoryview(content)[_HEADER_BYTES:], "<" if content[126:128] == b"IM" else ">", 0)
        variables = scipy_io.loadmat(io.BytesIO(content))
        arrays = dict(found for name, value in variables.items() for found in _arrays(name, value, 0))
    return stored_edges(arrays, file.options, "MATLAB .mat", first_label=1)


def _require_sound(content: memoryview, order: str, depth: int) -> None:
    """scipy's compiled reader crashes the process on deep nesting and unknown kinds, and believes any declared size."""
    if depth > _MAX_NESTING:
        raise RecursionError
    for kind, data in _elements(content, order):
        if kind == _COMPRESSED:
            _require_sound(_unpacked(data, order), order, depth + 1)
        elif kind == _ARRAY and data:
            (_, flags), (_, shape) = islice(_elements(data, order), 2)
            has_cells = struct.unpack_from(f"{order}I", flags)[0] & 0xFF in (_CELL, _STRUCT, _OBJECT)
            if has_cells and math.prod(np.frombuffer(shape, f"{order}u4").tolist()) > len(data):
                raise ValueError("an array declares more cells than it holds")
            _require_sound(data, order, depth + 1)
        elif kind not in (*_DATA, _ARRAY):
            raise ValueError(f"an element is of the unknown kind {kind}")


def _elements(content: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at + 8 <= len(content):
        kind, size = struct.unpack_from(f"{order}II", content, at)
        if kind >> 16:  # up to four bytes share their tag's eight
            yield kind & 0xFFFF, content[at + 4 : at + 8]
            size = 0
        else:
            yield kind, content[at + 8 : at + 8 + size]
        at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _unpacked(data: memoryview, order: str) -> memoryview:
    size = 8 + struct.unpack(f"{order}II", zlib.decompressobj().decompress(data, 8))[1]
    if size > memory_limit() // 4:
        raise TooLargeError(f"a variable unpacks to {size:,} bytes, which is past the limit. Save a sparse matrix")
    return memoryview(zlib.decompressobj().decompress(data, size))


def _arrays(name: str, value: Any, depth: int) -> Iterator[tuple[str, Any]]:
    if scipy.sparse.issparse(value):
        if hasattr(value, "check_format"):
            value.check_format(full_check=True)
        yield name, value
    elif isinstance(value, np.ndarray) and not name.startswith("__"):
        if value.dtype.names and value.size == 1 and depth < _MAX_DEPTH:
            for field in value.dtype.names:
                yield from _arrays(f"{name}.{field}", value.flat[0][field], depth + 1)
        elif value.dtype.kind in "biufc" and value.size > 1:
            yield name, value


FORMAT = Format("mat", read, Sign.MAGIC_BYTES, claims, (*COLUMNS, *RASTER), holds_tables=True)
