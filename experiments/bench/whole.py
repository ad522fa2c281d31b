"""The functions for every edge and every node, beside NetworKit and networkx."""

import statistics
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from threadpoolctl import threadpool_limits

import bisper
from bisper.graph import Graph
from experiments.bench.graphs import subject
from experiments.bench.meters import matrix_by_rank, median_run, peak_mebibytes, timed
from experiments.bench.peers import networkit_graph

_CHECKED = 400  # entries that the solver answers again; errors have a heavy tail, so fewer would mislead
_MOLECULE_CALLS = 300
_OPTIONS: dict[str, Any] = {"threads": 1, "progress": False}


class Entries(NamedTuple):
    ranks: np.ndarray  # (k, 2)
    values: np.ndarray
    bounds: np.ndarray | None = None


# A task gets the graph and its matrix, and gives what is timed and what turns its result into entries.
Task = Callable[[Graph, scipy.sparse.csr_array], tuple[Callable[[], Any], Callable[[Any], Entries]]]


def _edges(graph: Graph, _: Any) -> tuple[Any, Any]:
    return (
        lambda: bisper.edge_resistances(replace(graph), **_OPTIONS),
        lambda found: Entries(graph.ranks(found.pairs), found.value, found.error_bound),
    )


def _from_source(graph: Graph, _: Any, is_first: bool = True) -> tuple[Any, Any]:
    ranks = np.arange(len(graph.labels))
    source = len(ranks) // 2
    return (
        lambda: bisper.resistances_from(replace(graph) if is_first else graph, graph.labels[source], **_OPTIONS),
        lambda found: Entries(np.column_stack([np.full_like(ranks, source), ranks]), found.value, found.error_bound),
    )


def _matrix(graph: Graph, _: Any) -> tuple[Any, Any]:
    return (
        lambda: bisper.resistance_matrix(replace(graph), **_OPTIONS),
        _some_entries,
    )


def _some_entries(matrix: bisper.Estimates) -> Entries:
    s, t = np.random.default_rng(0).integers(len(matrix), size=(2, _CHECKED))
    return Entries(np.column_stack([s, t]), matrix.value[s, t], matrix.error_bound[s, t])


def _networkx_inverse(_: Graph, matrix: scipy.sparse.csr_array) -> tuple[Any, Any]:
    """One pair costs it the whole dense inverse. Filling its dict of all pairs from that takes minutes more."""
    import networkx

    graph = networkx.from_scipy_sparse_array(matrix)
    return lambda: networkx.resistance_distance(graph, 0, 1), lambda r: Entries(np.array([[0, 1]]), np.array([r]))


def _networkit_edges(_: Graph, matrix: scipy.sparse.csr_array) -> tuple[Any, Any]:
    from networkit.centrality import ApproxSpanningEdge

    graph = networkit_graph(matrix)
    graph.indexEdges()

    def run() -> list[float]:
        sampler = ApproxSpanningEdge(graph)
        sampler.run()
        return sampler.scores()

    def entries(scores: list[float]) -> Entries:
        ranks = list(graph.iterEdges())
        return Entries(np.array(ranks), np.array([scores[graph.edgeId(s, t)] for s, t in ranks]))

    return run, entries


class WholeWork(NamedTuple):
    graph: str
    title: str
    task: Task
    library: str = "bisper"


WHOLE_WORKS = [
    *(WholeWork(graph, "all edges", _edges) for graph in ("dblp", "road-NY", "landscape")),
    WholeWork("dblp", "one source", _from_source),
    WholeWork("dblp", "a further source", partial(_from_source, is_first=False)),
    WholeWork("facebook", "the matrix", _matrix),
    WholeWork("facebook", "the matrix's inverse", _networkx_inverse, "networkx"),
    *(WholeWork(graph, "all edges", _networkit_edges, "networkit") for graph in ("dblp", "road-NY")),
]


def measure_whole(place: int) -> dict[str, Any] | None:
    """Row `place` of WHOLE_WORKS, or None where its graph or library is not installed."""
    work = WHOLE_WORKS[place]
    if not find_spec(work.library) or (chosen := subject(work.graph)) is None:
        return None
    graph, matrix = chosen.graph, matrix_by_rank(chosen.graph)
    run, to_entries = work.task(graph, matrix)
    with threadpool_limits(1):
        found, seconds, products = median_run(run, matrix, warm_up=work.library == "bisper")
    peak, entries = peak_mebibytes(), to_entries(found)
    checked = np.random.default_rng(0).choice(len(entries.values), _CHECKED)
    truth = bisper.resistances(replace(graph), graph.labels[entries.ranks[checked]], rtol=1e-9, progress=False).value
    is_finite = np.isfinite(truth)
    return {
        "graph": chosen.title,
        "work": work.title,
        "library": work.library,
        "ms": 1e3 * seconds,
        "products": products,
        "mean_error": float(np.abs(entries.values[checked][is_finite] - truth[is_finite]).mean()),
        "median_bound": None if entries.bounds is None else float(np.median(entries.bounds)),
        "peak_mib": peak,
    }


def measure_molecule(library: str) -> dict[str, Any] | None:
    """A ring of 25 nodes with three chords, from its edge array on every call."""
    if not find_spec(library):
        return None
    edges = np.array([*((node, (node + 1) % 25) for node in range(25)), (0, 5), (7, 12), (14, 19)])

    def run() -> Any:
        if library == "bisper":
            return bisper.resistance_matrix(edges)
        import networkx

        return networkx.resistance_distance(networkx.Graph(edges.tolist()))

    with threadpool_limits(1):
        seconds = statistics.median(timed(run)[1] for _ in range(_MOLECULE_CALLS))
    return {"graph": "25 nodes", "work": "the matrix", "library": library, "ms": 1e3 * seconds}
