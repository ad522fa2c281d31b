"""python -m experiments.bench.fit_costs

Measure the fitted constants of `bisper.solver.costs` on this machine, and print each beside its present value.
"""

import argparse
import math
import statistics
import sys
from collections.abc import Sequence
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import nnls
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from bisper.errors import BisperError
from bisper.graph import Graph
from bisper.graph.components import component_of_node
from bisper.graph.network import network_of
from bisper.kernels.lanes import LANES, aligned_zeros
from bisper.solver import costs
from bisper.solver.direct.factor import Core
from bisper.solver.direct.fronts import plan_fronts
from bisper.solver.direct.reduction import _stage, factor_of
from bisper.solver.factorization import Factorization
from bisper.solver.iterative.approximate_cholesky import approximate_cholesky
from bisper.solver.iterative.conjugate_gradients import conjugate_gradients
from bisper.solver.iterative.preconditioners import ApproximateCholesky, Jacobi, Preconditioner, Vectors
from bisper.solver.paths import PathPairs
from bisper.system.version import add_version_flag
from experiments.bench.meters import medians_in_turns, show, timed
from experiments.datasets.generators import PowerLaw
from experiments.datasets.meshes import landscape, porous_block
from experiments.datasets.query_sets import uniform_ranks
from experiments.running.machine import provenance

_ITERATIONS = 10  # No solve gets so near its end by then that it would stop, or meet subnormal numbers.
_ROUNDS = 3
_PAIRS = 64
_NO_LIMIT = 1e18
_IDLE_SIDE = 8  # On such a raster, an iteration is nearly all Python.


class Iterating(NamedTuple):
    """The size of a graph, and the seconds of one iteration or one set-up on it."""

    entries: int
    nodes: int
    jacobi: float
    jacobi_batch: float
    preconditioned: float
    preconditioned_batch: float
    elimination: float
    approximate_cholesky: float


class Factoring(NamedTuple):
    """The size of a mesh and of its complete factor, and the seconds of the factor's phases."""

    entries: int
    nodes: int
    flops: float
    factor_entries: int
    ordering: float
    factor: float
    path_entry: float


def _iteration_seconds(preconditioner: Preconditioner, rhs: np.ndarray, width: int) -> float:
    vectors = Vectors(*(aligned_zeros(len(rhs), width) for _ in Vectors._fields))
    vectors.residual[:] = rhs[:, None]
    steps = conjugate_gradients(preconditioner, vectors, np.ones(width, np.bool_))
    # The first two steps clear the vectors and load the kernels.
    list(islice(steps, 2))
    return statistics.median(timed(partial(next, steps))[1] for _ in range(_ITERATIONS))


def time_iterating(graph: Graph) -> Iterating:
    core = Core.of_network(network_of(graph))
    jacobi, entries = Jacobi(core), len(core.neighbours)
    rhs = jacobi.white_noise(np.random.default_rng(0).random(graph.node_count) - 0.5, component_of_node(graph))
    preconditioners: list[Preconditioner] = [jacobi, ApproximateCholesky(core, approximate_cholesky(core))]
    rounds = [
        [_iteration_seconds(each, rhs, width) for each in preconditioners for width in (1, LANES)]
        for _ in range(_ROUNDS)
    ]
    # The stage has the limits that `reduce` gives to its first.
    stage = partial(_stage, core, most_fill=max(4096, entries), most_work=3 * entries)
    set_ups = medians_in_turns([stage, partial(approximate_cholesky, core)], warm_up=True)
    return Iterating(entries, graph.node_count, *np.median(rounds, axis=0).tolist(), *set_ups)


def time_factoring(mesh: Graph) -> Factoring:
    core = Core.of_network(network_of(mesh))
    order = partial(plan_fronts, core, _NO_LIMIT, _NO_LIMIT)
    fronts = order()
    assert fronts is not None

    def factor() -> Factorization:
        complete = Factorization(network_of(mesh), component_of_node(mesh), factor_of([], core, fronts), Core.empty())
        _ = complete.tree
        return complete

    paths = partial(PathPairs(factor()), uniform_ranks(mesh.node_count, _PAIRS, seed=0))
    found = paths()
    ordering, factoring, reading = medians_in_turns([order, factor, paths])
    sizes = len(core.neighbours), mesh.node_count, fronts.flops, fronts.entries
    return Factoring(*sizes, ordering, factoring, reading / found[:, 2].sum())


def _seconds_for_each(counts: pd.DataFrame, seconds: pd.Series) -> list[float]:
    """Fit by least squares on the relative errors, so that the largest graph does not decide alone."""
    relative = counts.div(seconds, axis="index").to_numpy(float)
    scales = relative.max(axis=0)
    return (nnls(relative / scales, np.ones(len(seconds)))[0] / scales).tolist()


def fit(iterating: Sequence[Iterating], factoring: Sequence[Factoring]) -> tuple[dict[str, float], float]:
    """Return the constants by name, and their unit in seconds. A ratio is the median over the graphs."""
    solves, factors = pd.DataFrame(iterating), pd.DataFrame(factoring)
    unit, node, call = _seconds_for_each(solves[["entries", "nodes"]].assign(calls=1), solves["jacobi"])
    if not unit:
        raise BisperError("the iterations were too short to time. Use an idle machine, or a larger --scale.")
    flop, factor_entry = _seconds_for_each(factors[["flops", "factor_entries"]], factors["factor"])
    # The smallest graph is there for the call alone, and would distort the ratios.
    solves = solves.drop(solves["entries"].idxmin())

    def over_an_iteration(table: pd.DataFrame, column: str) -> float:
        """The model multiplies these constants by its own cost of an iteration, so they are divided by that."""
        return (table[column] / (unit * table["entries"] + node * table["nodes"])).median()

    slowdowns = [solves[f"preconditioned{width}"] / solves[f"jacobi{width}"] for width in ("", "_batch")]
    constants = {
        "NODE": node / unit,
        "CALL": call / unit,
        "BATCH": ((solves["jacobi_batch"] - call) / (solves["jacobi"] - call)).median(),
        "PRECONDITIONED": pd.concat(slowdowns).median(),
        "ELIMINATION": over_an_iteration(solves, "elimination"),
        "APPROXIMATE_CHOLESKY": over_an_iteration(solves, "approximate_cholesky"),
        "ORDERING": over_an_iteration(factors, "ordering"),
        "FLOP": flop / unit,
        "FACTOR_ENTRY": factor_entry / unit,
        "PATH_ENTRY": factors["path_entry"].median() / unit,
    }
    return constants, unit


def measure(scale: float) -> tuple[list[Iterating], list[Factoring]]:
    """The graphs differ in degree and the meshes in dimension, so that the fits can tell the costs apart."""

    def raster(side: int, degree: int = 8) -> Graph:
        return landscape(max(2 * _IDLE_SIDE, round(side * scale ** (1 / 2))), degree=degree)

    def block(side: int) -> Graph:
        return porous_block(max(_IDLE_SIDE, round(side * scale ** (1 / 3))))

    def social(nodes: int, degree: int) -> Graph:
        nodes = max(10 * degree, _IDLE_SIDE**3, round(nodes * scale))
        return PowerLaw(nodes, nodes * degree // 2).load()

    graphs = [landscape(_IDLE_SIDE), raster(600, 4), raster(500), block(60), social(200_000, 8), social(40_000, 60)]
    meshes = [raster(250), raster(600, 4), raster(500), block(30), block(42)]
    progress = partial(tqdm, leave=False, disable=None)
    with threadpool_limits(1):
        return list(map(time_iterating, progress(graphs))), list(map(time_factoring, progress(meshes)))


def _positive(text: str) -> float:
    if not 0 < (number := float(text)) < math.inf:
        raise argparse.ArgumentTypeError(f"must be a positive number, not {text}")
    return number


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="python -m experiments.bench.fit_costs",
        description="Measure the constants of the solver's cost model, and print them beside those in use. "
        "Run it on an idle machine. It changes no file.",
    )
    parser.add_argument(
        "--scale", type=_positive, default=1.0, help="multiply the number of nodes by this (default: 1)"
    )
    add_version_flag(parser)
    options = parser.parse_args(arguments)
    try:
        constants, unit = fit(*measure(options.scale))
    except BisperError as error:
        print(f"fit_costs: {error}", file=sys.stderr)
        return 2
    table = pd.DataFrame({"constant": list(constants), "measured": list(constants.values())})
    table["present"] = [float(getattr(costs, name)) for name in constants]
    show(table.assign(ratio=table["measured"] / table["present"]))
    print(f"The unit of cost is the time for one matrix entry in one iteration, which is {1e9 * unit:.3g} ns.")
    print(f"{provenance()['cpu']}; {provenance()['versions']}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
