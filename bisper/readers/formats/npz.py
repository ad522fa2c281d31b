"""numpy's archives: a matrix from scipy.sparse.save_npz, or arrays among which one is a matrix or the edges."""

import zipfile

import scipy.sparse

from bisper.building.edges import Edges
from bisper.errors import BisperError
from bisper.readers.archives import read_array, require_no_bomb
from bisper.readers.objects.matrices import MatrixEdges, add_matrix
from bisper.readers.options import COLUMNS, RASTER
from bisper.readers.registry import File, Format, Sign, library
from bisper.readers.variables import stored_edges

_CSR_PARTS = ("adj_data", "adj_indices", "adj_indptr", "adj_shape")  # as benchmarks of graph learning store a matrix


def claims(file: File) -> bool:
    if not file.start.startswith(b"PK\x03\x04"):
        return False
    return any(name.endswith(".npy") for name in zipfile.ZipFile(file.source.open()).namelist())


def read(file: File) -> Edges:
    with library("zipfile", ".npz"), zipfile.ZipFile(file.source.open()) as archive:
        require_no_bomb(archive)
        members = {each.filename[:-4]: each for each in archive.infolist() if each.filename.endswith(".npy")}
        wanted = _CSR_PARTS if members.keys() >= set(_CSR_PARTS) else members
        arrays = {name: read_array(archive.open(members[name]), members[name].file_size) for name in wanted}
    if wanted is members and not arrays.keys() >= {"format", "shape", "data"}:
        return stored_edges(arrays, file.options, "numpy .npz")
    file.options.require_only((), "a matrix")
    try:
        if wanted is members:
            arrays.clear()
            matrix = scipy.sparse.load_npz(file.source.open())
        else:
            *parts, shape = arrays.values()
            matrix = scipy.sparse.csr_array(tuple(parts), shape=tuple(shape))
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)  # scipy's own conversions check no bounds
    except (ValueError, KeyError, TypeError, AttributeError, RuntimeError) as cause:
        raise BisperError("this is no sound sparse matrix. Save one with scipy.sparse.save_npz") from cause
    edges = MatrixEdges(file.options, "scipy .npz")
    add_matrix(edges, matrix)
    return edges


FORMAT = Format("npz", read, Sign.MAGIC_BYTES, claims, (*COLUMNS, *RASTER), holds_tables=True)
