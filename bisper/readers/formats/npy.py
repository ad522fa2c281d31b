"""One numpy array: a matrix, rows of edges, an edge_index, or with --neighbours a raster."""

from bisper.building.edges import Edges
from bisper.readers.archives import read_array
from bisper.readers.options import COLUMNS, RASTER
from bisper.readers.registry import File, Format, Sign
from bisper.readers.variables import stored_edges


def read(file: File) -> Edges:
    array = read_array(file.source.open(), None if file.source.layers else file.source.size)
    return stored_edges({"": array}, file.options, "numpy .npy")


def claims(file: File) -> bool:
    return file.start.startswith(b"\x93NUMPY")


FORMAT = Format("npy", read, Sign.MAGIC_BYTES, claims, (*COLUMNS, *RASTER), holds_tables=True)
