"""The graph as a file for a program to read. It is written once, into the cache."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import numpy as np

from bisper.errors import BisperError
from bisper.graph import Graph
from bisper.system.checksums import checksum
from bisper.system.storage import atomic_path, cache_folder, locked, write_text

FORMAT_VERSION = 1
_ENTRIES_PER_BLOCK = 1 << 20


def require_writable(graph: Graph, graph_format: str) -> None:
    """Raise BisperError if the format cannot hold the graph."""
    if graph_format == "bin" and graph.weights is not None:
        raise BisperError("graph_format: bin holds no weights, and this graph has some. Use graph_format: text.")
    if graph_format == "bin" and _word_count(graph) >= 2**32:
        raise BisperError(
            "graph_format: bin holds fewer than 2^32 words, and this graph needs more. Use graph_format: text."
        )


def graph_file(graph: Graph, graph_format: str) -> Path:
    """Return the file's path. A copy that a program has written to, or that is cut off, is replaced."""
    require_writable(graph, graph_format)
    ending, blocks = FORMATS[graph_format]
    order = hashlib.sha256(graph.node_of_rank.tobytes()).hexdigest()
    path = cache_folder() / "program_graphs" / f"{graph.digest[:32]}-{order[:16]}.v{FORMAT_VERSION}{ending}"
    record = path.with_name(f"{path.name}.sha256")
    with locked(path):
        with suppress(OSError), path.open("rb") as stored:
            if checksum(stored, path).encode() == record.read_bytes():
                return path
        digest = hashlib.sha256()
        with atomic_path(path) as scratch, scratch.open("wb") as file:
            for block in blocks(graph):
                digest.update(block)
                file.write(block)
        write_text(record, digest.hexdigest())
    return path


def _edge_list(graph: Graph) -> Iterator[bytes]:
    yield b"%d %d\n" % (graph.node_count, graph.edge_count)
    line = b"%d %d\n" if graph.weights is None else b"%d %d %r\n"
    for first, end in _node_ranges(graph):
        entries = slice(graph.offsets[first], graph.offsets[end])
        sources, targets = np.repeat(np.arange(first, end), graph.degrees[first:end]), graph.neighbours[entries]
        columns = [sources, targets, *([] if graph.weights is None else [graph.weights[entries]])]
        ascending = sources < targets
        fields: list[float] = [0] * (len(columns) * int(ascending.sum()))
        for place, column in enumerate(columns):
            fields[place :: len(columns)] = column[ascending].tolist()
        yield line * (len(fields) // len(columns)) % tuple(fields)


def _compressed_sorted(graph: Graph) -> Iterator[bytes]:
    """The words are the count of those that follow, n, and then each node's degree and neighbours."""
    yield np.array([_word_count(graph), graph.node_count], "<u4").tobytes()
    for first, end in _node_ranges(graph):
        start = graph.offsets[first]
        neighbours = graph.neighbours[start : graph.offsets[end]].astype("<u4")
        yield np.insert(neighbours, graph.offsets[first:end] - start, graph.degrees[first:end]).tobytes()


def _word_count(graph: Graph) -> int:
    return 1 + graph.node_count + len(graph.neighbours)


def _node_ranges(graph: Graph) -> Iterator[tuple[int, int]]:
    """Split the nodes into ranges of about equally many entries, so that writing needs little memory."""
    cuts = np.searchsorted(graph.offsets, np.arange(0, len(graph.neighbours), _ENTRIES_PER_BLOCK))
    return pairwise(np.unique([0, *cuts, graph.node_count]).tolist())


FORMATS: dict[str, tuple[str, Callable[[Graph], Iterator[bytes]]]] = {
    "text": (".txt", _edge_list),
    "bin": ("-compressed_sorted.bin", _compressed_sorted),
}
