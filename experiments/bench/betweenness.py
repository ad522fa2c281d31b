"""Current-flow betweenness: against networkx on a small graph, and alone on graphs that networkx cannot hold."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib.util import find_spec

import numpy as np
from threadpoolctl import threadpool_limits

import bisper
from bisper.graph import Graph
from experiments.bench.graphs import subject
from experiments.bench.meters import matrix_by_rank, median_run, medians_in_turns, peak_mebibytes
from experiments.bench.solver import _OPTIONS, Row, _row
from experiments.datasets.generators import PowerLaw

_NEIGHBOURS, _REWIRED = 6, 0.1  # of the small world


def measure_betweenness(place: int) -> Row | None:
    """Row `place` of BETWEENNESS_WORKS, or None where networkx is missing."""
    with threadpool_limits(1):
        return BETWEENNESS_WORKS[place]()


def _bounds(found: bisper.Estimates) -> Row:
    bounds = {"largest_bound": found.error_bound.max(), "median_bound": np.median(found.error_bound)}
    return {"method": found.method, "largest_value": found.value.max(), "median_value": np.median(found.value)} | bounds


def against_networkx(node_count: int) -> Row | None:
    """Both start from networkx's graph, so our time includes its conversion and the factorization."""
    if not find_spec("networkx"):
        return None
    import networkx as nx

    source = nx.connected_watts_strogatz_graph(node_count, _NEIGHBOURS, _REWIRED, seed=0)
    run = partial(bisper.betweenness, source, **_OPTIONS)
    found = run()  # This loads the kernels too.
    ours, theirs = medians_in_turns([run, partial(nx.current_flow_betweenness_centrality, source, backend="networkx")])
    title = f"Small world of {node_count:,} nodes"
    row = _row(title, "betweenness", theirs / ours, "times as fast as networkx", 50, at_least=True)
    return row | {"seconds": ours, "against_s": theirs} | _bounds(found)


def on_dataset(name: str, target_seconds: float) -> Row:
    def run(graph: Graph) -> bisper.Estimates:
        # A new Graph over the same arrays has nothing prepared.
        return bisper.betweenness(replace(graph), **_OPTIONS)

    chosen = subject(name)
    assert chosen
    graph = chosen.graph.largest_component()
    # These load the kernels of a complete factor and of iteration, on which a spare run would take too long.
    run(PowerLaw(1500, 9000).load().largest_component())
    bisper.resistances(replace(graph), graph.labels[:32].reshape(-1, 2), **_OPTIONS)
    found, seconds, products = median_run(partial(run, graph), matrix_by_rank(graph), warm_up=False)
    row = _row(chosen.title, "betweenness", seconds, "seconds", None if chosen.is_stand_in else target_seconds)
    return row | {"seconds": seconds, "products": products, "peak_mib": peak_mebibytes()} | _bounds(found)


BETWEENNESS_WORKS: list[Callable[[], Row | None]] = [
    partial(against_networkx, 1500),
    partial(on_dataset, "facebook", 5),
    partial(on_dataset, "dblp", 60),
]
