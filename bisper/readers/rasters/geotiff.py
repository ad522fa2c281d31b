"""GeoTIFF, through the optional library rasterio."""

import re
import warnings
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from bisper.errors import BisperError, Caution, warn
from bisper.graph.grid import Grid
from bisper.readers.rasters.raster import Raster, cells_of
from bisper.readers.registry import File, library
from bisper.system.memory import require_free_memory
from bisper.system.storage import StorageError, atomic_path

_MAGIC = re.compile(rb"II[*+]\0|MM\0[*+]")
_BYTES_PER_CELL = 32  # The band, its mask and two copies in double precision are held at once.


def claims(file: File) -> bool:
    return bool(_MAGIC.match(file.start))


def require_rasterio() -> Any:
    try:
        return import_module("rasterio")
    except ImportError:
        raise BisperError(
            "GeoTIFF needs rasterio. Install it with: pip install rasterio. An ESRI .asc raster needs nothing more"
        ) from None


def read(file: File) -> Raster:
    """Read the first band. GDAL finds the sidecars of a file only if it is given the file's path."""
    require_rasterio()
    path = None if file.source.layers else file.source.path
    content = None if path else file.source.open().read()
    with library("rasterio", "GeoTIFF") as rasterio, ExitStack() as stack:
        if path:
            dataset = stack.enter_context(rasterio.open(path.absolute(), driver="GTiff"))
        else:
            dataset = stack.enter_context(stack.enter_context(rasterio.MemoryFile(content)).open(driver="GTiff"))
        purpose = f"a raster of {dataset.height:,} x {dataset.width:,} cells"
        require_free_memory(_BYTES_PER_CELL * dataset.height * dataset.width, purpose, "Crop it, or use larger cells.")
        try:
            values, notes = cells_of(dataset.read(1, masked=True), dataset.nodata), list[str]()
        except rasterio.errors.RasterioIOError as fault:
            raise ValueError(fault.__cause__ or fault) from fault  # rasterio's own message only points to GDAL's.
        if dataset.count > 1:
            notes.append(Caution(f"the first of {dataset.count} bands is read"))
        if (scale := dataset.scales[0], offset := dataset.offsets[0]) != (1, 0):
            values = values * scale + offset
            notes.append(f"the stored values are multiplied by {scale:g}, and {offset:g} is added, as the file says")
        transform = None if dataset.transform.is_identity else tuple(map(float, dataset.transform[:6]))
        grid = Grid(dataset.height, dataset.width, transform, dataset.crs.to_wkt() if dataset.crs else "")
        return Raster(values, grid, dataset.nodata, notes)


def write(path: Path, values: np.ndarray, grid: Grid, nodata: float) -> None:
    """Write one band in double precision.

    GDAL writes to memory and Python to the disk, since GDAL may only log that a disk is full.
    """
    rasterio = require_rasterio()
    profile = {"driver": "GTiff", "height": grid.rows, "width": grid.columns, "count": 1, "dtype": "float64"}
    profile |= {"nodata": nodata, "compress": "deflate", "zlevel": 1, "bigtiff": "if_safer"}
    if grid.transform:
        profile["transform"] = rasterio.Affine(*grid.transform)
    if grid.crs:
        try:
            with rasterio.Env():
                profile["crs"] = rasterio.crs.CRS.from_wkt(grid.crs)
        except rasterio.errors.CRSError:
            warn(f"the raster's .prj file is not well-known text, so {path.name} has no projection. Assign it in a GIS")
    with warnings.catch_warnings(action="ignore"), rasterio.MemoryFile() as memory:
        try:
            with memory.open(**profile) as dataset:
                dataset.write(np.where(np.isnan(values), nodata, values), 1)
        except rasterio.errors.RasterioError as cause:
            raise StorageError(f"cannot write {path}: {cause}") from cause
        with atomic_path(path) as scratch:
            scratch.write_bytes(memory.getbuffer())
