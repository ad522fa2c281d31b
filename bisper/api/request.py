"""A call's options, its method, and its preparations and threads."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from copy import copy
from typing import Any

import numpy as np

from bisper.accuracy import Accuracy
from bisper.algorithm import Answer, Query
from bisper.api.choice import sampling_beats
from bisper.api.estimates import ALL_CERTAIN, Estimates
from bisper.deadline import refuse_days_of_work
from bisper.errors import BisperError, PrecisionError
from bisper.graph import Graph
from bisper.graph.network import once_per_graph
from bisper.kernels.lanes import LANES
from bisper.kernels.randomness import mix
from bisper.paper import PaperBiSPER
from bisper.parameters import METHODS, one_of, whole_number
from bisper.solver.queries import Solver, kept_solver
from bisper.system.progress import Progress, showing_progress
from bisper.system.threads import batches_of, in_threads, thread_count
from bisper.tuned import BiSPER
from bisper.whole.small import small_answers

Method = BiSPER | PaperBiSPER | Solver
_NAMES = {BiSPER: "bisper", PaperBiSPER: "bisper_paper", Solver: "solver"}
_LAMBDA_ASSUMED = (
    ", provided that no eigenvalue of the walk is larger than the lambda that was found. "
    "The method `solver` needs no such assumption"
)
_WORK_PER_THREADED_PAIR = 1 << 16  # with less, a pair's time goes to Python, which threads only slow down
_WORK_TO_START_THREADS = 1 << 25


class Request:
    """The options of a call, checked before any file is read."""

    def __init__(
        self, accuracy: Accuracy, length: Any, method: str, p_f: float, seed: int, threads: int | None
    ) -> None:
        self._accuracy, self._method = accuracy, one_of(*METHODS)("method", method)
        self._series = BiSPER(p_f=p_f, length="auto" if length is None else length)
        self._seed, self.threads = whole_number("seed", seed, least=0), thread_count(threads)
        if method == "solver" and self._series.length != "auto":
            raise BisperError("the solver gives the untruncated resistance. Leave out the length, or use `bisper`.")

    def with_one_method(self) -> "Request":
        """For a call that spans several graphs, on which `auto` might choose differently."""
        request = copy(self)
        if self._method == "auto" and self._series.length == "auto":
            request._method = "solver"
        return request

    def answer(self, graph: Graph, pairs: np.ndarray, progress: bool | None = None) -> Estimates:
        """For pairs of node numbers. A pair's seed comes from its ranks, in either order."""
        ranks = np.sort(graph.rank_of_node[pairs], axis=1)
        nodes = graph.node_of_rank[ranks].tolist()
        queries = [(s, t, mix(self._seed, *pair)) for (s, t), pair in zip(nodes, ranks.tolist(), strict=True)]
        is_solved = self._method in ("auto", "solver") and self._series.length == "auto"
        known = small_answers(graph, queries, self._accuracy) if is_solved else [None] * len(queries)
        left = [query for query, answer in zip(queries, known, strict=True) if answer is None]
        name, found = ("solver", []) if is_solved and not left else self._by_best_method(graph, left, progress)
        further = iter(found)
        answers = [answer or next(further) for answer in known]
        value, bound, certain = (np.array([answer[field] for answer in answers], np.float64) for field in range(3))
        # R_L is never negative either, so this only ever moves an estimate towards the truth.
        value = np.maximum(value, 0.0)
        return Estimates(value, bound, name, certain.astype(np.bool_), self._guarantee(answers))

    def _by_best_method(self, graph: Graph, queries: list[Query], progress: bool | None) -> tuple[str, list[Answer]]:
        with showing_progress(len(queries), progress) as shown:
            *preferred, method = self._candidates(graph, queries)
            for sampler in preferred:
                with suppress(BisperError):
                    return _NAMES[type(sampler)], self._run(graph, sampler, queries, shown)
            return _NAMES[type(method)], self._run(graph, method, queries, shown)

    def _guarantee(self, answers: list[Answer]) -> str:
        if all(answer.certain for answer in answers):
            return ALL_CERTAIN
        is_sampled = any(answer.walk_steps or not (answer.certain or answer.assumes_lambda) for answer in answers)
        chance = f" with probability at least 1 - {self._series.p_f:g}" * is_sampled
        return f"each error bound holds{chance}" + _LAMBDA_ASSUMED * any(answer.assumes_lambda for answer in answers)

    def _candidates(self, graph: Graph, queries: list[Query]) -> list[Method]:
        """The methods to try in turn. `auto` leaves to the solver what sampling refuses."""
        series = self._series
        if self._method == "bisper_paper":
            return [PaperBiSPER(p_f=series.p_f, length=series.length)]
        if self._method == "bisper" or series.length != "auto":
            return [series]
        solver = Solver.for_pairs(len(queries))
        with _prepared(graph, solver) as prepared:
            may_sample = self._method == "auto" and sampling_beats(prepared, graph, series, queries, self._accuracy)
        return [series, solver] if may_sample else [solver]

    def _run(self, graph: Graph, method: Method, queries: list[Query], progress: Progress) -> list[Answer]:
        def run(batch: Sequence[Query]) -> list[Answer]:
            with _prepared(graph, method) as prepared:
                return prepared.query_all(batch, self._accuracy)

        # On this thread, so that the workers find the eigenvalue or the factor ready.
        with _prepared(graph, method) as prepared:
            threads = min(self.threads, getattr(prepared, "most_threads", self.threads))
        answers: list[Answer] = []
        try:
            for batch in _in_batches(run, queries, graph, threads):
                if not answers:
                    work = _work_per_pair(batch) * len(queries) / threads
                    refuse_days_of_work(work, "this request", "Raise eps, or split it.")
                answers += batch
                progress.advance(len(batch))
        except PrecisionError:
            # Asked for at once, the pairs that are left get advice that suits them all.
            return answers + run(queries[len(answers) :])
        return answers


def _in_batches(
    run: Callable[[Sequence[Query]], list[Answer]], queries: list[Query], graph: Graph, threads: int
) -> Iterator[list[Answer]]:
    """On a small graph, batches run on this thread until their work shows that more threads would gain."""
    batches = batches_of(queries, LANES * min(32, max(1, len(queries) // (64 * LANES))))
    done, is_heavy = 0, len(graph.neighbours) >= _WORK_TO_START_THREADS // 16
    while done < len(batches) and not is_heavy:
        yield (answers := run(batches[done]))
        done, work = done + 1, _work_per_pair(answers)
        left = len(queries) - done * len(answers)
        is_heavy = work >= _WORK_PER_THREADED_PAIR and work * left >= _WORK_TO_START_THREADS
    yield from in_threads(run, batches[done:], threads)


def _work_per_pair(answers: list[Answer]) -> float:
    return sum(answer.edges_pushed + answer.walk_steps for answer in answers) / len(answers)


@once_per_graph
def _idle(_: Graph) -> dict[Method, list[Any]]:
    return {}


@contextmanager
def _prepared(graph: Graph, method: Method) -> Iterator[Any]:
    """Lend a preparation to one thread. A graph keeps the latest of each method, for the next call."""
    if isinstance(method, Solver):
        yield kept_solver(graph, method)
        return
    idle = _idle(graph)
    for other in list(idle):
        if type(other) is type(method) and other != method:
            idle.pop(other, None)
    spare = idle.setdefault(method, [])
    try:
        prepared = spare.pop()
    except IndexError:
        prepared = method.prepare(graph)
    yield prepared
    spare.append(prepared)
