"""`resistance` and `resistances`."""

import math
import os
import sys
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from bisper.algorithm import Answer, Query
from bisper.api.choice import sampling_beats
from bisper.deadline import refuse_days_of_work
from bisper.errors import BisperError
from bisper.graph import Graph
from bisper.graph.network import once_per_graph
from bisper.kernels.lanes import LANES
from bisper.kernels.randomness import mix
from bisper.paper import PaperBiSPER
from bisper.parameters import METHODS, one_of, whole
from bisper.readers import read_pairs
from bisper.readers.columns import end_columns
from bisper.readers.loading import as_graph
from bisper.readers.objects import is_instance
from bisper.solver import Solver
from bisper.system.threads import batches_of, in_threads, thread_count
from bisper.tuned import BiSPER

Method = BiSPER | PaperBiSPER | Solver
_NAMES = {BiSPER: "bisper", PaperBiSPER: "bisper_paper", Solver: "solver"}


@dataclass(frozen=True)
class Estimate:
    """A resistance, which lies within `error_bound` of `value`: for `certain`, or else with probability 1 - p_f."""

    value: float
    error_bound: float
    method: str
    certain: bool

    def __float__(self) -> float:
        return self.value


@dataclass(frozen=True, eq=False)
class Estimates:
    """The fields of `Estimate`, as arrays in the order of the pairs. One method answers them all."""

    value: np.ndarray
    error_bound: np.ndarray
    method: str
    certain: np.ndarray

    def __len__(self) -> int:
        return len(self.value)

    def __getitem__(self, place: int) -> Estimate:
        return Estimate(self.value.item(place), self.error_bound.item(place), self.method, self.certain.item(place))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.value, dtype=dtype, copy=copy)


def resistance(
    graph: Any,
    s: Any,
    t: Any,
    eps: float = 1e-6,
    *,
    length: int | str | None = None,
    method: str = "auto",
    p_f: float = 0.01,
    seed: int = 0,
) -> Estimate:
    """The effective resistance between the nodes labelled s and t, to within eps.

    graph:  a Graph, or a path, edge array, DataFrame, scipy matrix or networkx graph to make one from.
    length: a number L asks for the truncated R_L instead.
    method: "auto", "solver", "bisper" or "bisper_paper".
    p_f:    the chance that a method which samples misses its bound.
    """
    return resistances(graph, [(s, t)], eps, length=length, method=method, p_f=p_f, seed=seed, progress=False)[0]


def resistances(
    graph: Any,
    pairs: Any,
    eps: float = 1e-6,
    *,
    length: int | str | None = None,
    method: str = "auto",
    p_f: float = 0.01,
    seed: int = 0,
    threads: int | None = None,
    progress: bool | None = None,
) -> Estimates:
    """`resistance` for many pairs of labels, or a pairs file, with one preparation.

    threads:  all cores by default. The results do not depend on it.
    progress: a bar on standard error; by default where that is a terminal.
    """
    request = Request(eps, length, method, p_f, seed, threads)
    graph = as_graph(graph)
    return request.answer(graph, _node_pairs(pairs, graph), progress)


def _node_pairs(pairs: Any, graph: Graph) -> np.ndarray:
    if isinstance(pairs, str | os.PathLike):
        return read_pairs(pairs, graph)
    if isinstance(pairs, np.ndarray) and pairs.shape[1:] == (2,):
        return graph.nodes(pairs)
    expected = "pairs must be rows of two labels, such as [(0, 1), (2, 3)]"
    if is_instance(pairs, "pandas", "DataFrame") and pairs.shape[1] >= 2:
        columns = end_columns([str(name) for name in pairs.columns])
        pairs = zip(*(pairs.iloc[:, column] for column in columns), strict=True)
    if not isinstance(pairs, Iterable):
        raise BisperError(f"{expected}, not {pairs!r}")
    labels: list[Any] = []
    for row in pairs:
        if isinstance(row, str | bytes) or not isinstance(row, Collection) or len(row) != 2:
            raise BisperError(f"{expected}, and one row is {row!r}")
        labels.extend(row)
    return graph.nodes(labels).reshape(-1, 2)


class Request:
    """The options of a call, checked before any file is read."""

    def __init__(self, eps: float, length: Any, method: str, p_f: float, seed: int, threads: int | None) -> None:
        self._method = one_of(*METHODS)("method", method)
        self._series = BiSPER(eps, p_f, "auto" if length is None else length)
        self._seed, self._threads = whole("seed", seed, least=0), thread_count(threads)
        if method == "solver" and self._series.length != "auto":
            raise BisperError("the solver gives the untruncated resistance. Leave out the length, or use `bisper`.")

    def answer(self, graph: Graph, pairs: np.ndarray, progress: bool | None = None) -> Estimates:
        """For pairs of node numbers. A pair's seed comes from its ranks, in either order."""
        ranks = np.sort(graph.rank_of_node[pairs], axis=1)
        nodes = graph.node_of_rank[ranks].tolist()
        queries = [(s, t, mix(self._seed, *pair)) for (s, t), pair in zip(nodes, ranks.tolist(), strict=True)]
        method = self._choose(graph, queries)
        answers = self._run(graph, method, queries, sys.stderr.isatty() if progress is None else progress)
        value, bound, certain = (np.array([answer[field] for answer in answers], np.float64) for field in range(3))
        # R_L is never negative either, so this only ever moves an estimate towards the truth.
        return Estimates(np.maximum(value, 0.0), bound, _NAMES[type(method)], certain.astype(np.bool_))

    def _choose(self, graph: Graph, queries: list[Query]) -> Method:
        series = self._series
        if self._method == "bisper_paper":
            return PaperBiSPER(series.eps, series.p_f, series.length)
        if self._method == "bisper" or series.length != "auto":
            return series
        # Rounded, so that calls of like size share a preparation.
        solver = Solver(series.eps, expected_pairs=10 ** math.ceil(math.log10(max(10, len(queries)))))
        with _prepared(graph, solver) as prepared:
            return series if self._method == "auto" and sampling_beats(prepared, graph, series, queries) else solver

    def _run(self, graph: Graph, method: Method, queries: list[Query], progress: bool) -> list[Answer]:
        def run(batch: Sequence[Query]) -> list[Answer]:
            with _prepared(graph, method) as prepared:
                return prepared.query_all(batch)

        with _prepared(graph, method):
            pass  # on this thread, so that the workers find the eigenvalue or the factor ready
        size = LANES * min(32, max(1, len(queries) // (64 * LANES)))
        answers: list[Answer] = []
        with _progress_bar(len(queries), progress) as advance:
            for batch in in_threads(run, batches_of(queries, size), self._threads):
                if not answers:
                    work = sum(answer.edges_pushed + answer.walk_steps for answer in batch) / len(batch)
                    refuse_days_of_work(work * len(queries) / self._threads, "this request", "Raise eps, or split it.")
                answers += batch
                advance(len(batch))
        return answers


@once_per_graph
def _idle(_: Graph) -> dict[Method, list[Any]]:
    return {}


@contextmanager
def _prepared(graph: Graph, method: Method) -> Iterator[Any]:
    """Lend a preparation to one thread. A graph keeps the latest of each method, for the next call."""
    idle = _idle(graph)
    for other in list(idle):
        if type(other) is type(method) and other != method:
            idle.pop(other, None)
    spare = idle.setdefault(method, [])
    if isinstance(method, Solver):
        if not spare:
            spare.append(method.prepare(graph))
        yield spare[0]
        return
    try:
        prepared = spare.pop()
    except IndexError:
        prepared = method.prepare(graph)
    yield prepared
    spare.append(prepared)


@contextmanager
def _progress_bar(total: int, shown: bool) -> Iterator[Any]:
    if not shown:
        yield lambda count: None
        return
    from tqdm import tqdm

    with tqdm(total=total, unit="pair", delay=0.5, leave=False) as bar:
        yield bar.update
