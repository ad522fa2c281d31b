"""Clocks and memory gauges, and how their readings are printed."""

import multiprocessing
import statistics
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import scipy.sparse

from bisper.graph import Graph
from bisper.system.memory import resident_memory

Result = TypeVar("Result")
_REPEATS, _ENOUGH_SECONDS = 5, 3.0


def timed(task: Callable[[], Result]) -> tuple[Result, float]:
    start = time.perf_counter()
    result = task()
    return result, time.perf_counter() - start


def matrix_by_rank(graph: Graph) -> scipy.sparse.csr_array:
    """The adjacency matrix with float64 data and int32 indices, in ascending order of labels."""
    matrix = graph.adjacency()[graph.node_of_rank][:, graph.node_of_rank].sorted_indices()
    arrays = matrix.data, matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    return scipy.sparse.csr_array(arrays, shape=matrix.shape)


def product_seconds(matrix: scipy.sparse.csr_array) -> float:
    vector = np.random.default_rng(0).random(matrix.shape[0])
    return statistics.median(timed(lambda: matrix @ vector)[1] for _ in range(31))


def median_run(task: Callable[[], Any], matrix: scipy.sparse.csr_array, warm_up: bool) -> tuple[Any, float, float]:
    """The values, and the median time in seconds and in products. The product is timed before and after each run."""
    if warm_up:
        task()
    seconds: list[float] = []
    products, before = [], product_seconds(matrix)
    while len(seconds) < _REPEATS and sum(seconds) < _ENOUGH_SECONDS:
        values, taken = timed(task)
        after = product_seconds(matrix)
        seconds.append(taken)
        products.append(2 * taken / (before + after))
        before = after
    return values, statistics.median(seconds), statistics.median(products)


def medians_in_turns(
    tasks: Sequence[Callable[[], Any]], enough_seconds: float = _ENOUGH_SECONDS, warm_up: bool = False
) -> list[float]:
    """The median seconds of each task. They run in turns, so that a machine's drift falls on all."""
    if warm_up:
        for task in tasks:
            task()
    rounds: list[list[float]] = []
    while len(rounds) < _REPEATS and sum(map(sum, rounds)) < enough_seconds:
        rounds.append([timed(task)[1] for task in tasks])
    return [statistics.median(seconds) for seconds in zip(*rounds, strict=True)]


def peak_mebibytes() -> float:
    """The most memory that this process has held, with the mapped files that it has read."""
    return resident_memory().peak / 2**20


def in_new_process(task: Callable[..., Result], *arguments: Any) -> Result:
    """So that the task's peak memory is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(task, *arguments).result()


def show(table: pd.DataFrame) -> None:
    shown = table.dropna(axis="columns", how="all")
    print(shown.to_string(index=False, na_rep="", float_format=lambda x: f"{x:.0f}" if x >= 100 else f"{x:.3g}"))
