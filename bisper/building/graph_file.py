"""A graph as one checksummed file that opens through a memory map. docs/storage.md describes the format.

The cache of parsed graphs and `Graph.save` both write it. Only the latter attaches a factorization.
"""

import hashlib
import json
import math
import mmap
import re
import struct
from collections.abc import Iterator
from dataclasses import asdict
from numbers import Integral
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from bisper.errors import BisperError, Caution
from bisper.graph import Graph
from bisper.graph.grid import Grid
from bisper.messages import Message, message_of
from bisper.system.checksums import checksum
from bisper.system.storage import atomic_path

VERSION = 3
MAGIC = b"BISPERGR"
_READABLE_VERSIONS = (1, 2, 3)  # version 1 has no shorts and no cautions, and version 2 no attachment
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
    "loops": "<f8",
}
_ATTACHED_DTYPES = ("<i2", "<u4", "<i4", "<u8", "<i8", "<f8")
_RASTER_SHAPE = re.compile(r"raster\b.*?, (\d+) x (\d+), \d neighbours")


class UnsoundError(BisperError):
    """A stored graph is missing, damaged, out of date or of an unknown version."""


class LaterVersionError(UnsoundError):
    """A stored graph, or a part of it, needs a later release."""


class Attachment(NamedTuple):
    """Further data, which this module stores without knowing its meaning."""

    facts: dict[str, Any]  # JSON
    arrays: dict[str, np.ndarray]


class StoredGraph(NamedTuple):
    graph: Graph
    attachment: Attachment | None
    stamp: str  # what it was made from
    checksum: str


def write_graph(graph: Graph, path: Path, stamp: str = "", attachment: Attachment | None = None) -> str:
    """Write the file atomically, and return its checksum."""
    digest = hashlib.sha256()
    with atomic_path(path) as scratch, scratch.open("wb") as file:
        file.seek(_PREFIX.size)
        for piece in _body(graph, stamp, attachment):
            digest.update(piece)
            file.write(piece)
        file.seek(0)
        file.write(_PREFIX.pack(MAGIC, VERSION, digest.digest()))
    return digest.hexdigest()


def read_graph_file(path: Path, labels: np.ndarray | None = None) -> StoredGraph:
    """Map a stored graph into memory. Its checksum is verified unless the file is as it was when that was last done.

    Whoever has just stored it can pass its `labels`, which saves parsing them. The indices are not checked here.
    """
    try:
        with path.open("rb") as file:
            magic, version, expected = _PREFIX.unpack(file.read(_PREFIX.size).ljust(_PREFIX.size, b"\0"))
            if magic != MAGIC:
                raise UnsoundError("it is not a graph that bisper has saved")
            if version > VERSION:
                raise LaterVersionError(f"it has format version {version}, which needs a later release")
            if version not in _READABLE_VERSIONS or checksum(file, path, _PREFIX.size) != expected.hex():
                raise UnsoundError("it is cut off or corrupted")
            content = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    except OSError as cause:
        raise UnsoundError(cause.strerror or str(cause)) from cause
    try:
        return _parsed(content, version, labels)._replace(checksum=expected.hex())
    except (ValueError, KeyError, AttributeError, TypeError, OverflowError, RecursionError, struct.error) as cause:
        raise UnsoundError("its header does not describe its content") from cause


def check_graph(graph: Graph) -> None:
    """Raise UnsoundError unless the arrays are those of a graph, so that kernels can follow them."""
    count, labels = graph.node_count, len(graph.labels)
    require(
        count >= 1 and len(graph.rank_of_node) == count and len(graph.node_of_rank) == labels, "its numbers of nodes"
    )
    require(graph.rank_of_node.max() < labels and graph.node_of_rank.max() < count, "its order of nodes")
    require((graph.node_of_rank[graph.rank_of_node] == np.arange(count)).all(), "its order of nodes")
    require(graph.labels.dtype == object or (graph.labels[1:] > graph.labels[:-1]).all(), "its labels")
    require(graph.loops is None or (len(graph.loops) == count and (graph.loops >= 0).all()), "its self-loops")
    if graph.grid:
        cells = graph.grid.rows * graph.grid.columns
        require(min(graph.grid.shape) > 0 and graph.labels.dtype.kind == "i", "its raster")
        require(graph.labels[0] >= 0 and graph.labels[-1] < cells, "its raster")
    require_symmetric(graph.offsets, graph.neighbours, graph.weights, "its edges", exactly=True)


def require(condition: Any, what: str) -> None:
    if not condition:
        raise UnsoundError(f"there is a fault in {what}")


def require_symmetric(
    offsets: np.ndarray, neighbours: np.ndarray, weights: np.ndarray | None, what: str, *, exactly: bool
) -> None:
    """Each edge must be listed once from each end. With `exactly`, rows ascend, and both ends have the same weight."""
    count = len(offsets) - 1
    require(offsets[0] == 0 and (offsets[1:] >= offsets[:-1]).all() and offsets[-1] == len(neighbours), what)
    require(
        weights is None
        or (len(weights) == len(neighbours) and weights.min(initial=1) > 0 and weights.max(initial=1) < math.inf),
        what,
    )
    if not len(neighbours):
        return
    require(neighbours.max() < count, what)
    values = weights if exactly and weights is not None else np.ones(len(neighbours), np.bool_)
    index = np.int32 if len(neighbours) < 2**31 else np.int64
    rows = scipy.sparse.csr_array((values, neighbours.astype(index), offsets.astype(index)), shape=(count, count))
    rows = rows if exactly else rows.sorted_indices()
    columns = rows.tocsc()
    require(rows.has_canonical_format and not rows.diagonal().any(), what)
    require(
        all(np.array_equal(getattr(rows, name), getattr(columns, name)) for name in ("indptr", "indices", "data")), what
    )


def _parsed(content: mmap.mmap, version: int, labels: np.ndarray | None) -> StoredGraph:
    position = _PREFIX.size + _HEADER_SIZE.size
    (size,) = _HEADER_SIZE.unpack_from(content, _PREFIX.size)
    header = json.loads(content[position : position + size])
    position += size
    attached_kinds = {
        name: _ATTACHED_DTYPES[_ATTACHED_DTYPES.index(kind)]
        for name, kind in dict(header.get("attached_kinds", {})).items()
    }
    # The checksum does not cover the prefix, so the header repeats its version.
    require(header.get("version", min(version, 2)) == version, "its version")
    arrays: dict[str, np.ndarray] = {}
    attached: dict[str, np.ndarray] = {}
    for name, length in header["arrays"]:
        position += -position % _ALIGNMENT
        if length < 0:
            raise ValueError(length)
        array = np.frombuffer(content, _DTYPES.get(name) or attached_kinds[name], length, position)
        (arrays if name in _DTYPES else attached)[name] = array
        position += array.nbytes
    if "label_json" in arrays:
        stored = arrays.pop("label_json")
        arrays["labels"] = _labels_of(stored.tobytes()) if labels is None else labels
    cautions = header.get("cautions", ())
    notes = tuple(
        (Caution if at in cautions else Message)(*(note if isinstance(note, list) else [str(note)]))
        for at, note in enumerate(header["notes"])
    )
    # The digest names files in the cache, so it must be plain.
    digest, weights = bytes.fromhex(header["digest"]).hex(), arrays.pop("weights", None)
    graph = Graph(
        **arrays,
        weights=weights,
        digest=digest,
        format=str(header["format"]),
        notes=notes,
        grid=_grid(header),
        is_transition_matrix=bool(header.get("is_transition_matrix")),
    )
    attachment = Attachment(header["attached"], attached) if "attached" in header else None
    return StoredGraph(graph, attachment, header["stamp"], "")


def _grid(header: dict[str, Any]) -> Grid | None:
    """Files from before version 3 give a raster's shape only in the description of its format."""
    if grid := header.get("grid"):
        transform = None if grid["transform"] is None else tuple(map(float, grid["transform"]))
        return Grid(int(grid["rows"]), int(grid["columns"]), transform, str(grid["crs"]))
    shape = None if "grid" in header else _RASTER_SHAPE.search(str(header["format"]))
    return Grid(int(shape[1]), int(shape[2])) if shape else None


def _body(graph: Graph, stamp: str, attachment: Attachment | None) -> Iterator[bytes | memoryview]:
    arrays = {name: array for name in _DTYPES if (array := getattr(graph, name, None)) is not None}
    if graph.labels.dtype.kind != "i":
        arrays["label_json"] = np.frombuffer(_label_json(arrays.pop("labels")), dtype=np.uint8)
    cautions = [at for at, note in enumerate(graph.notes) if isinstance(note, Caution)]
    facts: dict[str, object] = {"version": VERSION, "stamp": stamp, "digest": graph.digest, "format": graph.format}
    facts |= {"notes": [message_of(note).parts for note in graph.notes], "cautions": cautions}
    facts |= {"grid": graph.grid and asdict(graph.grid), "is_transition_matrix": bool(graph.is_transition_matrix)}
    kinds = {
        name: array.dtype.newbyteorder("<").str for name, array in (attachment.arrays if attachment else {}).items()
    }
    if attachment:
        arrays, facts = arrays | attachment.arrays, facts | {"attached": attachment.facts, "attached_kinds": kinds}
    header = json.dumps(facts | {"arrays": [(name, len(array)) for name, array in arrays.items()]}).encode()
    yield _HEADER_SIZE.pack(len(header)) + header
    position = _PREFIX.size + _HEADER_SIZE.size + len(header)
    for name, array in arrays.items():
        padding = -position % _ALIGNMENT
        yield bytes(padding)
        content = np.ascontiguousarray(array, dtype=(_DTYPES | kinds)[name]).view(np.uint8).data
        for start in range(0, len(content), _BLOCK_BYTES):
            yield content[start : start + _BLOCK_BYTES]
        position += padding + len(content)


def _label_json(labels: np.ndarray) -> bytes:
    """A tuple becomes a JSON list."""

    def plain(label: Any) -> Any:
        if isinstance(label, Integral):
            return int(label)
        raise BisperError(
            f"a graph is stored with labels that are numbers, text or tuples of these, not {label!r}. Relabel its nodes"
        )

    return json.dumps(labels.tolist(), default=plain).encode()


def _labels_of(text: bytes) -> np.ndarray:
    def label(value: Any) -> Any:
        if isinstance(value, dict):
            raise TypeError(value)
        return tuple(map(label, value)) if isinstance(value, list) else value

    values = json.loads(text)
    return np.fromiter(values if set(map(type, values)) <= {str, int} else map(label, values), object, len(values))
