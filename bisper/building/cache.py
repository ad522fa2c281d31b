"""Graphs stored as one checksummed file that opens through a memory map. docs/input.md describes the format."""

import hashlib
import json
import mmap
import re
import struct
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from bisper.errors import BisperError, Caution
from bisper.graph import Graph
from bisper.system.checksums import checksum
from bisper.system.storage import StorageError, atomic_path, cache_folder, locked

VERSION = 2
_READABLE_VERSIONS = (1, 2)  # version 1 has no shorts and no cautions, and is otherwise the same
_MAGIC = b"BISPERGR"
_PREFIX = struct.Struct("<8sQ32s")  # magic, version, the SHA-256 of all that follows
_HEADER_SIZE = struct.Struct("<Q")
_ALIGNMENT = 64
_BLOCK_BYTES = 2**24
_DTYPES = {
    "offsets": "<i8",
    "neighbours": "<u4",
    "weights": "<f8",
    "labels": "<i8",
    "label_json": "u1",
    "node_of_rank": "<u4",
    "rank_of_node": "<u4",
}


class CacheError(BisperError):
    """A stored graph is missing, damaged, out of date or of an unknown version."""


def cached_graph(name: str, build: Callable[[], Graph], stamp: str = "") -> Graph:
    """The graph kept under `name`, built first, by one process only, unless a sound copy with this `stamp` is there.

    A new stamp replaces the old graph. Where the cache cannot be written, the graph comes back with a note.
    """
    readable = re.sub(r"[^A-Za-z0-9]+", "-", name)[-40:].strip("-")
    path = cache_folder() / "graphs" / f"{readable}-{hashlib.sha256(ascii(name).encode()).hexdigest()[:16]}.bisper"
    stamp = f"{stamp} {_code_hash()}"
    with suppress(CacheError):
        return open_graph(path, stamp)
    with ExitStack() as stack:
        try:
            stack.enter_context(locked(path))
        except StorageError as fault:
            return _uncached(build(), fault)
        with suppress(CacheError):
            return open_graph(path, stamp)
        _remove_leftovers(path)
        graph = build()
        try:
            save_graph(graph, path, stamp)
            return open_graph(path, stamp, graph.labels)
        except (StorageError, CacheError) as fault:
            return _uncached(graph, fault)


def save_graph(graph: Graph, path: Path, stamp: str = "") -> None:
    """Write a graph whose labels are integers or text. `stamp` says what it was made from."""
    digest = hashlib.sha256()
    with atomic_path(path) as scratch, scratch.open("wb") as file:
        file.seek(_PREFIX.size)
        for piece in _body(graph, stamp):
            digest.update(piece)
            file.write(piece)
        file.seek(0)
        file.write(_PREFIX.pack(_MAGIC, VERSION, digest.digest()))


def open_graph(path: Path, stamp: str | None = None, labels: np.ndarray | None = None) -> Graph:
    """Map a stored graph into memory. Its checksum is verified unless the file is as it was when that was last done.

    Whoever has just stored it can pass its `labels`, which saves parsing them.
    """
    try:
        with path.open("rb") as file:
            magic, version, expected = _PREFIX.unpack(file.read(_PREFIX.size))
            if magic != _MAGIC or version not in _READABLE_VERSIONS:
                raise CacheError(f"{path} is not a stored graph of version {VERSION} or earlier. Build it again")
            if checksum(file, path, _PREFIX.size) != expected.hex():
                raise CacheError(f"{path} is cut off or corrupted. Build it again")
            content = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    except (OSError, struct.error) as cause:
        raise CacheError(f"cannot open the stored graph {path}: {cause}") from cause
    position = _PREFIX.size + _HEADER_SIZE.size
    (size,) = _HEADER_SIZE.unpack_from(content, _PREFIX.size)
    header = json.loads(content[position : position + size])
    if stamp is not None and header["stamp"] != stamp:
        raise CacheError(f"{path} was made from other input. Build it again")
    position += size
    arrays = {}
    for name, length in header["arrays"]:
        position += -position % _ALIGNMENT
        arrays[name] = np.frombuffer(content, _DTYPES[name], length, position)
        position += arrays[name].nbytes
    if "label_json" in arrays:
        stored = arrays.pop("label_json")
        arrays["labels"] = np.array(json.loads(stored.tobytes()), dtype=object) if labels is None else labels
    weights = arrays.pop("weights", None)
    notes = tuple(
        Caution(note) if at in header.get("cautions", ()) else note for at, note in enumerate(header["notes"])
    )
    return Graph(**arrays, weights=weights, digest=header["digest"], format=header["format"], notes=notes)


def _body(graph: Graph, stamp: str) -> Iterator[bytes | memoryview]:
    arrays = _stored_arrays(graph)
    lengths = [(name, len(array)) for name, array in arrays.items()]
    facts = {"stamp": stamp, "digest": graph.digest, "format": graph.format, "notes": graph.notes, "arrays": lengths}
    cautions = [at for at, note in enumerate(graph.notes) if isinstance(note, Caution)]
    header = json.dumps(facts | {"cautions": cautions}).encode()
    yield _HEADER_SIZE.pack(len(header)) + header
    position = _PREFIX.size + _HEADER_SIZE.size + len(header)
    for name, array in arrays.items():
        padding = -position % _ALIGNMENT
        yield bytes(padding)
        content = np.ascontiguousarray(array, dtype=_DTYPES[name]).data.cast("B")
        for start in range(0, len(content), _BLOCK_BYTES):
            yield content[start : start + _BLOCK_BYTES]
        position += padding + len(content)


def _stored_arrays(graph: Graph) -> dict[str, np.ndarray]:
    arrays = {name: array for name in _DTYPES if (array := getattr(graph, name, None)) is not None}
    if graph.labels.dtype.kind != "i":
        labels = arrays.pop("labels").tolist()
        if not all(issubclass(kind, str | int) for kind in set(map(type, labels))):
            raise BisperError("only a graph whose labels are integers or text can be stored. Relabel its nodes")
        arrays["label_json"] = np.frombuffer(json.dumps(labels).encode(), dtype=np.uint8)
    return arrays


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
    patterns = ("graph/labels.py", "building/*.py", "readers/**/*.py")
    sources = (path.read_bytes() for pattern in patterns for path in sorted(package.glob(pattern)))
    return hashlib.sha256(b"".join(sources)).hexdigest()[:16]
