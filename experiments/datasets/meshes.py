"""Meshes, on which walks mix slowly and separators are large."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter

from bisper.building.limits import require_memory_and_disk
from bisper.errors import BisperError
from bisper.graph import Graph
from experiments.configuration import checks

_EIGHT_NEIGHBOURS = [(0, 1), (1, 0), (1, 1), (1, -1)]
_LONGEST_SIDE = 46_340  # its square is the most nodes of a graph


@dataclass(frozen=True)
class Raster:
    """A square grid of cells, in which a cell's label is row * side + column.

    Parameters
    ----------
    side : int
        The number of rows, and of columns.
    seed : int
        The seed of the weights.
    weighted : bool
        Whether the cells have resistances that vary smoothly from 1 to 1000.
    degree : {8, 4}
        The number of neighbours of an inner cell.
    """

    side: int = 300
    seed: int = 0
    weighted: bool = False
    degree: int = 8
    generated = True
    kind = "mesh"

    def __post_init__(self) -> None:
        checks.whole_number("seed", self.seed, 0)
        if checks.whole_number("side", self.side, 2) > _LONGEST_SIDE:
            raise BisperError(f"side must be at most {_LONGEST_SIDE:,}, not {self.side:,}")
        checks.flag("weighted", self.weighted)
        if self.degree not in (4, 8):
            raise BisperError(
                f"a raster's degree must be 4 or 8, not {self.degree!r}. To set its size, use dataset.side."
            )

    @property
    def title(self) -> str:
        details = ", degree 4" * (self.degree == 4) + ", weighted" * self.weighted
        return f"Raster ({self.side:,} \N{MULTIPLICATION SIGN} {self.side:,}{details})"

    def load(self) -> Graph:
        require_memory_and_disk(self.side**2, self.degree // 2 * self.side**2, weighted=self.weighted)
        if self.weighted:
            return landscape(self.side, self.seed, self.degree)
        steps = _EIGHT_NEIGHBOURS[: self.degree // 2]
        return Graph.from_edges(np.concatenate([_joined((self.side,) * 2, step) for step in steps]))


def landscape(side: int, seed: int = 0, degree: int = 8) -> Graph:
    """Square cells with eight neighbours or four, whose resistances vary smoothly from 1 to 1000."""
    decades = np.clip(_smooth_noise((side, side), 6, seed) + 1.5, 0, 3)
    return _mesh(10**decades, _EIGHT_NEIGHBOURS[: degree // 2])


def porous_block(side: int) -> Graph:
    """Cubic cells with six neighbours, whose resistances are log-normal with a deviation of 1.5 decades."""
    return _mesh(10 ** (1.5 * _smooth_noise((side,) * 3, 2)), np.eye(3, dtype=int).tolist())


def _smooth_noise(shape: tuple[int, ...], reach: float, seed: int = 0) -> np.ndarray:
    noise = gaussian_filter(np.random.default_rng(seed).normal(size=shape), reach)
    return noise / noise.std()


def _mesh(resistances: np.ndarray, steps: Iterable[Iterable[int]]) -> Graph:
    """An edge's resistance is the mean of its two cells', times its length."""
    edges, conductances = [], []
    for step in map(list, steps):
        edges.append(_joined(resistances.shape, step))
        conductances.append(2 / (np.linalg.norm(step) * resistances.ravel()[edges[-1]].sum(axis=1)))
    return Graph.from_edges(np.concatenate(edges), np.concatenate(conductances))


def _joined(shape: tuple[int, ...], step: Sequence[int]) -> np.ndarray:
    """The pairs of cells that lie one step apart."""
    cells = np.arange(math.prod(shape)).reshape(shape)
    here, there = (tuple(_SHIFTED[sign * along] for along in step) for sign in (-1, 1))
    return np.column_stack([cells[here].ravel(), cells[there].ravel()])


_SHIFTED = {-1: slice(None, -1), 0: slice(None), 1: slice(1, None)}
