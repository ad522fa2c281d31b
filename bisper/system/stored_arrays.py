"""Derived arrays in the cache folder: eigenvalues, ground truths and indexes.

Each is one `.npz` file with a `format_version`. The zip's checksums reveal a cut-off or corrupted file.
"""

import logging
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from bisper.system.storage import StorageError, atomic_path, cache_folder, locked

Arrays = Mapping[str, Any]

_log = logging.getLogger("bisper")
_reported: set[Path] = set()  # unwritable folders


class Entry:
    """One file of the cache, held by this process alone. Where it cannot be written, the work goes on without it."""

    def __init__(self, path: Path, version: int) -> None:
        self.path, self.version, self.writable = path, version, True

    def read(self, into: Arrays | None = None) -> Arrays | None:
        """The arrays named in `into` are copied there one by one, and not returned."""
        into = into or {}
        try:
            with self.path.open("rb") as file, np.load(file) as stored:
                for name, array in into.items():
                    array[...] = stored[name]
                arrays = {name: stored[name] for name in stored if name not in into}
            return arrays if arrays.pop("format_version") == self.version else None
        except (OSError, ValueError, KeyError, EOFError, NotImplementedError, zipfile.BadZipFile):
            return None

    def write(self, arrays: Arrays) -> None:
        if not self.writable:
            return
        try:
            with atomic_path(self.path) as scratch:
                np.savez(scratch, format_version=self.version, **arrays)
        except StorageError as error:
            self.give_up(error)

    def give_up(self, error: StorageError) -> None:
        self.writable = False
        if self.path.parent not in _reported:
            _reported.add(self.path.parent)
            _log.warning("a result could not be cached, so later runs will compute it again: %s", error)


@contextmanager
def cache_entry(name: str, version: int) -> Iterator[Entry]:
    entry = Entry(cache_folder() / f"{name}.v{version}.npz", version)
    with ExitStack() as stack:
        try:
            stack.enter_context(locked(entry.path))
        except StorageError as error:
            entry.give_up(error)
        yield entry


def cached_arrays(name: str, version: int, compute: Callable[[], Arrays]) -> Arrays:
    with cache_entry(name, version) as entry:
        arrays = entry.read()
        if arrays is None:
            arrays = compute()
            entry.write(arrays)
    return arrays
