"""The cache of graphs that have been read or generated."""

import hashlib
import re
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from bisper.building.graph_file import UnsoundError, read_graph_file, write_graph
from bisper.errors import BisperError
from bisper.graph import Graph
from bisper.system.storage import StorageError, cache_folder, locked


def cached_graph(name: str, build: Callable[[], Graph], stamp: str = "") -> Graph:
    """The graph kept under `name`, built first, by one process only, unless a sound copy with this `stamp` is there.

    A new stamp replaces the old graph. Where the cache cannot be written, the graph comes back with a note.
    """
    readable = re.sub(r"[^A-Za-z0-9]+", "-", name)[-40:].strip("-")
    path = cache_folder() / "graphs" / f"{readable}-{hashlib.sha256(ascii(name).encode()).hexdigest()[:16]}.bisper"
    stamp = f"{stamp} {_code_hash()}"
    with suppress(UnsoundError):
        return open_graph(path, stamp)
    with ExitStack() as stack:
        try:
            stack.enter_context(locked(path))
        except StorageError as fault:
            return _uncached(build(), fault)
        with suppress(UnsoundError):
            return open_graph(path, stamp)
        _remove_leftovers(path)
        graph = build()
        try:
            write_graph(graph, path, stamp)
            return open_graph(path, stamp, graph.labels)
        except (StorageError, UnsoundError) as fault:
            return _uncached(graph, fault)


def open_graph(path: Path, stamp: str | None = None, labels: np.ndarray | None = None) -> Graph:
    """Raise UnsoundError unless the file is sound, and has the `stamp` if one is given."""
    stored = read_graph_file(path, labels)
    if stamp is not None and stored.stamp != stamp:
        raise UnsoundError("it was made from other input")
    return stored.graph


def _uncached(graph: Graph, fault: BisperError) -> Graph:
    return replace(graph, notes=(*graph.notes, f"the graph is not cached: {fault}"))


def _remove_leftovers(path: Path) -> None:
    """Under the lock, a partial file can only be that of a process which was killed."""
    with suppress(OSError):
        for partial in path.parent.glob(f".{path.stem}.*.partial{path.suffix}"):
            partial.unlink()


@cache
def _code_hash() -> str:
    """Of the code that reads and orders a graph, so that a cached graph is always the one that a build would give."""
    package = Path(__file__).parents[1]
    patterns = ("graph/labels.py", "graph/grid.py", "building/*.py", "readers/**/*.py")
    sources = (path.read_bytes() for pattern in patterns for path in sorted(package.glob(pattern)))
    return hashlib.sha256(b"".join(sources)).hexdigest()[:16]
