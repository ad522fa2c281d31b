"""Loading, opening and querying generated power-law graphs of up to Orkut's size."""

import os
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bisper.api import resistance, resistances
from bisper.errors import BisperWarning
from bisper.graph import Graph
from bisper.paper import PaperBiSPER
from bisper.readers.loading import load
from bisper.sketched.samples import sketch_for
from bisper.solver.cache import factorization_for
from bisper.solver.planning import Need
from bisper.system.storage import cache_folder
from bisper.tuned import BiSPER
from experiments.bench.meters import in_new_process, peak_mebibytes, timed
from experiments.datasets.generators import PowerLaw
from experiments.datasets.query_sets import uniform_ranks
from plots.figures.files import save
from plots.figures.sizes import time_against_size

_EDGES_PER_NODE = 38  # as in Orkut
_EPS, _LENGTH, _PAIRS = 1e-3, 100, 100
_SKETCH_EPS, _SKETCH_PAIRS = 1e-4, 1000
_WARM_UP_GRAPH = PowerLaw(3000, 100_000)  # It takes the solver's paths for large graphs, whatever the size measured.
_PANELS = {
    "Once for a graph": {
        "load_s": "Loading a text file",
        "solver_s": "One pair by the solver to 1e-6, set-up included",
        "sketch_s": "Building the sketch",
    },
    "Each further pair": {
        "solver_pair_s": "Solver, eps = 1e-4, certain",
        "bisper_paper_s": "BiSPER, L = 100, eps = 1e-3",
        "sketch_pair_s": "Push + sketch, eps = 1e-4",
        "bisper_s": "BiSPER, tuned, L = 100, eps = 1e-3",
    },
}


def measure_scale(million_edges: float) -> dict[str, Any]:
    edges = round(million_edges * 1e6)
    cache_folder().mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=cache_folder()) as scratch:
        path = Path(scratch) / "edges.txt"
        in_new_process(_write, PowerLaw(max(100, edges // _EDGES_PER_NODE), edges), path)
        row = in_new_process(_first_load, path) | in_new_process(_open_and_query, path)
        return row | in_new_process(_open_and_solve, path) | in_new_process(_open_and_sketch, path)


def _write(generator: PowerLaw, path: Path) -> None:
    pd.DataFrame(generator.draw_edges()).to_csv(path, sep="\t", header=False, index=False)


def _warm_up(path: Path) -> Graph:
    """Use a cache that ends with the measurement, and get the kernels loaded on the file's first lines."""
    os.environ["BISPER_CACHE"] = str(path.parent)
    warnings.simplefilter("ignore", BisperWarning)  # the generator repeats some edges
    with path.open("rb") as file:
        path.with_name("head.txt").write_bytes(b"".join(file.readlines(1 << 22)))
    return load(path.with_name("head.txt"))


def _first_load(path: Path) -> dict[str, Any]:
    _warm_up(path)
    graph, seconds = timed(lambda: load(path))
    return {
        "nodes": graph.node_count,
        "edges": graph.edge_count,
        "load_s_per_million": 1e6 * seconds / graph.edge_count,
        "load_peak_mib": peak_mebibytes(),
        "cache_mib": max((file.stat().st_size for file in path.parent.glob("graphs/*")), default=0) / 2**20,
    }


def _open_and_query(path: Path) -> dict[str, Any]:
    _warm_up(path)
    graph, seconds = timed(lambda: load(path))
    row = {"open_s": seconds}
    pairs = graph.node_of_rank[uniform_ranks(graph.node_count, _PAIRS, seed=0)].tolist()
    for name, kind in (("bisper", BiSPER), ("bisper_paper", PaperBiSPER)):
        prepared = kind(_EPS, length=_LENGTH).prepare(graph)
        times = [timed(lambda: prepared.query(s, t, 0))[1] for s, t in pairs * 2]  # noqa: B023
        row |= {f"{name}_ms": 1e3 * float(np.mean(times[_PAIRS:])), f"{name}_peak_mib": peak_mebibytes()}
    return row


def _open_and_solve(path: Path) -> dict[str, Any]:
    def solve(graph: Graph) -> None:
        s, t = graph.labels[uniform_ranks(graph.node_count, 1, seed=0)[0]].tolist()
        resistance(graph, s, t, 1e-6)

    _warm_up(path)
    solve(_WARM_UP_GRAPH.load())
    return {"solver_s": timed(lambda: solve(load(path)))[1], "solver_peak_mib": peak_mebibytes()}


def _open_and_sketch(path: Path) -> dict[str, Any]:
    def each_pair(graph: Graph, method: str, count: int) -> float:
        pairs = graph.labels[uniform_ranks(graph.node_count, count, seed=0)]
        return timed(lambda: resistances(graph, pairs, _SKETCH_EPS, method=method, threads=1))[1] / count

    def measure(graph: Graph) -> dict[str, Any]:
        factorization, seconds = timed(lambda: factorization_for(graph, Need(_SKETCH_PAIRS), 1))
        if not factorization.is_complete:
            seconds += timed(lambda: sketch_for(factorization, 0, 1))[1]
        row = {"sketch_s": seconds, "sketch_pair_s": each_pair(graph, "sketch", _SKETCH_PAIRS)}
        return row | {"sketch_peak_mib": peak_mebibytes(), "solver_pair_s": each_pair(graph, "solver", 32)}

    _warm_up(path)
    measure(_WARM_UP_GRAPH.load())
    return measure(load(path))


def draw_scale(table: pd.DataFrame, folder: Path) -> None:
    seconds = {f"{name}_s": table[f"{name}_ms"] / 1e3 for name in ("bisper", "bisper_paper")}
    table = table.assign(load_s=table["load_s_per_million"] * table["edges"] / 1e6, **seconds)
    save([time_against_size(table, _PANELS, "Generated power-law graphs, on one thread.")], folder)
