"""Where `bisper currents` puts its result: in a table, a raster or a picture."""

from pathlib import Path

import numpy as np

from bisper.cli.drawing import draw_map
from bisper.errors import BisperError
from bisper.graph import Graph
from bisper.readers.focal import Focal
from bisper.readers.rasters.files import RASTER_SUFFIXES, require_writable, write_raster

_PICTURE = ".png"


def is_map(out: Path | None, of_edges: bool) -> bool:
    """Return whether the file's suffix asks for a raster or a picture, and not for a table."""
    suffix = out.suffix.lower() if out else ".csv"
    if suffix not in (".csv", _PICTURE, *RASTER_SUFFIXES):
        raise BisperError("the suffix of --out chooses the format. End the name in .csv, .asc, .tif or .png")
    if of_edges and suffix != ".csv":
        raise BisperError("a map has a value for each cell, and none for an edge. Leave out --edges, or write a .csv")
    return suffix != ".csv"


def require_mappable(out: Path, graph: Graph) -> None:
    """Refuse a map that could not be written, before any solve."""
    if graph.grid is None:
        raise BisperError(f"{out.suffix} is for maps, and this graph is no raster. Write a .csv file")
    if out.suffix.lower() != _PICTURE:
        require_writable(out, graph.grid)


def write_map(out: Path, graph: Graph, currents: np.ndarray, terminals: Focal, pairs: int, combine: str) -> None:
    """`currents` is in the order of the graph's labels."""
    assert graph.grid
    if out.suffix.lower() != _PICTURE:
        write_raster(out, graph.to_raster(currents), graph.grid)
        return
    names, groups = terminals
    cells = [graph.labels[graph.rank_of_node[group]] for group in groups]
    over = f"the {'sum' if combine == 'sum' else 'maximum'} over {pairs:,} pairs"
    title = "Current of 1 A between two terminals" if pairs == 1 else f"Current of 1 A between terminals: {over}"
    draw_map(out, graph.to_raster(currents), graph.grid, list(zip(names.tolist(), cells, strict=True)), title)
