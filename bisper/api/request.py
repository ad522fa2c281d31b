"""A call's options, its method, and its preparations and threads."""

import math
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from bisper.algorithm import Answer, Query
from bisper.api.choice import sampling_beats
from bisper.api.estimates import Estimates
from bisper.deadline import refuse_days_of_work
from bisper.errors import BisperError
from bisper.graph import Graph
from bisper.graph.network import once_per_graph
from bisper.kernels.lanes import LANES
from bisper.kernels.randomness import mix
from bisper.paper import PaperBiSPER
from bisper.parameters import METHODS, one_of, whole
from bisper.solver import Solver
from bisper.system.threads import batches_of, in_threads, thread_count
from bisper.tuned import BiSPER

Method = BiSPER | PaperBiSPER | Solver
_NAMES = {BiSPER: "bisper", PaperBiSPER: "bisper_paper", Solver: "solver"}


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
