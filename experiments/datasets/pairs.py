"""The query pairs that every method of a run gets."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from bisper.errors import BisperError
from bisper.graph import Graph
from bisper.readers.pairs import read_pair_ranks
from experiments.configuration.fingerprints import fingerprint

DEFAULT_COUNT = 100


@dataclass(frozen=True)
class PairSet:
    ranks: list[list[int]]
    labels: list[list[str]]

    @classmethod
    def choose(cls, graph: Graph, file: Path | None, count: int | None, seed: int) -> "PairSet":
        """The first `count` pairs of a file, or uniform ones."""
        if file is None:
            ranks = uniform_ranks(graph.node_count, count or DEFAULT_COUNT, seed)
            if graph.node_count < len(graph.labels):  # shorted labels are one node, and are drawn as one
                ranks = np.sort(graph.rank_of_node)[ranks]
        else:
            ranks = read_pair_ranks(file, graph)[:count]
        if not len(ranks):
            raise BisperError(f"{file} holds no pairs")
        return cls(ranks.tolist(), [list(map(str, pair)) for pair in graph.labels[ranks].tolist()])

    def __len__(self) -> int:
        return len(self.ranks)

    @cached_property
    def digest(self) -> str:
        return fingerprint(self.ranks, self.labels)

    def nodes(self, graph: Graph) -> np.ndarray:
        return graph.node_of_rank[np.array(self.ranks)].astype(np.int64)


def uniform_ranks(node_count: int, count: int, seed: int) -> np.ndarray:
    """Pairs of different nodes. A longer draw begins with the shorter one."""
    if node_count < 2:
        raise BisperError("a graph needs two nodes to have a pair")
    # numpy keeps the raw stream of a bit generator the same between releases, but not what Generator makes of it.
    raw = np.random.PCG64(seed).random_raw((count, 2))
    ranks = (raw % np.array([node_count, node_count - 1], dtype=np.uint64)).astype(np.int64)
    ranks[:, 1] += ranks[:, 1] >= ranks[:, 0]
    return ranks
