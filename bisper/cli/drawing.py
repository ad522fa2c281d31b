"""A map of currents as a picture. This is the only part of the library that imports matplotlib."""

import math
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bisper.graph.grid import Grid
from bisper.system.storage import atomic_path

_INCHES, _DOTS_PER_INCH = 7.0, 150  # of the map's longer side
_MOST_PIXELS = 2400  # along a side; a larger raster is averaged over blocks first, which bounds matplotlib's memory
# Without these limits, a few dead ends and the cells next to the terminals would take most of the colours.
_QUANTILES, _MOST_DECADES = (0.02, 0.999), 5
_MOST_NAMED_TERMINALS = 40
_NO_NODE_COLOUR, _TERMINAL_COLOUR = "#d0d0d0", "#00e5ff"


def draw_map(
    path: Path, currents: np.ndarray, grid: Grid, terminals: Sequence[tuple[Any, np.ndarray]], title: str
) -> None:
    """Write a PNG file. `currents` has NaN where there is no node, and each terminal has a name and its cells."""
    from matplotlib import colormaps
    from matplotlib.colors import LogNorm
    from matplotlib.figure import Figure

    has_coordinates = grid.transform is not None and grid.is_north_up
    # Otherwise the axes count columns and rows, with whole numbers at the centres of cells.
    a, _, c, _, e, f = grid.affine if has_coordinates else (1.0, 0.0, -0.5, 0.0, 1.0, -0.5)
    sides = np.array([a * grid.columns, abs(e) * grid.rows])
    width, height = np.maximum(_INCHES * sides / sides.max(), 2.5)
    figure = Figure((width + 2.2, height + 1.3), _DOTS_PER_INCH, layout="compressed")
    axes = figure.subplots()

    pixels, block = _averaged(currents)
    lowest, highest = _colour_limits(pixels)
    image = axes.imshow(
        np.maximum(pixels, lowest / 2),
        cmap=colormaps["inferno"].with_extremes(bad=_NO_NODE_COLOUR),
        norm=LogNorm(lowest, highest),
        extent=(c, c + a * block * pixels.shape[1], f + e * block * len(pixels), f),
        interpolation="nearest" if max(pixels.shape) < _INCHES * _DOTS_PER_INCH / 2 else "antialiased",
    )
    axes.set(xlim=(c, c + a * grid.columns), ylim=(f + e * grid.rows, f), autoscale_on=False)
    arrows = ("neither", "min", "max", "both")[bool((pixels < lowest).any()) + 2 * bool((pixels > highest).any())]
    figure.colorbar(image, label="current (A)", extend=arrows, aspect=30)
    for name, cells in terminals:
        if len(cells):
            rows, columns = np.divmod(cells, grid.columns)
            _mark(axes, str(name) if len(terminals) <= _MOST_NAMED_TERMINALS else "", rows, columns, (a, c, e, f))

    names = ("longitude", "latitude") if grid.is_in_degrees else ("x", "y")
    axes.set(xlabel=names[0] if has_coordinates else "column", ylabel=names[1] if has_coordinates else "row")
    axes.set_title(title, parse_math=False)
    axes.ticklabel_format(style="plain", useOffset=False)
    axes.locator_params(nbins=4, integer=not has_coordinates, min_n_ticks=1 + has_coordinates)
    _add_key(figure, has_gaps=bool(np.isnan(currents).any()))
    # A name may have a letter that the font lacks, which spoils nothing else.
    with atomic_path(path) as scratch, warnings.catch_warnings(action="ignore", category=UserWarning):
        figure.savefig(scratch, format="png", bbox_inches="tight")


def _averaged(currents: np.ndarray) -> tuple[np.ndarray, int]:
    """Return the means over square blocks of cells, and the side of a block."""
    block = math.ceil(max(currents.shape) / _MOST_PIXELS)
    if block == 1:
        return currents, block
    padded = np.pad(currents, [(0, -side % block) for side in currents.shape], constant_values=np.nan)
    blocks = padded.reshape(len(padded) // block, block, -1, block)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # A block may have no node.
        return np.nanmean(blocks, axis=(1, 3)), block


def _colour_limits(pixels: np.ndarray) -> tuple[float, float]:
    """The scale spans at least one decade, so that its legend always has a round number."""
    positive = pixels[pixels > 0]
    if not len(positive):
        return 0.1, 1.0
    lowest, highest = np.quantile(positive, _QUANTILES, method="nearest").tolist()
    # If nearly all cells are dead ends, the upper quantile is only rounding noise.
    highest = max(highest, float(positive.max()) / 10**_MOST_DECADES)
    return min(max(lowest, highest / 10**_MOST_DECADES), highest / 10), highest


def _mark(axes: Any, name: str, rows: np.ndarray, columns: np.ndarray, placement: tuple[float, ...]) -> None:
    """Put a ring on the terminal's cell that is nearest to its centre, and outline a region."""
    from matplotlib.collections import LineCollection
    from matplotlib.patheffects import withStroke

    a, c, e, f = placement
    halo = [withStroke(linewidth=3, foreground="black")]
    if len(rows) > 1:
        outline = _outline(rows, columns) * (a, e) + (c, f)
        axes.add_collection(LineCollection(list(outline), colors=_TERMINAL_COLOUR, linewidths=1, capstyle="projecting"))
    middle = np.argmin((rows - rows.mean()) ** 2 + (columns - columns.mean()) ** 2)
    point = c + a * (columns[middle] + 0.5), f + e * (rows[middle] + 0.5)
    axes.plot(*point, "o", ms=7, mfc="none", mec=_TERMINAL_COLOUR, mew=1.4, path_effects=halo, clip_on=False)
    # The name goes on the side that faces the middle of the map, so that it stays inside.
    across, up = np.where(axes.transLimits.transform(point) > 0.85, -1, 1)
    style = {"ha": "left" if across > 0 else "right", "va": "bottom" if up > 0 else "top", "color": "white"}
    axes.annotate(
        name, point, (5 * across, 4 * up), textcoords="offset points", path_effects=halo, parse_math=False, **style
    )


def _outline(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Return the sides that part these cells from others, each as two corners (column, row)."""
    stride = columns.max() + 2
    cells = rows * stride + columns
    sides = {-stride: [(0, 0), (1, 0)], stride: [(0, 1), (1, 1)], -1: [(0, 0), (0, 1)], 1: [(1, 0), (1, 1)]}
    corners = np.column_stack([columns, rows])[:, None]
    return np.concatenate([corners[~np.isin(cells + step, cells)] + side for step, side in sides.items()])


def _add_key(figure: Any, has_gaps: bool) -> None:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    ring = Line2D([], [], ls="", marker="o", ms=7, mfc="black", mec=_TERMINAL_COLOUR, mew=1.4, label="terminal")
    gap = Patch(color=_NO_NODE_COLOUR, label="no data, or no node")
    figure.legend(handles=[ring, gap][: 1 + has_gaps], loc="outside lower center", ncols=2, frameon=False)
