"""A raster's shape and its place on the map."""

import math
import re
from dataclasses import dataclass

import numpy as np

from bisper.errors import BisperError

OUTSIDE = -1
_NEGLIGIBLE_DRIFT = 1e-4  # in cells, over the whole raster
_GEOGRAPHIC = re.compile(r"\s*(GEOGCS|GEOGCRS|GEODCRS|Projection\s+GEOGRAPHIC)", re.IGNORECASE)


@dataclass(frozen=True)
class Grid:
    """The cell in a row and a column, both from 0 at the top left, has the label row * columns + column.

    `transform` is the affine map (a, b, c, d, e, f) in rasterio's order: the top left corner of a cell lies at
    x = a * column + b * row + c and y = d * column + e * row + f. It is None for a raster without a georeference.
    `crs` is the coordinate reference system as well-known text, or empty if it is unknown.
    """

    rows: int
    columns: int
    transform: tuple[float, ...] | None = None
    crs: str = ""

    def __post_init__(self) -> None:
        if self.transform is not None:
            a, b, _, d, e, _ = self.transform
            if not all(map(math.isfinite, self.transform)) or a * e == b * d:
                raise BisperError("the raster's origin or cell size is not finite, or its cells have no area. Mend it")

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    @property
    def affine(self) -> tuple[float, ...]:
        """The transform, or without one, that of unit cells with the lower left corner at the origin."""
        return self.transform or (1.0, 0.0, 0.0, 0.0, -1.0, float(self.rows))

    @property
    def cell_size(self) -> tuple[float, float]:
        """The width and the height of a cell."""
        a, b, _, d, e, _ = self.affine
        return math.hypot(a, d), math.hypot(b, e)

    @property
    def has_square_cells(self) -> bool:
        width, height = self.cell_size
        return abs(width - height) * max(self.shape) <= _NEGLIGIBLE_DRIFT * width

    @property
    def is_north_up(self) -> bool:
        a, b, _, d, e, _ = self.affine
        return b == d == 0 and e < 0 < a

    @property
    def is_in_degrees(self) -> bool:
        return bool(_GEOGRAPHIC.match(self.crs))

    @property
    def lower_left(self) -> tuple[float, float]:
        """ESRI's xllcorner and yllcorner of a north-up grid. The latter has the fewest digits that give its top."""
        _, _, left, _, step, top = self.affine
        bottom = top + self.rows * step
        rounded = (float(f"{bottom:.{digits}g}") for digits in range(1, 18))
        return left, next((y for y in rounded if y - self.rows * step == top), bottom)

    @property
    def corners(self) -> np.ndarray:
        """The coordinates of the raster's four corners as rows, starting at the top left."""
        places = [[column, row, 1] for row in (0, self.rows) for column in (0, self.columns)]
        return np.array(places) @ np.reshape(self.affine, (2, 3)).T

    def cells_at(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Return the label of the cell at each point, or OUTSIDE.

        As in Circuitscape, a point on the line between two cells belongs to the left one or the upper one.
        """
        a, b, c, d, e, f = self.affine
        if self.is_north_up:
            across, down = (x - c) / a, self.rows + (y - self.lower_left[1]) / e
        else:
            across, down = np.linalg.solve([[a, b], [d, e]], np.array([x - c, y - f]))
        is_inside = (across > 0) & (across <= self.columns) & (down > 0) & (down <= self.rows)
        column, row = (np.ceil(np.where(is_inside, place, 1)).astype(np.int64) - 1 for place in (across, down))
        return np.where(is_inside, row * self.columns + column, OUTSIDE)
