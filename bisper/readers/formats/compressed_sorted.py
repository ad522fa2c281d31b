"""The adjacency lists that the paper's C++ program stores as `-compressed_sorted.bin`."""

from typing import BinaryIO

import numpy as np

from bisper.building.edges import Direction, Edges
from bisper.building.limits import require_memory_and_disk
from bisper.errors import BisperError
from bisper.readers.registry import File, Format, Sign

BLOCK_WORDS = 2**20
_NOT_ADJACENCY_LISTS = "this is neither text, which has no zero bytes, nor a whole -compressed_sorted.bin file"


def read(file: File) -> Edges:
    """Read little-endian 32-bit words: how many follow, the node count, then each node's degree and neighbours."""
    source = file.source
    stream = source.open()
    start = _words(stream, 2)
    if len(start) < 2:
        raise BisperError(_NOT_ADJACENCY_LISTS)
    declared, nodes = map(int, start)
    if nodes >= declared or (not source.layers and source.size != 4 * (declared + 1)):
        raise BisperError(f"{_NOT_ADJACENCY_LISTS}: it may be cut off. Fetch it again, or save it as an edge list")
    edges = Edges(file.options.rules, "compressed_sorted.bin", Direction.MIRRORED)
    edges.declare_nodes(range(nodes))
    if not source.layers:
        require_memory_and_disk(nodes, (declared - nodes) // 2)
    started = owed = 0  # the nodes whose degree has been read, and the neighbours that the last of them still lacks
    while len(words := _words(stream, BLOCK_WORDS)):
        is_degree, at = np.zeros(len(words), dtype=bool), owed
        while at < len(words):
            is_degree[at] = True
            at += words.item(at) + 1
        owners = started - 1 + np.cumsum(is_degree)
        started, owed = int(owners[-1]) + 1, at - len(words)
        if started > nodes or words[~is_degree].max(initial=0) >= nodes:
            raise BisperError(f"{_NOT_ADJACENCY_LISTS}: it names more than its {nodes:,} nodes. Fetch it again")
        edges.add(np.column_stack((owners[~is_degree], words[~is_degree])))
    if owed or started != nodes or 1 + nodes + len(edges.rows) != declared:
        raise BisperError(f"{_NOT_ADJACENCY_LISTS}: it is cut off. Fetch it again")
    edges.add_nodes(np.arange(nodes))
    return edges


def _words(stream: BinaryIO, count: int) -> np.ndarray:
    content = stream.read(4 * count)
    return np.frombuffer(content, dtype="<u4", count=len(content) // 4)


FORMAT = Format("bin", read, Sign.ZERO_BYTES, lambda file: not file.opening)
