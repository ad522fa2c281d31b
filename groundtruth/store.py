"""Truths in the cache, by the graph's content and the pair, stored as soon as each batch is done."""

import hashlib
import math
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from tqdm import tqdm

from bisper.graph import Graph
from bisper.system.stored_arrays import cache_entry

Pair = tuple[int, int]
Found = dict[Pair, tuple[float, ...]]  # a number for each column
Batches = Generator[Found, None, None]

_SECONDS_BETWEEN_SAVES = 1.0


def ascending(pairs: np.ndarray) -> list[Pair]:
    return [(s, t) for s, t in np.sort(np.asarray(pairs, dtype=np.int64).reshape(-1, 2), axis=1).tolist()]


@dataclass(frozen=True)
class TruthFile:
    graph: Graph
    kind: str
    version: int
    columns: tuple[str, ...] = ("values",)

    @property
    def name(self) -> str:
        return f"truths/{self.graph.digest}-{self.kind}"

    @contextmanager
    def claiming(self, pairs: list[Pair]) -> Iterator[None]:
        """Processes that want the same pairs wait for one another. Those with others, such as a cluster's, do not."""
        with cache_entry(f"{self.name}-{hashlib.sha256(repr(pairs).encode()).hexdigest()[:8]}", self.version):
            yield

    def read(self) -> Found:
        return self._merge({})

    def complete(
        self, known: Found, pairs: list[Pair], compute: Callable[[list[Pair]], Batches], progress: bool
    ) -> np.ndarray:
        """Return a row for each pair. Those that are not known are computed and stored."""
        if missing := sorted(set(pairs) - known.keys()):
            with tqdm(total=len(missing), desc="ground truth", unit="pair", disable=not progress) as bar:
                known = known | self._gather(compute(missing), bar)
        return np.array([known[pair] for pair in pairs]).reshape(len(pairs), len(self.columns))

    def _merge(self, new: Found) -> Found:
        """Add rows to the stored ones, and return them all."""
        with cache_entry(self.name, self.version) as entry:
            known = dict(new)
            if stored := entry.read():
                rows = zip(*(stored[column].tolist() for column in self.columns), strict=True)
                known |= zip(ascending(self.graph.node_of_rank[stored["ranks"]]), rows, strict=True)
            if new:
                columns = dict(zip(self.columns, zip(*known.values(), strict=True), strict=True))
                entry.write({"ranks": self.graph.rank_of_node[np.array(list(known))], **columns})
        return known

    def _gather(self, batches: Batches, bar: tqdm) -> Found:
        new: Found = {}
        saved = -math.inf
        try:
            for batch in batches:
                new.update(batch)
                bar.update(len(batch))
                if time.monotonic() > saved + _SECONDS_BETWEEN_SAVES:
                    self._merge(new)
                    saved = time.monotonic()
        finally:
            self._merge(new)
            batches.close()
        return new
