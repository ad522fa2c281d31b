"""Rasters as a GIS saves them. rasterio writes the inputs and reads the outputs, so our own code is not the judge."""

import gzip
import pickle
import sys
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bisper
from bisper import BisperError, Graph
from bisper.building import grids
from bisper.cli import main
from bisper.graph.grid import OUTSIDE, Grid
from bisper.readers.focal import read_focal_nodes
from bisper.readers.rasters.files import read_raster, write_raster
from tests.bisper.oracle import cautions, edges_of, refused

rasterio = pytest.importorskip("rasterio")

CELLS = np.array([[1, 2, 3], [4, 255, 6]])
PLACE = (30.0, 0.0, 500_000.0, 0.0, -30.0, 4_100_060.0)
HEADER = "ncols 3 / nrows 2 / xllcorner 500000 / yllcorner 4100000 / cellsize 30 / NODATA_value 255 / "
LAND = HEADER + "1 2 3 / 4 255 6"


@pytest.fixture
def tif(tmp_path):
    def write(cells=CELLS, name="land.tif", transform=PLACE, **changes):
        profile = {"driver": "GTiff", "dtype": "uint8", "nodata": 255, "crs": "EPSG:32612", "count": 1} | changes
        size = {"height": len(cells), "width": len(cells[0])}
        with rasterio.open(tmp_path / name, "w", transform=rasterio.Affine(*transform), **size, **profile) as file:
            file.write(np.asarray(cells, profile["dtype"]), 1)
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    "changes", [{}, {"dtype": "float32", "compress": "lzw"}, {"bigtiff": "yes"}, {"endianness": "big"}, {"tiled": True}]
)
def test_a_geotiff_gives_the_graph_of_its_cells(tif, write, changes):
    expected, path = edges_of(Graph.from_raster(CELLS, nodata=255)), tif(**changes)
    for graph in (bisper.load(path), bisper.load(write(gzip.compress(path.read_bytes()), "land.gz"))):
        assert edges_of(graph) == expected and graph.grid.transform == PLACE and not cautions(graph)


def test_a_geotiff_s_scale_mask_and_further_bands(tif):
    with rasterio.open(path := tif(count=2, nodata=None), "r+") as file:
        file.scales, file.offsets = (0.5, 1), (1, 0)
        file.write_mask(CELLS < 6)
    raster = read_raster(path)
    np.testing.assert_array_equal(raster.values, [[1.5, 2, 2.5], [3, np.nan, np.nan]])
    assert "first of 2 bands" in raster.notes[0]


def test_a_geotiff_that_is_cut_off_is_refused(tif, read):
    with pytest.raises(BisperError, match="malformed or cut off"):
        read(tif(np.ones((90, 90))).read_bytes()[:4000])


def test_only_geotiff_needs_rasterio(tif, read, tmp_path, monkeypatch):
    path = tif()
    monkeypatch.setitem(sys.modules, "rasterio", None)
    graph = read(LAND)
    write_raster(tmp_path / "out.asc", CELLS, graph.grid)
    for task in (lambda: bisper.load(path), lambda: write_raster(tmp_path / "out.tif", CELLS, graph.grid)):
        with pytest.raises(BisperError, match="pip install rasterio"):
            task()


@pytest.mark.parametrize("suffix", [".asc", ".tif", ".TIFF"])
def test_what_is_written_lies_on_the_input(tif, tmp_path, suffix):
    graph = bisper.load(tif())
    write_raster(out := tmp_path / f"out{suffix}", graph.to_raster([0, 1e-30, 1 / 3, 10, 255]), graph.grid)
    with rasterio.open(out, DATATYPE="Float64") as file:
        assert (file.transform[:6], file.crs.to_epsg(), file.nodata) == (PLACE, 32612, -9999)
        assert file.read(1).tolist() == [[0, 1e-30, 1 / 3], [10, -9999, 255]]


@given(st.integers(-(10**9), 10**9), st.integers(1, 10**6), st.integers(1, 3000))
def test_the_lower_left_corner_is_written_as_it_was_typed(hundredths, size, rows):
    bottom, cell = hundredths / 100, size / 1200
    assert Grid(rows, 1, (cell, 0, 0, 0, -cell, bottom + rows * cell)).lower_left == (0, bottom)


def test_an_origin_may_be_a_cell_s_centre(read):
    centred = LAND.replace("xllcorner 500000", "XLLCENTER 500015,0").replace("yllcorner 4100000", "yllcenter 4100015")
    assert read(centred).grid.transform == read(LAND).grid.transform == PLACE


def test_the_cache_and_saved_graphs_keep_the_grid_and_notice_a_sidecar(cache, write, tmp_path):
    path = write(LAND, "land.asc")
    assert bisper.load(path).grid == Grid(2, 3, PLACE)
    write((text := rasterio.CRS.from_epsg(32612).to_wkt()).encode(), "land.prj")
    bisper.load(path).save(tmp_path / "land.bisper")
    for graph in (bisper.load(path), bisper.load(tmp_path / "land.bisper")):
        assert graph.grid == pickle.loads(pickle.dumps(graph)).grid == Grid(2, 3, PLACE, text)
    assert list(cache.glob("graphs/*.bisper"))


def test_a_world_file_places_a_plain_tiff(cache, tif, write):
    path = tif(crs=None, profile="baseline", nodata=None)
    path.with_suffix(".tif.aux.xml").unlink()
    assert bisper.load(path).grid == Grid(2, 3)
    write("30 / 0 / 0 / -30 / 500015 / 4100045", "land.tfw")
    assert bisper.load(path).grid == Grid(2, 3, PLACE)


def test_oblong_cells_and_degrees_get_a_note(tif, read, tmp_path):
    oblong = bisper.load(tif(transform=(30, 0, 0, 0, -45, 90)))
    assert "oblong, 30 by 45" in cautions(oblong)[0]
    assert "oblong, 30 by 45" in cautions(read(LAND.replace("cellsize 30", "dx 30 / dy 45")))[0]
    with pytest.raises(BisperError, match=r"oblong.*\.tif"):
        write_raster(tmp_path / "out.asc", CELLS, oblong.grid)
    assert "are in degrees" in cautions(bisper.load(tif(transform=(1, 0, 6, 0, -1, 46), crs="EPSG:4326")))[0]
    unprojected = "ncols 2 / nrows 1 / xllcorner 5.9 / yllcorner 45.65 / cellsize 0.01 / 1 1"
    assert "seem to be in degrees" in cautions(read(unprojected))[0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"transform": (30, 0, 500_015, 0, -30, 4_100_060)}, "origin.*500015"),
        ({"transform": (31, 0, 500_000, 0, -31, 4_100_062)}, "cellsize of 31"),
        ({"transform": (30, 0, 500_000, 0, 30, 4_100_000)}, "flipped"),
        ({"crs": "EPSG:32613"}, "projection.*13N.*12N"),
        ({"cells": [[1, 2]]}, "1 x 2 cells"),
    ],
)
def test_grids_that_disagree_are_refused(tif, changes, message):
    with refused(message):
        read_focal_nodes(tif(name="sites.tif", **changes), bisper.load(tif()))


def test_grids_agree_despite_rounding_spelling_or_a_missing_georeference(tif, write):
    land = bisper.load(tif())
    rounded = tif(name="a.tif", transform=(30.000001, 0, 500_000.001, 0, -30, 4_100_060))
    respelt = tif(name="b.tif", crs="+proj=utm +zone=12 +ellps=GRS80 +units=m")
    bare = write("ncols 3 / nrows 2 / 1 2 3 / 4 0 6")
    for path, graph in [(rounded, land), (respelt, land), (bare, land), (rounded, Graph.from_raster(CELLS))]:
        assert read_focal_nodes(path, graph)[0].tolist() == [1, 2, 3, 4, 6]


@pytest.mark.parametrize(
    "content",
    [
        "7 500015 4100045 / 2 500075 4100015 / 7 500045 4100045",
        "7.0e+00\t500015.5\t4100045\t / 2.0\t500075\t4100015 /  / -9999\t0\t0 / 7\t500045\t4100045",
        "7 500015,5 4100045,5 / 2 500075,5 4100015,5 / 7 500045,5 4100045,5",
        "id,x,y / 7,500015,4100045 / 2,500075,4100015 / 7,500045,4100045 / ,,",
        'Y;X;Name;ID / 4100045,5;500015,5;"a, b";7 / 4100015;500075;c;2 / 4100045;500045;d e;7',
        "# sites / site,Easting,Northing / 7,500030,4100030 / 2,500090,4100000.1 / 7,500045,4100045",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_points_however_they_are_saved(read, write, content, encoding):
    graph = read(LAND)
    names, groups = read_focal_nodes(write(content.replace(" / ", "\r\n").encode(encoding), "points.csv"), graph)
    assert names.tolist() == [7, 2]
    assert [sorted(map(graph.label, group)) for group in groups] == [[0, 1], [5]]


@pytest.mark.parametrize(
    ("content", "names"),
    [
        ("0 2 5", [0, 2, 5]),
        ("node,x,y / 5,1,1 / 0,2,2", [5, 0]),
        ("x,y / 500015,4100045 / 500075,4100015", [1, 2]),
        ("007,500015,4100045 / Zion Canyon,500075,4100015", ["007", "Zion Canyon"]),
    ],
)
def test_labels_stay_labels_and_ids_stay_as_typed(read, write, content, names):
    assert read_focal_nodes(write(content, "points.csv"), read(LAND))[0].tolist() == names


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1 500015 4100045 / 2 4100015 500075", "line 2: .*outside the raster"),
        ("1 500015 4100045 / 2 500075 / 3 500075 4100015", "line 2: expected a point"),
        ("id,x,y / 1,500015,NA / 2,500075,4100015", "line 2: .*outside"),
        ("id,x,y,lon,lat / 1,2,3,4,5", "all look like coordinates"),
    ],
)
def test_bad_points_are_refused(read, write, content, message):
    with refused(message):
        read_focal_nodes(write(content, "points.csv"), read(LAND))


def test_coordinates_need_a_georeference(write):
    with pytest.raises(BisperError, match="no georeference"):
        read_focal_nodes(write("id,x,y / 1,0.5,0.5 / 2,1.5,0.5"), Graph.from_raster(CELLS))


@given(st.floats(0, 6.28), st.integers(-1, 4), st.integers(-1, 6), st.sampled_from([-2, 3]))
def test_a_cell_s_centre_finds_that_cell_on_any_grid(angle, row, column, height):
    affine = (2 * np.cos(angle), -height * np.sin(angle), 70, 2 * np.sin(angle), height * np.cos(angle), -9)
    x, y = map(np.array, rasterio.transform.xy(rasterio.Affine(*affine), [row], [column]))
    assert Grid(4, 6, affine).cells_at(x, y) == (row * 6 + column if 0 <= row < 4 and 0 <= column < 6 else OUTSIDE)


def test_pairs_name_focal_ids(write, capsys):
    land, pairs = str(write(LAND, "land.asc")), str(write("mode include / 9 5 / 5 8", "pairs.txt"))
    sites = str(write(HEADER + "5 0 9 / 0 8 0", "sites.asc"))
    assert main(["query", land, "--among", sites, "--pairs", pairs, "--neighbours", "4"]) == 0
    rows = [line.split(",")[:3] for line in capsys.readouterr().out.splitlines()[1:]]
    assert np.array(rows, float) == pytest.approx(np.array([[9, 5, 4], [5, 8, np.inf]]))
    assert main(["query", land, "--pairs", pairs]) == 2 and "--among" in capsys.readouterr().err
    assert main(["query", land, "--among", sites, "--pairs", str(write("5 9 / 5 1"))]) == 2
    assert "line 2: the file of focal nodes has no id '1'" in capsys.readouterr().err


def test_an_edge_may_have_the_mean_conductance():
    graph = Graph.from_raster([[1, 4], [np.inf, 2]], mean="conductance")
    assert edges_of(graph) == pytest.approx({(0, 1): 0.625, (1, 3): 0.375, (0, 3): 0.75 / 2**0.5})


@pytest.mark.slow
def test_the_kernel_averages_conductances_too(monkeypatch):
    cells = 10 ** np.random.default_rng(0).uniform(-3, 3, (9, 11))
    by_sorting = Graph.from_raster(cells, mean="conductance")
    monkeypatch.setattr("bisper.readers.objects.rasters.WINDOW", 0)
    with mock.patch.object(grids, "_fill_rows", wraps=grids._fill_rows) as filled:
        assert Graph.from_raster(cells, mean="conductance").digest == by_sorting.digest
    assert filled.called


@pytest.mark.parametrize(
    "table",
    [
        {1: 1.5, 2: 10, 3: np.inf, 4: 1, 6: 1, 99: 5},
        [(1, 1.5), (2, 10), (3, np.inf), (4, 1), (6, 1)],
        pd.DataFrame({"resistance": [1.5, 10, np.inf, 1, 1], "class": [1, 2, 3, 4, 6]}),
        "1,1.5 / 2,10 / 3,inf / 4,1 / 6,1",
        "1 1,5 / 2 10 / 3 Inf / 4 1 / 6 1",
        "\ufeffsep=;\r / Klasse;Widerstand\r / 1;1,5\r / 2;10\r / 3;inf\r / 4;1\r / 6;1\r / ;",
        "cost\tclass / 1.5\t1 / 10\t2 / inf\t3 / 1\t4 / 1\t6",
    ],
)
def test_classes_however_they_are_given(read, write, table):
    graph = read(LAND, classes=write(table, "classes.csv") if isinstance(table, str) else table, neighbours=4)
    assert edges_of(graph) == pytest.approx({(0, 1): 1 / 5.75, (0, 3): 1 / 1.25}) and 2 not in graph


def test_a_point_that_may_separate_thousands_is_refused(read, write):
    with pytest.raises(BisperError, match=r"1\.000 may separate thousands"):
        read(LAND, classes=write("1;5 / 2;1.000", "classes.csv"))


def test_a_class_in_single_precision_is_found():
    assert edges_of(Graph.from_raster(np.float32([[0.1, 0.7]]), classes={0.1: 1, 0.7: 3})) == {(0, 1): 0.5}


def test_the_cache_notices_a_changed_table_or_mean(cache, write):
    path, found = write("ncols 2 / nrows 1 / 1 2"), []
    for table, mean in [("1,1 / 2,3", "resistance"), ("1,1 / 2,7", "resistance"), ("1,1 / 2,7", "conductance")]:
        found.append(edges_of(bisper.load(path, classes=write(table, "classes.csv"), mean=mean))[0, 1])
    assert found == pytest.approx([1 / 2, 1 / 4, 4 / 7])


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (LAND, {"classes": {1: 1, 2: 1, 4: 1}}, "lacks these values of the raster: 3, 6"),
        (LAND, {"classes": [(1, 1), (1, 2)]}, "two resistances"),
        (LAND, {"classes": {1: -1}}, "0 or more"),
        (LAND, {"classes": [1, 2]}, "two numbers in each row"),
        (LAND, {"classes": {1: 1}, "weights": "conductance"}, "gives resistances"),
        (LAND, {"mean": "harmonic"}, "resistance, conductance"),
        ("1 2", {"mean": "conductance"}, "--mean does not apply"),
        ("1 2", {"classes": {1: 1}}, "--classes does not apply"),
    ],
)
def test_bad_options_are_refused(read, content, options, message):
    with refused(message):
        read(content, **options)


def test_to_raster_needs_a_raster_and_a_value_for_each_label():
    graph = Graph.from_raster([[0, 0, 2, np.nan]])
    np.testing.assert_allclose(graph.to_raster(bisper.resistances_from(graph, 0)), [[0, 0, 1, np.nan]], atol=1e-12)
    with pytest.raises(BisperError, match="3 labels"):
        graph.to_raster([1, 2])
    with pytest.raises(BisperError, match="not made from a raster"):
        Graph.from_edges([(0, 1)]).to_raster([1, 2])


def test_the_largest_component_keeps_labels_shorts_and_the_grid(tmp_path):
    part = Graph.from_raster([[1, 1, np.nan, 0, 0, 2, 4, np.nan, 1]]).largest_component()
    part.save(tmp_path / "part.bisper")
    for graph in (part, bisper.load(tmp_path / "part.bisper")):
        assert graph.labels.tolist() == [3, 4, 5, 6] and graph.grid.shape == (1, 9)
        assert bisper.resistances_from(graph, 3).value == pytest.approx([0, 0, 1, 4])
    assert part.largest_component() is part
    assert Graph.from_edges([("y", "z"), ("a", "x")]).largest_component().labels.tolist() == ["a", "x"]
