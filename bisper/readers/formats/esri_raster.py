"""ESRI's ASCII grid, .asc, as a graph."""

from bisper.building.edges import Edges
from bisper.readers.objects.rasters import raster_edges
from bisper.readers.options import RASTER
from bisper.readers.rasters import esri
from bisper.readers.registry import File, Format, Sign


def read(file: File) -> Edges:
    return raster_edges(esri.read(file), file.options, "ESRI raster")


FORMAT = Format("asc", read, Sign.FIRST_LINES, esri.claims, RASTER)
