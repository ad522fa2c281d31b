"""`bisper currents` on a strip of cells, where every current is a count of pairs."""

import csv
import subprocess
import sys
from unittest import mock

import numpy as np
import pytest

from bisper.cli import commands, drawing, main

HEADER = "ncols 5 / nrows 2 / xllcorner 1000 / yllcorner 2000 / cellsize 10 / NODATA_value 0 / "
LAND = HEADER + "1 2 3 4 5 / 0 0 0 0 0"
POINTS = "id,x,y / a,1005,2015 / $b_$,1025,2015 / c,1035,2015"


@pytest.fixture
def run(write, tmp_path):
    def run(out, *flags, land=LAND, points=POINTS):
        inputs = [str(write(land, "land.txt")), "--among", str(write(points, "points.csv"))]
        return main(["currents", *inputs, "--out", str(tmp_path / out), *map(str, flags)])

    return run


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["asc", "tif"])
def test_a_raster_lies_on_its_input_and_has_nodata_where_no_node_is(run, write, tmp_path, suffix):
    rasterio = pytest.importorskip("rasterio")
    cases = {(): [2, 2, 3, 2, 0], ("--combine", "max"): [1, 1, 1, 1, 0], ("--pairs", write("c $b_$")): [0, 0, 1, 1, 0]}
    for flags, expected in cases.items():
        assert run(f"map.{suffix}", *flags) == 0
        with rasterio.open(tmp_path / f"map.{suffix}") as file:
            assert tuple(file.bounds) == (1000, 2000, 1050, 2020)
            assert file.read(1) == pytest.approx(np.array([expected, [file.nodata] * 5]), abs=1e-9)
            assert file.nodata < 0


@pytest.mark.slow
def test_tables_have_labels_as_typed_and_guard_against_formulas(run, tmp_path):
    inputs = {"land": "from,to / 007,=A1 / =A1,z / z,007", "points": "007 / z"}
    tables = []
    for flags in ([], ["--edges"]):
        assert run("out.csv", *flags, **inputs) == 0
        header, *rows = csv.reader((tmp_path / "out.csv").read_text().splitlines())
        assert header[-2:] == ["current", "error_bound"]
        tables.append({tuple(row[:-2]): float(row[-2]) for row in rows})
    assert tables[0] == pytest.approx({("007",): 1, ("'=A1",): 1 / 3, ("z",): 1})
    assert tables[1] == pytest.approx({("007", "'=A1"): 1 / 3, ("007", "z"): 2 / 3, ("'=A1", "z"): 1 / 3})


@pytest.mark.slow
def test_a_picture_has_a_logarithmic_scale_and_marks_the_terminals(run, tmp_path):
    from matplotlib.colors import LogNorm
    from matplotlib.figure import Figure

    with mock.patch.object(Figure, "savefig", autospec=True, side_effect=Figure.savefig) as saved:
        assert run("map.png") == 0
    axes, legend = saved.call_args.args[0].axes
    assert isinstance(axes.images[0].norm, LogNorm) and "(A)" in legend.get_ylabel()
    assert list(axes.images[0].get_extent()) == [1000, 1050, 2000, 2020]
    assert {text.get_text(): text.xy for text in axes.texts} == {
        "a": (1005, 2015),
        "$b_$": (1025, 2015),
        "c": (1035, 2015),
    }
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_terminals_without_a_path_give_an_empty_map_and_a_note(run, capsys):
    assert run("map.png", land=HEADER + "1 0 3 0 5 / 0 0 0 0 0") == 0
    assert "no current flows" in capsys.readouterr().err


def test_a_large_raster_is_averaged_over_blocks(monkeypatch):
    monkeypatch.setattr(drawing, "_MOST_PIXELS", 2)
    pixels, block = drawing._averaged(np.array([[1, 3, np.nan], [np.nan, 5, np.nan], [7, 9, 2]]))
    np.testing.assert_array_equal(pixels, [[3, np.nan], [8, 2]])
    assert block == 2


@pytest.mark.parametrize(
    ("out", "flags", "inputs", "message"),
    [
        ("map.jpg", [], {}, ".csv, .asc, .tif or .png"),
        ("map.png", ["--edges"], {}, "Leave out --edges"),
        ("map.tif", [], {"land": "1 2", "points": "1 / 2"}, "no raster"),
        ("map.asc", [], {"land": LAND.replace("cellsize 10", "dx 10 / dy 12")}, "Write a .tif"),
        ("map.csv", [], {"points": "3"}, "at least two terminals"),
        ("points.csv", [], {}, "also an input"),
    ],
)
def test_a_bad_request_is_refused_before_any_solve(run, capsys, monkeypatch, out, flags, inputs, message):
    monkeypatch.delattr(commands, "combined_currents")
    assert run(out, *flags, **inputs) == 2
    assert message in capsys.readouterr().err


@pytest.mark.slow
def test_the_commands_import_neither_matplotlib_nor_rasterio(write):
    code = "import sys; from bisper.cli import main; main(sys.argv[1:]); "
    code += "assert not {'matplotlib', 'rasterio'} & {*sys.modules}"
    subprocess.run([sys.executable, "-c", code, "info", write(LAND)], check=True)
