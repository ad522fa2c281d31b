"""Reading and writing a raster file in either format."""

import os
from pathlib import Path

import numpy as np

from bisper.errors import BisperError
from bisper.graph.grid import Grid
from bisper.readers.options import Options
from bisper.readers.rasters import esri, geotiff
from bisper.readers.rasters.raster import USUAL_NODATA, Raster
from bisper.readers.registry import File
from bisper.readers.source import open_source

RASTER_SUFFIXES = (".asc", ".tif", ".tiff")


def raster_in(file: File) -> Raster | None:
    """Read an open file if its content is a raster. Otherwise its text is left unread."""
    if geotiff.claims(file):
        return geotiff.read(file)
    return esri.read(file) if esri.claims(file) else None


def read_raster(path: str | os.PathLike[str]) -> Raster:
    """Read an ESRI ASCII grid or the first band of a GeoTIFF. Either may be compressed."""
    with open_source(path) as source:
        if raster := raster_in(File(source, Options())):
            return raster
        raise BisperError("this is no raster. Give a GeoTIFF, or an ESRI grid that starts with `ncols N` and `nrows N`")


def require_writable(path: Path, grid: Grid) -> None:
    """Refuse, before any work, a file whose format cannot hold the grid or needs a library that is missing."""
    if path.suffix.lower() not in RASTER_SUFFIXES:
        raise BisperError(f"{path.name} does not name a format of rasters. Give it the suffix .asc or .tif")
    if path.suffix.lower() == ".asc":
        esri.require_writable(grid)
    else:
        geotiff.require_rasterio()


def write_raster(path: Path, values: np.ndarray, grid: Grid, nodata: float = USUAL_NODATA) -> None:
    """Write atomically, in the format that the suffix names. NaN becomes `nodata`, which the file declares."""
    require_writable(path, grid)
    write = esri.write if path.suffix.lower() == ".asc" else geotiff.write
    write(path, np.asarray(values, np.float64).reshape(grid.shape), grid, nodata)
