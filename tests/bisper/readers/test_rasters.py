from unittest import mock

import numpy as np
import pytest

import bisper
from bisper.building import grids
from bisper.errors import BisperError
from bisper.graph import Graph
from tests.bisper.oracle import cautions, edges_of, resistance

HEADER = "ncols 3 / nrows 2 / xllcorner 0 / yllcorner 0 / cellsize 1 / NODATA_value -9999 / "
CELLS = np.array([[1, 3, 0.5], [7, np.nan, 1.5]])
SIDES = {(0, 1): 1 / 2, (1, 2): 1 / 1.75, (0, 3): 1 / 4, (2, 5): 1}
DIAGONALS = {(1, 3): 1 / (5 * 2**0.5), (1, 5): 1 / (2.25 * 2**0.5)}


def test_an_edge_has_the_mean_resistance_of_its_cells():
    assert edges_of(Graph.from_raster(CELLS, 4)) == SIDES
    assert edges_of(Graph.from_raster(CELLS)) == pytest.approx(SIDES | DIAGONALS)
    assert edges_of(Graph.from_raster(1 / CELLS, 4, "conductance")) == pytest.approx(SIDES)
    assert edges_of(Graph.from_raster(np.nan_to_num(CELLS, nan=-1), 4, nodata=-1)) == SIDES
    assert edges_of(Graph.from_raster(np.ma.array(np.nan_to_num(CELLS), mask=np.isnan(CELLS)), 4)) == SIDES


def test_cells_may_be_barriers_shorts_or_alone():
    graph = Graph.from_raster([[0, 0, 2, np.inf, 1, np.nan, 1]])
    assert bisper.resistances(graph, [(0, 1), (0, 2), (0, 4), (4, 6)]).value == pytest.approx([0, 1, np.inf, np.inf])
    assert 5 not in graph


@pytest.mark.parametrize(
    "content",
    [
        HEADER + "1 3 0.5 / 7 -9999 1.5",
        HEADER.upper() + " 1 3 5E-1 /  /  7 nan 1.5 ",
        HEADER + "1,0 3,0 0,5 / 7,0 -9999,0 1,5",
        HEADER + "1 3 / 0.5 / 7 -9999 / 1.5",
        "ncols;3; / nrows;2; / nodata_value;-1; / 1;3;0,5 / 7;-1;1,5 / ;;",
        "ncols,3, / nrows,2, / 1,3,0.5 / 7,-9999,1.5",
        "Habitat / ncols\t3\t / nrows\t2\t / NODATA_value\t-3.4028234663852886e+38 / 1\t3\t.5 / 7\t-3.40282e+38\t1.5",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_raster_however_it_is_saved(read, content, encoding):
    graph = read(content.replace(" / ", "\r\n").encode(encoding), neighbours=4)
    assert edges_of(graph) == SIDES and not cautions(graph)


def test_swapped_sizes_are_noticed(read):
    assert "as ncols says" in cautions(read(HEADER + "1 2 / 3 4 / 5 6"))[0]


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        ("1 2 3 / 4 5", {}, "cut off"),
        ("1 2 3 / 4 5 6 7", {}, "has more"),
        ("1 2 3 / 4 -1 6", {}, "row 1 and column 1.*NODATA"),
        ("1 2 3 / 4 x 6", {}, "line 8: .*'x'"),
        ("-9999 " * 6, {}, "no nodes"),
        ("1 2 3 / 4 5 6", {"neighbours": 6}, "4 or 8"),
    ],
)
def test_bad_rasters_are_refused(read, cells, options, message):
    with pytest.raises(BisperError, match=message):
        read(HEADER + cells, **options)


def test_circuitscape_s_published_value(shared):
    graph = bisper.load(shared / "cases/habitat.asc", neighbours=4)
    assert resistance(graph, 0, 39) == pytest.approx(7.867040948)


def test_a_list_of_pairs_to_leave_out_is_refused(read, write):
    with pytest.raises(BisperError, match="mode exclude"):
        bisper.resistances(read("1 2"), write("mode exclude / 1 2", "pairs.txt"))


@pytest.mark.parametrize("neighbours", [4, 8])
@pytest.mark.parametrize("is_even", [False, True])
def test_rows_written_without_a_sort_give_the_same_graph(neighbours, is_even, monkeypatch):
    random = np.random.default_rng(0)
    cells = np.where(random.random((23, 31)) < 0.3, np.nan, 1.0 if is_even else 10 ** random.uniform(-3, 3, (23, 31)))
    by_sorting = Graph.from_raster(cells, neighbours=neighbours)
    monkeypatch.setattr("bisper.readers.objects.rasters.WINDOW", 0)
    with mock.patch.object(grids, "_fill_rows", wraps=grids._fill_rows) as filled:
        direct = Graph.from_raster(cells, neighbours=neighbours)
    assert filled.called
    assert (direct.digest, direct.labels.tolist()) == (by_sorting.digest, by_sorting.labels.tolist())
    assert edges_of(direct) == edges_of(by_sorting)
