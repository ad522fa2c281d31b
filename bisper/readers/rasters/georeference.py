"""Whether two rasters lie on one grid, and whether a grid distorts distances."""

import math
from importlib import import_module

import numpy as np

from bisper.errors import BisperError, Caution, warn
from bisper.graph.grid import Grid

_TOLERANCE = 0.02  # in cells; it allows for the few digits with which some programs write a header
_DATUM_TOLERANCE = 0.25  # in cells; two realisations of one datum differ by a metre or so
_SLIGHTLY_OBLONG = 1e-3  # Resampling often leaves cells this far from square, which hardly changes a resistance.


def require_same_grid(grid: Grid, reference: Grid, name: str, reference_name: str) -> None:
    """Refuse a grid whose cells are not those of the reference. Without a georeference, only the shape counts."""

    def refusal(own: str, other: str) -> BisperError:
        return BisperError(f"{name} has {own}, and {reference_name} {other}. Bring both to one grid")

    if grid.shape != reference.shape:
        raise refusal("{} x {} cells".format(*grid.shape), "{} x {}".format(*reference.shape))
    if grid.transform is None or reference.transform is None:
        return
    cell = min(reference.cell_size)
    if np.abs(grid.corners - reference.corners).max() > _TOLERANCE * cell:
        raise refusal(_placement(grid), _placement(reference))
    if grid.crs and reference.crs and grid.crs != reference.crs:
        shift = _shift_between(grid, reference.crs)
        if shift is None:
            warn(f"{name} and {reference_name} describe their projections differently, and are taken to share one")
        elif not shift <= _DATUM_TOLERANCE * cell:
            raise refusal(f"the projection (CRS) {_crs_name(grid)}", f"another, {_crs_name(reference)}")


def distortion_notes(grid: Grid) -> list[str]:
    """The graph gives every cell the same size and a square shape. Say where that is not so on the ground."""
    notes: list[str] = []
    width, height = grid.cell_size
    if not grid.has_square_cells:
        kind = str if math.isclose(width, height, rel_tol=_SLIGHTLY_OBLONG) else Caution
        sizes = f"they are oblong, {width:.7g} by {height:.7g}"
        notes.append(kind(f"the cells are read as squares, though dx and dy differ: {sizes}"))
    if grid.is_in_degrees or _looks_like_degrees(grid):
        verb = "are" if grid.crs else "seem to be"
        cause = f"the cells {verb} in degrees, and are read as equal squares, though they narrow towards the poles"
        notes.append(Caution(f"{cause}; project the raster to avoid that"))
    return notes


def _looks_like_degrees(grid: Grid) -> bool:
    if grid.crs or grid.transform is None or grid.lower_left == (0, 0):
        return False
    return max(grid.cell_size) < 1 and bool((np.abs(grid.corners) <= (361, 91)).all())


def _placement(grid: Grid) -> str:
    left, bottom = grid.corners[2]
    turned = "" if grid.is_north_up else ", rotated or flipped"
    size = "{:.12g} by {:.12g}".format(*grid.cell_size)
    return f"its origin (xllcorner, yllcorner) at {left:.12g}, {bottom:.12g} with a cellsize of {size}{turned}"


def _crs_name(grid: Grid) -> str:
    return repr(grid.crs.partition('"')[2].partition('"')[0])


def _shift_between(grid: Grid, crs: str) -> float | None:
    """Return how far the corners move in another system, or None if that cannot be found out.

    One system has many spellings, so their texts cannot be compared.
    """
    try:
        rasterio, warp = import_module("rasterio"), import_module("rasterio.warp")
        with rasterio.Env():
            systems = [rasterio.crs.CRS.from_wkt(text) for text in (grid.crs, crs)]
            if systems[0] == systems[1]:
                return 0.0
            if not all(system.is_projected or system.is_geographic for system in systems):
                return None
    except (ImportError, ValueError):
        return None
    try:
        moved = np.transpose(warp.transform(*systems, *grid.corners.T.tolist()))
    except Exception:  # GDAL's errors have no public class. This one means that the corners lie outside the system.
        return math.inf
    return float(np.abs(moved - grid.corners).max())
