"""Measure one row of the benchmark."""

from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse
from threadpoolctl import threadpool_limits

import bisper
from bisper.accuracy import Accuracy
from bisper.algorithm import Length
from bisper.graph import Graph
from bisper.kernels.lanes import LANES
from bisper.series.truncation import Truncation
from bisper.solver.pairs import Pairs
from bisper.solver.planning import Need, factorize
from experiments.bench.graphs import pairs_of, subject
from experiments.bench.meters import matrix_by_rank, median_run, peak_mebibytes
from experiments.bench.peers import PAIR_PEERS, Task
from experiments.bench.works import Work
from experiments.configuration.catalogue import Catalogue, build
from groundtruth import ground_truth
from groundtruth.power_iteration import by_power_iteration

_SEEDS = 3  # so that the choice of eps does not rest on one lucky draw


def measure(work: Work, pairs_folder: Path | None) -> dict[str, Any] | None:
    """None where the graph or the peer library is not installed."""
    if work.mode == "peer" and not find_spec(work.algorithm):
        return None
    if (chosen := subject(work.graph)) is None:
        return None
    graph, pairs = chosen.graph, pairs_of(work.graph, chosen, work.pairs, pairs_folder)
    matrix, title = matrix_by_rank(graph), str(work)
    if work.mean_error:
        work = replace(work, parameters=work.parameters | {"eps": _eps_for(work, graph, pairs)})
    task = _task(work, graph, pairs, matrix)
    with threadpool_limits(1):
        values, seconds, products = median_run(task, matrix, warm_up=work.mode != "peer")
    peak, products = peak_mebibytes(), products / len(pairs)
    comparable = not chosen.is_stand_in and work.cpp_products
    return {
        "graph": chosen.title,
        "work": title,
        "eps": work.parameters.get("eps"),
        "pairs": len(pairs),
        "ms_per_query": 1e3 * seconds / len(pairs),
        "products_per_query": products,
        "target": None if chosen.is_stand_in else work.target_products,
        "mean_error": _mean_error(values, graph, pairs, work.length),
        "peak_mib": peak,
        "cpp_products": work.cpp_products if comparable else None,
        "speed_up": work.cpp_products / products if comparable and work.cpp_products else None,
    }


def _mean_error(values: Any, graph: Graph, pairs: np.ndarray, length: Length) -> float:
    """Against the ground truth, or for R on a large graph against the solver's finest, on the first pairs."""
    if length == "auto" and graph.edge_count > 100_000:
        finest = Pairs(factorize(graph, Need(1), None), pairs[:LANES], None).solve(Accuracy(rtol=1e-12))
        values, truth = values[:LANES], finest.found.value
    else:
        truth = ground_truth(graph, pairs, length)
    return float(np.abs(np.asarray(values) - truth).mean())


def _prepare(work: Work, graph: Graph) -> Any:
    config = Catalogue().entry("algorithm", work.algorithm, {"length": work.length}) | work.parameters
    return build(config.pop("name"), {key: value for key, value in config.items() if key != "style"}).prepare(graph)


def _answers(prepared: Any, pairs: np.ndarray, seed: int = 0) -> list[float]:
    return [prepared.query(s, t, seed * len(pairs) + place).value for place, (s, t) in enumerate(pairs.tolist())]


def _eps_for(work: Work, graph: Graph, pairs: np.ndarray) -> float:
    """The largest eps, of twenty to a decade, whose mean error meets the row's."""
    assert work.mean_error is not None
    truth = ground_truth(graph, pairs, work.length)
    for step in range(20, 240):
        eps = float(f"{10 ** (-step / 20):.2g}")
        prepared, errors = _prepare(replace(work, parameters=work.parameters | {"eps": eps}), graph), []
        for seed in range(_SEEDS):
            errors.append(np.abs(_answers(prepared, pairs, seed) - truth).mean())
            if errors[0] > work.mean_error:
                break
        if max(errors[0], np.mean(errors)) <= work.mean_error:
            return eps
    raise ArithmeticError(f"{work} does not reach its error")


def _task(work: Work, graph: Graph, pairs: np.ndarray, matrix: scipy.sparse.csr_array) -> Task:
    if work.mode == "queries":
        prepared = _prepare(work, graph)
        return lambda: _answers(prepared, pairs)
    if work.mode == "truth":
        return lambda: _uncached_truth(graph, pairs, work)
    if work.mode == "batch":
        labels = graph.labels[graph.rank_of_node[pairs]]
        # A new Graph over the same arrays has nothing prepared.
        return lambda: bisper.resistances(replace(graph), labels, threads=1, progress=False, **work.parameters).value
    return PAIR_PEERS[work.algorithm](matrix, graph.rank_of_node[pairs].astype(np.int64))


def _uncached_truth(graph: Graph, pairs: np.ndarray, work: Work) -> list[float]:
    wanted, values = [(s, t) for s, t in pairs.tolist()], {}
    for batch in by_power_iteration(graph, Truncation(graph, work.length, 1.0), wanted, work.threads):
        values.update(batch)
    return [values[pair] for pair in wanted]
