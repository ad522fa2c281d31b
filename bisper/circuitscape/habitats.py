"""A job's graph, from a raster or a network, with its points, sources and grounds.

A *site* is what the files speak of: a raster's cell, or a network's node. Sites are numbered from 0.
"""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bisper.api.scenarios import edges_of
from bisper.building.direct import graph_of_edges
from bisper.circuitscape.settings import Settings
from bisper.circuitscape.tables import columns_of, numbers, read_table, table_in, whole
from bisper.errors import BisperError, Caution, warn
from bisper.graph import Graph
from bisper.graph.grid import OUTSIDE, Grid
from bisper.graph.network import WEIGHT_LIMIT
from bisper.readers.rasters.files import raster_in, read_raster
from bisper.readers.rasters.georeference import distortion_notes, require_same_grid
from bisper.readers.rasters.raster import USUAL_NODATA, Raster
from bisper.readers.side_tables import side_file
from bisper.readers.source import open_source
from bisper.readers.tables.names import weight_kind

NO_NODE = -1


class Marks(NamedTuple):
    """The entries of a file of points, sources or grounds, in its order."""

    values: np.ndarray
    sites: np.ndarray  # NO_NODE for a label that the network lacks


class Nodes(NamedTuple):
    graph: Graph
    of_site: np.ndarray  # or NO_NODE, which is also its last entry, so that NO_NODE finds itself
    is_live: np.ndarray  # by node


def conductances_of(values: np.ndarray, are_resistances: bool) -> np.ndarray:
    """Zero and infinity are allowed. Other values must be in the solver's range."""
    if len(bad := values[(values < 0) | ((values > 0) & (values < 10 / WEIGHT_LIMIT))]) or len(
        bad := values[(values > WEIGHT_LIMIT / 10) & (values < np.inf)]
    ):
        raise BisperError(f"resistances and conductances must lie between 1e-99 and 1e99, and one is {bad[0]:g}")
    return 1 / np.abs(values) if are_resistances else values


def _require_resistance(conductances: np.ndarray, way_out: str) -> None:
    if np.isinf(conductances).any():
        raise BisperError(f"a resistance is zero, or a conductance infinite. Give a small resistance, or {way_out}")


class Network:
    def __init__(self, settings: Settings) -> None:
        with settings.reading("habitat_file") as path:
            table, text = read_table(path, "node", "node", "value")
            if not len(table):
                raise BisperError("the network has no edges. Write rows of `node node value`")
            self.labels, ends = np.unique(whole(table[:, :2], "nodes"), return_inverse=True)
            columns = columns_of(text.names, 3)[0][:2]
            typed = (row.fields[at] for row in reversed(text.rows) for at in columns)
            self.spellings = {int(end): end for end in typed if end[0] == "0" and end.isdecimal()}  # such as 007
            are_resistances = settings.is_on("habitat_map_is_resistances")
            if (other := "conductance" if are_resistances else "resistance") in map(weight_kind, text.names):
                warn(f"the header of {path} says {other}, but habitat_map_is_resistances = {are_resistances} decides")
            weights = conductances_of(table[:, 2], are_resistances)
            _require_resistance(weights, "give both nodes one label")
        first, second = ends.reshape(-1, 2)[weights > 0].T
        ranks = np.arange(len(self.labels), dtype=np.uint32)
        self._graph = graph_of_edges(first, second, weights[weights > 0], self.labels, ranks)

    def points(self, path: Path) -> Marks:
        with open_source(path) as source:
            table = table_in(side_file(source))
            labels = numbers(table, len(table.rows[0].fields) if len(table.rows) == 1 else 1, "one node on each line")
        return Marks(labels[labels >= 0], self._sites(labels[labels >= 0], path))

    def marks(self, path: Path) -> Marks:
        table, _ = read_table(path, "node", "value")
        return Marks(table[:, 1], self._sites(table[:, 0], path))

    def nodes(self, _: Iterable[np.ndarray] = ()) -> Nodes:
        count = len(self.labels)
        return Nodes(self._graph, np.append(np.arange(count), NO_NODE), np.ones(count, np.bool_))

    def _sites(self, labels: np.ndarray, path: Path) -> np.ndarray:
        labels = whole(labels, "nodes")
        is_known = np.isin(labels, self.labels)
        if not is_known.all():
            warn(f"{path} names nodes that are not in the network, such as {labels[~is_known][0]}")
        return np.where(is_known, self.labels.searchsorted(labels), NO_NODE)


class Landscape:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        with settings.reading("habitat_file") as path:
            raster = read_raster(path)
        self.grid: Grid = raster.grid
        for note in distortion_notes(self.grid):
            if isinstance(note, Caution):
                warn(f"habitat_file: {note}")
        cells = self._cells(raster)
        is_live = cells >= 0
        if settings.is_on("use_mask"):
            with settings.reading("mask_file") as path:
                is_live &= self._cells(read_raster(path)) > 0
        with settings.reading("habitat_file"):
            self._conductances = conductances_of(
                np.where(is_live, cells, np.nan), settings.is_on("habitat_map_is_resistances")
            )
            _require_resistance(self._conductances, "make these cells a polygon, or NODATA")
            self.is_dead = ~(self._conductances > 0)
            if self.is_dead.all():
                raise BisperError("every cell is NODATA, a barrier or masked. Check the raster, and any mask_file")
        self._polygons = Marks(np.empty(0), np.empty(0, np.int64))
        if settings.is_on("use_polygons"):
            with settings.reading("polygon_file") as path:
                ids = np.nan_to_num(self._cells(read_raster(path)))
            self._polygons = Marks(ids[ids != 0], np.flatnonzero(ids))

    def points(self, path: Path) -> Marks:
        return self._marks(path, "id")

    def marks(self, path: Path) -> Marks:
        return self._marks(path, "value")

    def nodes(self, regions: Iterable[np.ndarray] = ()) -> Nodes:
        """A dead cell of a polygon or a region gets a node without edges, which its group then merges with others."""
        is_on = self._settings.is_on
        graph = Graph.from_raster(
            np.where(self.is_dead, np.nan, self._conductances).reshape(self.grid.shape),
            4 if is_on("connect_four_neighbors_only") else 8,
            "conductance",
            mean="resistance" if is_on("connect_using_avg_resistances") else "conductance",
        )
        of_site = np.full(len(self.is_dead) + 1, NO_NODE)
        of_site[graph.labels] = graph.node_of_rank
        grouped = np.concatenate([self._polygons.sites, *(cells for cells in regions if len(cells) > 1)])
        dead = np.unique(grouped[self.is_dead[grouped]])
        if not len(dead) and not len(self._polygons.sites):
            return Nodes(graph, of_site, np.ones(graph.node_count, np.bool_))
        of_site[dead] = graph.node_count + np.arange(len(dead))
        keeper, members = np.arange(graph.node_count + len(dead)), of_site[self._polygons.sites]
        _, firsts, polygon = np.unique(self._polygons.values, return_index=True, return_inverse=True)
        keeper[members] = members[firsts][polygon]
        number = ((keeper == np.arange(len(keeper))).cumsum() - 1)[keeper]
        (first, second, weights), count = edges_of(graph), int(number.max()) + 1
        joined = graph_of_edges(
            number[first], number[second], weights, np.arange(count), np.arange(count, dtype=np.uint32)
        )
        is_live = np.bincount(number[: graph.node_count], minlength=count) > 0
        return Nodes(joined, np.append(number, NO_NODE)[of_site], is_live)

    def _cells(self, raster: Raster) -> np.ndarray:
        require_same_grid(raster.grid, self.grid, "this raster", "habitat_file")
        for note in raster.notes:
            if isinstance(note, Caution):
                warn(note)
        return np.where(raster.values == USUAL_NODATA, np.nan, raster.values).ravel()

    def _marks(self, path: Path, column: str) -> Marks:
        with open_source(path) as source:
            if raster := raster_in(file := side_file(source)):
                cells = self._cells(raster)
                sites = np.flatnonzero(cells > 0 if column == "id" else ~np.isnan(cells))
                return Marks(cells[sites], sites)
            table = numbers(table_in(file), 3, f"a raster, or the numbers `{column} x y`")
        table = table[table[:, 0] >= 0 if column == "id" else table[:, 0] != USUAL_NODATA]
        sites = self.grid.cells_at(table[:, 1], table[:, 2])
        if len(outside := table[sites == OUTSIDE]):
            where = "the {} {:.12g} at x = {:.12g}, y = {:.12g}".format(column, *outside[0])
            raise BisperError(f"{where} lies outside the habitat's raster. Give coordinates in its projection")
        return Marks(table[:, 0], sites)
