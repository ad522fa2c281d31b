"""Pairs by the methods that sum the series, with their preparations and threads."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from bisper.algorithm import Answer, Query
from bisper.api.estimates import ALL_CERTAIN, Estimates
from bisper.deadline import refuse_days_of_work
from bisper.errors import PrecisionError
from bisper.graph import Graph
from bisper.graph.network import once_for_each
from bisper.kernels.lanes import LANES
from bisper.kernels.randomness import mix
from bisper.paper import PaperBiSPER
from bisper.request import Request
from bisper.system.progress import advance
from bisper.system.threads import batches_of, in_threads, thread_count
from bisper.tuned import BiSPER

Method = BiSPER | PaperBiSPER

_LAMBDA_ASSUMED = (
    ", provided that no eigenvalue of the walk is larger than the lambda that was found. "
    "The method `solver` needs no such assumption"
)
_WORK_PER_THREADED_PAIR = 1 << 16  # with less, a pair's time goes to Python, which threads only slow down
_WORK_TO_START_THREADS = 1 << 25


def queries_of(graph: Graph, pairs: np.ndarray, seed: int) -> list[Query]:
    """A pair's seed comes from its ranks, in either order."""
    ranks = np.sort(graph.rank_of_node[pairs], axis=1)
    nodes = graph.node_of_rank[ranks].tolist()
    return [(s, t, mix(seed, *pair)) for (s, t), pair in zip(nodes, ranks.tolist(), strict=True)]


def by_series(graph: Graph, pairs: np.ndarray, request: Request) -> Estimates:
    """Answer pairs of node numbers with `bisper_paper` if that was asked for, and else with `bisper`."""
    name = "bisper_paper" if request.method == "bisper_paper" else "bisper"
    method = (PaperBiSPER if name == "bisper_paper" else BiSPER)(p_f=request.p_f, length=request.length)
    answers = _run(graph, method, queries_of(graph, pairs, request.seed), request)
    value, bound, certain = (np.array([answer[field] for answer in answers], np.float64) for field in range(3))
    # R_L is never negative either, so this only ever moves an estimate towards the truth.
    return Estimates(np.maximum(value, 0.0), bound, name, certain.astype(np.bool_), _guarantee(answers, request.p_f))


def _guarantee(answers: list[Answer], p_f: float) -> str:
    if all(answer.certain for answer in answers):
        return ALL_CERTAIN
    is_sampled = any(answer.walk_steps or not (answer.certain or answer.assumes_lambda) for answer in answers)
    chance = f" with probability at least 1 - {p_f:g}" * is_sampled
    return f"each error bound holds{chance}" + _LAMBDA_ASSUMED * any(answer.assumes_lambda for answer in answers)


def _run(graph: Graph, method: Method, queries: list[Query], request: Request) -> list[Answer]:
    def run(batch: Sequence[Query]) -> list[Answer]:
        with _borrowed(graph, method) as prepared:
            return prepared.query_all(batch, request.accuracy)

    # The first preparation is made on this thread, so that the workers find the eigenvalue ready.
    with _borrowed(graph, method) as prepared:
        threads = thread_count(request.threads)
        threads = min(threads, getattr(prepared, "most_threads", threads))
    answers: list[Answer] = []
    try:
        for batch in _in_batches(run, queries, graph, threads):
            if not answers:
                work = _work_per_pair(batch) * len(queries) / threads
                refuse_days_of_work(work, "this request", "Raise eps, or ask for fewer pairs.")
            answers += batch
            advance(len(batch))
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


@once_for_each
def _idle_workspaces(_: Graph) -> dict[Method, list[Any]]:
    return {}


@contextmanager
def _borrowed(graph: Graph, method: Method) -> Iterator[Any]:
    """Lend a prepared method to one thread. A graph keeps those of each method's latest setting, for the next call."""
    idle = _idle_workspaces(graph)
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
