"""The first band of a GeoTIFF as a graph."""

from bisper.building.edges import Edges
from bisper.readers.objects.rasters import raster_edges
from bisper.readers.options import RASTER
from bisper.readers.rasters import geotiff
from bisper.readers.registry import File, Format, Sign


def read(file: File) -> Edges:
    return raster_edges(geotiff.read(file), file.options, "GeoTIFF raster")


FORMAT = Format("tif", read, Sign.MAGIC_BYTES, geotiff.claims, RASTER)
