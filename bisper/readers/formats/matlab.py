"""MATLAB's .mat up to version 7, through scipy. A matrix's nodes are numbered from 1, as MATLAB numbers its rows."""

import io
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse

from bisper.building.edges import Edges
from bisper.errors import BisperError
from bisper.readers.options import COLUMNS
from bisper.readers.registry import File, Format, Sign, library
from bisper.readers.variables import stored_edges

_MAX_DEPTH = 2  # SuiteSparse keeps its matrix in Problem.A


def claims(file: File) -> bool:
    is_version_4 = file.source.suffix == ".mat" and not file.opening
    return is_version_4 or (re.match(rb"MATLAB \d", file.start) is not None and 0 in file.start)


def read(file: File) -> Edges:
    if file.start.startswith(b"MATLAB 7.3"):
        raise BisperError("a .mat file of version 7.3 is HDF5, which is not supported. In MATLAB, save it with -v7")
    with library("scipy.io", ".mat file") as scipy_io:
        variables = scipy_io.loadmat(io.BytesIO(file.source.open().read()))
        arrays = dict(found for name, value in variables.items() for found in _arrays(name, value, 0))
    return stored_edges(arrays, file.options, "MATLAB .mat", first_label=1)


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


FORMAT = Format("mat", read, Sign.MAGIC_BYTES, claims, (*COLUMNS, "neighbours"), holds_tables=True)
