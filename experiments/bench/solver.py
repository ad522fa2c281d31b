"""What a factorization costs, and what keeping it saves. Each figure is in products, or is a ratio within one run."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
from threadpoolctl import threadpool_limits

import bisper
from bisper.graph import Graph
from bisper.graph.network import network_of
from bisper.solver import planning
from bisper.solver.direct.factor import Core
from bisper.solver.direct.reduction import factor_of
from bisper.system.storage import cache_folder
from bisper.system.threads import thread_count
from experiments.bench.meters import matrix_by_rank, median_run, medians_in_turns, peak_mebibytes
from experiments.bench.peers import cholmod_matrix
from experiments.datasets.meshes import landscape
from experiments.datasets.query_sets import uniform_ranks

Row = dict[str, Any]

_OPTIONS: dict[str, Any] = {"threads": 1, "progress": False}
_TERMINALS = 100
_NEED = planning.Need(2 * _TERMINALS)  # This is what `resistance_matrix` plans for.
_REGIONS, _REGION_SIDE = 20, 10
_WARM_UP_SIDE = 150  # Such a raster needs the kernels of a large one, on which a spare run would take too long.
_ROUNDS_SECONDS = 15.0  # A ratio from a single round would follow the machine's drift.

_IMPORTS = "import numpy, scipy, numba"
_FIRST_CALLS = """
import sys, numpy, bisper
edges = numpy.load(sys.argv[1])
bisper.edge_resistances(edges, threads=1)
bisper.resistance(edges, 0, 1)
"""


def measure_solver(place: int) -> Row | None:
    """Row `place` of SOLVER_WORKS, or None where its library or a second core is missing."""
    with threadpool_limits(1):
        return SOLVER_WORKS[place]()


def _row(graph: str, work: str, figure: float, unit: str, target: float | None, *, at_least: bool = False) -> Row:
    row = {"graph": graph, "work": work, "figure": figure, "unit": unit, "target": "", "met": ""}
    if target is not None:
        is_met = figure >= target if at_least else figure <= target
        row |= {"target": f"{'>=' if at_least else '<='} {target:g}", "met": "yes" if is_met else "NO"}
    return row


def _title(side: int) -> str:
    return f"Raster {side} x {side}"


def _terminals(graph: Graph) -> np.ndarray:
    """A raster's labels are also its ranks."""
    return np.random.default_rng(0).choice(graph.node_count, _TERMINALS, replace=False)


def _factorizations(task: Callable[[], Any]) -> int:
    """Count every factor that a task makes, also those that no Graph keeps."""
    count = 0

    # A mock would count too, but would keep the arrays of every call.
    def counted(*arguments: Any) -> Any:
        nonlocal count
        count += 1
        return factor_of(*arguments)

    with patch.object(planning, "factor_of", counted):
        task()
    return count


def matrix_of_cells(side: int) -> Row:
    def run(graph: Graph) -> Any:
        # A new Graph over the same arrays has nothing prepared.
        return bisper.resistance_matrix(replace(graph), _terminals(graph), **_OPTIONS)

    run(landscape(min(side, _WARM_UP_SIDE)))
    graph = landscape(side)
    _, seconds, products = median_run(partial(run, graph), matrix_by_rank(graph), warm_up=False)
    row = _row(_title(side), f"matrix among {_TERMINALS} cells", products, "products", 1600)
    return row | {"seconds": seconds, "peak_mib": peak_mebibytes()}


def matrix_by_cholmod(side: int) -> Row | None:
    if not find_spec("sksparse"):
        return None
    graph = landscape(side)
    matrix = matrix_by_rank(graph)
    run = cholmod_matrix(matrix, _terminals(graph))
    # CHOLMOD has only now loaded its own BLAS, which an earlier limit does not reach.
    with threadpool_limits(1):
        _, seconds, products = median_run(run, matrix, warm_up=False)
    row = _row(_title(side), "that matrix by CHOLMOD", products, "products", None)
    return row | {"seconds": seconds, "peak_mib": peak_mebibytes()}


def _whole_factor(graph: Graph) -> Callable[[int], Any]:
    return lambda threads: planning.factorize(replace(graph), _NEED, threads)


def _numeric_phase(graph: Graph) -> Callable[[int], Any]:
    """Only this part runs in threads, so it shows how much the planning and the ordering hold the whole back."""
    plan = planning.make_plan(planning.Survey(Core.of_network(network_of(graph))), _NEED)
    return partial(factor_of, plan.stages, plan.core, plan.fronts)


def second_core(side: int, *, numeric_only: bool = False) -> Row | None:
    if thread_count(None) < 2:
        return None
    task_for = _numeric_phase if numeric_only else _whole_factor
    task_for(landscape(min(side, _WARM_UP_SIDE)))(2)
    run = task_for(landscape(side))
    two, one = medians_in_turns([partial(run, 2), partial(run, 1)], _ROUNDS_SECONDS)
    work, target = ("its numeric phase, 2 cores", None) if numeric_only else ("its factor, 2 cores", 1.5)
    row = _row(_title(side), work, one / two, "times as fast as 1", target, at_least=True)
    return row | {"seconds": two, "against_s": one}


def _regions(side: int) -> np.ndarray:
    """Return a row of labels for each of some squares, which do not touch."""
    pitch = _REGION_SIDE + 1
    cells = np.arange(side**2).reshape(side, side)
    corners = cells[: side - _REGION_SIDE : pitch, : side - _REGION_SIDE : pitch].ravel()
    chosen = np.random.default_rng(0).choice(corners, _REGIONS, replace=False)
    return chosen[:, None] + cells[:_REGION_SIDE, :_REGION_SIDE].ravel()


def matrix_of_regions(side: int) -> Row:
    graph, regions = landscape(side), _regions(side)

    def run(nodes: np.ndarray) -> Any:
        return bisper.resistance_matrix(replace(graph), nodes.tolist(), **_OPTIONS)

    tasks = [partial(run, regions), partial(run, regions[:, 0])]
    # This run loads the kernels too. Its count shows whether pairs fell back on shorted copies of the graph.
    factorizations = _factorizations(tasks[0])
    tasks[1]()
    ours, points = medians_in_turns(tasks)
    work = f"matrix among {_REGIONS} regions"
    row = _row(_title(side), work, ours / points, f"times {_REGIONS} points", 5)
    return row | {"seconds": ours, "against_s": points, "factorizations": factorizations}


def repeated_calls(side: int) -> Row:
    graph = landscape(side)
    pairs = uniform_ranks(graph.node_count, 100, seed=0)

    def run() -> None:
        bisper.resistances(graph, pairs, **_OPTIONS)
        bisper.resistances(graph, pairs[:1], **_OPTIONS)
        bisper.potentials(graph, *pairs[0].tolist(), **_OPTIONS)

    first, second = _factorizations(run), _factorizations(run)
    return _row(_title(side), "100 pairs, 1 pair, potentials: again", second, f"factorizations, after {first}", 0)


def opening(side: int) -> Row:
    graph = landscape(side)
    pairs = uniform_ranks(graph.node_count, 8, seed=0)

    def prepare() -> Graph:
        return bisper.prepare(replace(graph), **_OPTIONS)

    with _scratch() as scratch, patch.dict(os.environ, BISPER_CACHE=scratch):
        prepare().save(path := Path(scratch) / "raster.bisper")
        tasks: list[Callable[[], Any]] = [lambda: bisper.resistances(bisper.load(path), pairs, **_OPTIONS), prepare]
        opened, prepared = medians_in_turns(tasks, warm_up=True)
    row = _row(_title(side), "opening its file, and 8 pairs", opened / prepared, "times prepare", 0.25)
    return row | {"seconds": opened, "against_s": prepared}


def from_raster(side: int) -> Row:
    cells = 10 ** np.random.default_rng(0).uniform(0, 3, (side, side))
    matrix = matrix_by_rank(Graph.from_raster(cells))  # This loads the kernels too.
    _, seconds, products = median_run(lambda: Graph.from_raster(cells), matrix, warm_up=False)
    return _row(_title(side), "Graph.from_raster", products, "products", 50) | {"seconds": seconds}


def first_calls(node_count: int) -> Row:
    """The graph is a ring with chords, and each call gets it as an array of edges."""
    nodes = np.arange(node_count)
    edges = np.concatenate([np.column_stack([nodes, np.roll(nodes, step)]) for step in (1, 7, 31)])
    with _scratch() as scratch:
        np.save(path := Path(scratch) / "edges.npy", edges)
        tasks = [partial(_with_nothing_compiled, code, path) for code in (_FIRST_CALLS, _IMPORTS)]
        calls, imports = medians_in_turns(tasks, _ROUNDS_SECONDS, warm_up=True)
    row = _row(f"{node_count} nodes", "first calls, nothing compiled", calls / imports, "times the imports", 6)
    return row | {"seconds": calls, "against_s": imports}


def _with_nothing_compiled(code: str, path: Path) -> None:
    # Kernels are looked for in NUMBA_CACHE_DIR alone, so an empty one hides those that earlier runs compiled.
    folders = dict.fromkeys(("NUMBA_CACHE_DIR", "BISPER_CACHE"), tempfile.mkdtemp(dir=path.parent))
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    subprocess.run([sys.executable, "-c", code, path], env=os.environ | folders | threads, check=True)


def _scratch() -> tempfile.TemporaryDirectory[str]:
    cache_folder().mkdir(parents=True, exist_ok=True)
    return tempfile.TemporaryDirectory(dir=cache_folder())


SOLVER_WORKS: list[Callable[[], Row | None]] = [
    partial(matrix_of_cells, 1000),
    partial(matrix_by_cholmod, 1000),
    partial(second_core, 1000),
    partial(second_core, 1000, numeric_only=True),
    partial(matrix_of_regions, 280),
    partial(repeated_calls, 300),
    partial(opening, 300),
    partial(from_raster, 1225),
    partial(first_calls, 1000),
]
