"""Weighted meshes, on which walks mix slowly and separators are large."""

from collections.abc import Iterable

import numpy as np
from scipy.ndimage import gaussian_filter

from bisper.graph import Graph


def landscape(side: int) -> Graph:
    """Square cells with eight neighbours, whose resistances vary smoothly from 1 to 1000."""
    decades = np.clip(_smooth_noise((side, side), 6) + 1.5, 0, 3)
    return _mesh(10**decades, [(0, 1), (1, 0), (1, 1), (1, -1)])


def porous_block(side: int) -> Graph:
    """Cubic cells with six neighbours, whose resistances are log-normal with a deviation of 1.5 decades."""
    return _mesh(10 ** (1.5 * _smooth_noise((side,) * 3, 2)), np.eye(3, dtype=int).tolist())


def _smooth_noise(shape: tuple[int, ...], reach: float) -> np.ndarray:
    noise = gaussian_filter(np.random.default_rng(0).normal(size=shape), reach)
    return noise / noise.std()


def _mesh(resistances: np.ndarray, steps: Iterable[Iterable[int]]) -> Graph:
    """An edge's resistance is the mean of its two cells', times its length."""
    cells = np.arange(resistances.size).reshape(resistances.shape)
    edges, conductances = [], []
    for step in map(list, steps):
        here, there = (tuple(_SHIFTED[sign * along] for along in step) for sign in (-1, 1))
        edges.append(np.column_stack([cells[here].ravel(), cells[there].ravel()]))
        conductances.append(2 / (np.linalg.norm(step) * (resistances[here] + resistances[there]).ravel()))
    return Graph.from_edges(np.concatenate(edges), np.concatenate(conductances))


_SHIFTED = {-1: slice(None, -1), 0: slice(None), 1: slice(1, None)}
