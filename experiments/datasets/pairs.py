"""The query pairs that every method of a run gets."""

import difflib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from bisper.errors import BisperError
from bisper.graph import Graph
from bisper.readers.pairs import read_pair_ranks
from experiments.configuration.fingerprints import fingerprint
from experiments.datasets.query_sets import QUERY_SETS, UNIFORM

DEFAULT_COUNT = 100
AUTHORS = "authors"

Source = Path | str  # a file, or the name of a query set


def source_of(value: Any) -> Source:
    """Read a value of the key `pairs`. A file wins over a query set of its name."""
    if value is None:
        return UNIFORM
    if isinstance(value, list | dict):
        raise BisperError(
            f"pairs takes one query set or file, not {value!r}. To run several, write -m pairs=uniform,edges."
        )
    names, path = [*QUERY_SETS, AUTHORS], Path(str(value)).expanduser()
    if path.is_file():
        return path
    if value in names:
        return value
    close = difflib.get_close_matches(str(value), names, n=1)
    way_out = f"Did you mean {close[0]}? " if close else ""
    raise BisperError(
        f"there is no pairs file {path}, nor a query set of that name. {way_out}The query sets are: {', '.join(names)}."
    )


def name_of(source: Source) -> str:
    return source.stem if isinstance(source, Path) else source


@dataclass(frozen=True)
class PairSet:
    ranks: list[list[int]]
    labels: list[list[str]]

    @classmethod
    def choose(cls, graph: Graph, source: Source | None, count: int | None, seed: int) -> "PairSet":
        """Take the first `count` pairs of a file, or draw them from a query set, by default the uniform one."""
        if isinstance(source, Path):
            ranks: np.ndarray = read_pair_ranks(source, graph)[:count]
        else:
            ranks = QUERY_SETS[source or UNIFORM](graph, count or DEFAULT_COUNT, seed)
        return cls(ranks.tolist(), [list(map(str, pair)) for pair in graph.labels[ranks].tolist()])

    def __len__(self) -> int:
        return len(self.ranks)

    @cached_property
    def digest(self) -> str:
        return fingerprint(self.ranks, self.labels)

    def nodes(self, graph: Graph) -> np.ndarray:
        return graph.node_of_rank[np.array(self.ranks)].astype(np.int64)
