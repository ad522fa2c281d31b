"""Summed maps of currents, with the factorization included: of many points, of regions, and on a huge raster."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import bisper
from bisper.graph import Graph
from experiments.bench.meters import matrix_by_rank, median_run, peak_mebibytes, timed
from experiments.bench.solver import _OPTIONS, _WARM_UP_SIDE, Row, _factorizations, _row, _title
from experiments.datasets.meshes import landscape

_LAND_COVER, _CLASSES = "zion-landcover.tif", "zion-classes.csv"
_STAND_IN_SIDE = 1200  # It has about as many cells as the land cover.


def measure_currents(place: int) -> Row | None:
    """Row `place` of CURRENTS_WORKS."""
    with threadpool_limits(1):
        return CURRENTS_WORKS[place]()


def _summed_map(graph: Graph, terminals: Any) -> bisper.Estimates:
    # A new Graph over the same arrays has nothing prepared.
    return bisper.node_currents(replace(graph), terminals, **_OPTIONS)


def _points(graph: Graph, count: int) -> np.ndarray:
    return np.random.default_rng(0).choice(graph.labels, count, replace=False)


def _squares(graph: Graph, shape: tuple[int, int], count: int, side: int) -> list[np.ndarray]:
    """Return the labels of some squares of cells, which do not touch, and in which every cell is a node."""
    cells = np.arange(shape[0] * shape[1]).reshape(shape)
    corners = cells[: shape[0] - side : side + 1, : shape[1] - side : side + 1].ravel()
    squares = np.random.default_rng(0).permutation(corners)[:, None] + cells[:side, :side].ravel()
    return list(squares[np.isin(squares, graph.labels).all(axis=1)][:count])


def _details(found: bisper.Estimates, seconds: float) -> Row:
    bounds = {"largest_value": found.value.max(), "largest_bound": found.error_bound.max()}
    return {"seconds": seconds, "peak_mib": peak_mebibytes()} | bounds


def _load_kernels(count: int) -> None:
    small = landscape(_WARM_UP_SIDE)
    _summed_map(small, _points(small, count))
    _summed_map(small, _squares(small, (_WARM_UP_SIDE, _WARM_UP_SIDE), 4, 3))


def map_of_points(side: int, count: int, most_gibibytes: float) -> Row:
    _load_kernels(count)
    graph = landscape(side)
    run = partial(_summed_map, graph, _points(graph, count))
    found, seconds, products = median_run(run, matrix_by_rank(graph), warm_up=False)
    row = _row(_title(side), f"summed map of {count} points, in {most_gibibytes:g} GiB", products, "products", 3000)
    return row | _details(found, seconds) | ({} if peak_mebibytes() <= 1024 * most_gibibytes else {"met": "NO"})


def map_of_regions(count: int, side: int) -> Row:
    """Without the land cover in BISPER_DATA, a generated raster stands in, and there is no target."""
    _load_kernels(count)
    folder = Path(os.environ.get("BISPER_DATA", "")).expanduser()
    if is_real := bool((folder / _LAND_COVER).exists() and (folder / _CLASSES).exists() and find_spec("rasterio")):
        title, graph = "Zion's land cover", bisper.load(folder / _LAND_COVER, classes=folder / _CLASSES)
    else:
        title, graph = f"{_title(_STAND_IN_SIDE)} (stand-in)", landscape(_STAND_IN_SIDE)
    regions = _squares(graph, graph.grid.shape if graph.grid else (_STAND_IN_SIDE, _STAND_IN_SIDE), count, side)
    counts: list[int] = []
    found: list[bisper.Estimates] = []

    def run() -> None:
        found.clear()
        counts.append(_factorizations(lambda: found.append(_summed_map(graph, regions))))

    _, seconds, products = median_run(run, matrix_by_rank(graph), warm_up=False)
    work = f"summed map of {len(regions)} regions of {side**2} cells"
    row = _row(title, work, products, "products", 10_000 if is_real else None)
    return row | _details(found[0], seconds) | {"factorizations": counts[0]}


def memory_of_map(side: int, count: int, most_gibibytes: float) -> Row:
    """The graph comes from a raster's cells, as a user's would, since a list of its edges would set the peak."""
    from scipy.ndimage import gaussian_filter

    _load_kernels(count)
    field = gaussian_filter(np.random.default_rng(1).standard_normal((side, side)), 6)
    graph = Graph.from_raster(10 ** (np.clip(field / field.std(), -1.5, 1.5) + 1.5))
    del field
    found, seconds = timed(partial(_summed_map, graph, _points(graph, count)))
    row = _row(_title(side), f"summed map of {count} points", peak_mebibytes() / 1024, "GiB", most_gibibytes)
    return row | _details(found, seconds)


CURRENTS_WORKS: list[Callable[[], Row | None]] = [
    partial(map_of_points, 1000, 100, 3),
    partial(map_of_regions, 20, 30),
    partial(memory_of_map, 3465, 10, 16),
]
