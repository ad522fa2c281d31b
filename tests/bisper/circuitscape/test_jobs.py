"""Random jobs against a dense reference, a network with known values, and bad jobs."""

from itertools import combinations
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

from bisper import BisperError, BisperWarning, circuitscape
from bisper.cli.entry import main
from bisper.measures import circuit_solver, groups
from tests.bisper.circuitscape.reference import Reference
from tests.bisper.solver.paths import counted_factorizations

slow = pytest.mark.slow
ROWS, COLUMNS, SEEDS = 4, 5, 40


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def table(name, rows):
    Path(name).write_text("".join(" ".join(map(str, row)) + "\t\r\n" for row in rows))
    return name


def raster(name, cells, left=100):
    sizes = ("NCOLS", len(cells[0])), ("nrows", len(cells))
    return table(name, [*sizes, ("xllcorner", left), ("yllcorner", 50), ("cellsize", 10), ("NODATA_value", -7), *cells])


def located(name, rows):
    return table(name, [(value, 105 + 10 * column, 45 + 10 * (ROWS - row)) for value, (row, column) in rows])


def run(**settings):
    table("job.ini", [["[Section]"], *((key, "=", x) for key, x in {"output_file": "out/a.out", **settings}.items())])
    with counted_factorizations() as factors:
        written = {path.name.removeprefix("a_") for path in circuitscape.run("job.ini")}
    assert factors.call_count <= 1
    return written - {"a.out"}


def read(ending):
    return np.loadtxt(f"out/a_{ending}", skiprows=6 * ending.endswith(".asc"), ndmin=2)


class RandomJob:
    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        values, shape = 10 ** rng.uniform(-1, 2, (ROWS, COLUMNS)), (ROWS, COLUMNS)
        values[rng.random(shape) < rng.choice([0.1, 0.4])] = rng.choice([-7, -9999, -1])
        values[0, 0], mask, polygons = 1, rng.random(shape) < 0.9, rng.integers(1, 4, shape) * (rng.random(shape) < 0.3)
        mask[0, 0] = True
        switches = "use_mask use_polygons habitat_map_is_resistances connect_four_neighbors_only write_volt_maps "
        switches += "connect_using_avg_resistances set_null_currents_to_nodata set_null_voltages_to_nodata "
        switches += "log_transform_maps write_cum_cur_map_only write_max_cur_maps use_included_pairs use_unit_currents "
        switches += "use_variable_source_strengths use_direct_grounds ground_file_is_resistances write_cur_maps"
        self.on = on = {key: rng.random() < 0.5 for key in switches.split()}
        self.files = {"habitat_file": raster("land.asc", values), "mask_file": raster("mask.asc", mask * 1)}
        self.files["polygon_file"] = raster("polygons.asc", polygons)
        self.is_dead = (values < 0) | (~mask & on["use_mask"])
        self.reference = Reference(
            np.where(self.is_dead, 0, 1 / values if on["habitat_map_is_resistances"] else values),
            [set(map(tuple, np.argwhere(polygons == name).tolist())) for name in (1, 2, 3) if on["use_polygons"]],
            on["connect_four_neighbors_only"],
            on["connect_using_avg_resistances"],
        )
        self.has_currents, self.expected = on["write_cur_maps"] or on["write_cum_cur_map_only"], {}

    def cells(self, count):
        return [divmod(int(cell), COLUMNS) for cell in self.rng.integers(ROWS * COLUMNS, size=count)]

    def points(self):
        """Return each remaining id's cells, and the allowed pairs."""
        most = self.rng.choice([1, 3])
        points = {name: self.cells(self.rng.integers(1, most + 1)) for name in (2, 3, 5, 8, 13)}
        self.files["point_file"] = located("points.txt", [(name, c) for name, own in points.items() for c in own])
        pairs = set(combinations(points, 2))
        if self.on["use_included_pairs"]:
            listed, mode = {(2, 3)} | {pair for pair in sorted(pairs) if self.rng.random() < 0.3}, self.rng.integers(2)
            rows = [("mode", ("exclude", "include")[mode]), (2, 99), *(pair[::-1] for pair in listed)]
            self.files["included_pairs_file"], pairs = table("pairs.txt", rows), listed if mode else pairs - listed
            points = {name: own for name, own in points.items() if not mode or any(name in pair for pair in listed)}
        return points, pairs

    def expect_map(self, name, values):
        kind, values = "voltages" if "volt" in name else "currents", np.array(values, float)
        if kind == "currents" and self.on["log_transform_maps"]:
            values = np.where(values > 1e-10, np.log10(values + 1e-300), -9999)
        self.expected[f"{name}.asc"] = np.where(self.is_dead & self.on[f"set_null_{kind}_to_nodata"], -9999, values)

    def expect_maps(self, maps):
        for tag, (voltages, currents) in maps.items():
            if self.on["write_volt_maps"]:
                self.expect_map(f"voltmap{tag}", voltages)
            if self.has_currents and not (tag and self.on["write_cum_cur_map_only"]):
                self.expect_map(f"curmap{tag}", currents)
        if self.has_currents and "" not in maps:
            every = [np.zeros((ROWS, COLUMNS)), *(currents for _, currents in maps.values())]
            self.expect_map("cum_curmap", np.sum(every, axis=0))
            if self.on["write_max_cur_maps"]:
                self.expect_map("max_curmap", np.max(every, axis=0))

    def check(self, **settings):
        assert run(**self.on, **self.files, **settings) == self.expected.keys()
        for ending, truth in self.expected.items():
            np.testing.assert_allclose(read(ending), truth, rtol=1e-6, atol=1e-6, err_msg=ending)


def check_pairwise(job):
    points, pairs = job.points()
    solved = {(a, b): job.reference.pair(points[a], points[b]) for a, b in pairs}
    found = {pair: solved.get(pair, [-1])[0] for pair in combinations(points, 2)}
    job.expected["resistances_3columns.out"] = [(*pair, value) for pair, value in found.items()]
    rows = [[a, *(found.get((min(a, b), max(a, b)), 0) for b in points)] for a in points]
    job.expected["resistances.out"] = [[0, *points], *rows]
    job.expect_maps({f"_{a}_{b}": maps for (a, b), (_, maps) in solved.items() if maps is not None})
    job.check()


def check_points(job, scenario):
    (points, pairs), solved = job.points(), {}
    given = {2: 2.5, 3: 0, 5: -0.25, 8: 40} if job.on["use_variable_source_strengths"] else {}
    job.files["variable_source_file"] = table("strengths.txt", given.items())
    for name, own in points.items():
        allowed = [other for other in points if (min(name, other), max(name, other)) in pairs]
        partners, strays = [(points[other], given.get(other, 1)) for other in allowed], []
        if scenario == "all-to-one" and given and job.on["use_included_pairs"] and partners:
            node = job.reference.nodes([])
            firsts = [[c for c in points[other] if c in node][:1] for other in points if other not in (name, *allowed)]
            strays = [(first, 1) for first in firsts if first]
        solved[name] = job.reference.point(scenario, own, given.get(name, 1), partners, strays)
    job.expected["resistances.out"] = [(name, value) for name, (value, _) in solved.items()]
    job.expect_maps({f"_{name}": maps for name, (_, maps) in solved.items()})
    job.check(scenario=scenario.replace("-", job.rng.choice(["-", "_"])))


def check_advanced(job):
    given, tied = (
        list(zip(job.rng.choice(own, 5), job.cells(5), strict=True)) for own in ([0, 2, -1.5, 7], [0, 0.5, 3])
    )
    job.files |= {"source_file": located("sources.txt", given), "ground_file": located("grounds.txt", tied)}
    node, sources, grounds = job.reference.nodes([]), {}, {}
    for value, cell in given:
        if cell in node and value:
            sources[node[cell]] = sources.get(node[cell], 0) + (1 if job.on["use_unit_currents"] else value)
    for value, cell in tied:
        conductance = (1 / value if value else np.inf) if job.on["ground_file_is_resistances"] else value
        if cell in node and conductance:
            grounds[node[cell]] = grounds.get(node[cell], 0) + (np.inf if job.on["use_direct_grounds"] else conductance)
    policy = job.rng.choice(["rmvsrc", "rmvgnd", "rmvall", "keepall"])
    for both in sources.keys() & grounds.keys():
        if policy in ("rmvsrc", "rmvall"):
            del sources[both]
        if policy in ("rmvgnd", "rmvall") or (policy == "keepall" and grounds[both] == np.inf):
            del grounds[both]
    job.expect_maps({"": job.reference.solve(node, sources, grounds) or np.zeros((2, ROWS, COLUMNS))})
    job.check(scenario="advanced", remove_src_or_gnd=policy)


def check(scenario, seed):
    job = RandomJob(seed)
    {"pairwise": check_pairwise, "advanced": check_advanced}.get(scenario, lambda _: check_points(job, scenario))(job)


@slow
@pytest.mark.parametrize("scenario", ["pairwise", "one-to-all", "all-to-one", "advanced"])
def test_random_jobs_agree_with_a_dense_reference(scenario):
    for seed in range(SEEDS):
        check(scenario, seed)


@slow
@pytest.mark.parametrize("scenario", ["pairwise", "one-to-all", "all-to-one"])
def test_long_borders_need_no_new_factor(scenario):
    iterate = circuit_solver.by_conjugate_gradients
    with (
        mock.patch.object(circuit_solver, "_MOST_BORDER_NODES", 0),
        mock.patch.object(groups, "_LONGEST_BORDER", 0),
        mock.patch.object(circuit_solver, "by_conjugate_gradients", wraps=iterate) as iterations,
    ):
        for seed in range(SEEDS // 2):
            check(scenario, seed)
    assert iterations.called


@slow
def test_a_network_keeps_its_labels_and_obeys_a_pair_matrix():
    files = {
        "habitat_file": table("edges.txt", [(0, "5.0e+00", 4), (5, 0, 4), (5, 70, 1), (8, 9, 1), (70, 71, 1)]),
        "point_file": table("points.txt", [[70], [0], [8], [5]]),
        "included_pairs_file": table(
            "pairs.txt", [("min", 1), ("max", 2), (0, 0, 8, 70), (0, 0, 1, 3), (8, 0, 0, 0), (70, 2, 0, 0)]
        ),
    }
    written = run(**files, data_type="network", use_included_pairs=1, write_cur_maps="true", write_volt_maps=True)
    assert len(written) == 7
    assert read("resistances_3columns.out") == pytest.approx(np.array([(0, 8, -1), (0, 70, 3), (8, 70, -1)]))
    assert Path("out/a_voltages_0_70.txt").read_text() == "0\t0\n5\t2\n70\t3\n71\t3\n"
    assert Path("out/a_branch_currents_cum.txt").read_text() == "0\t5\t1\n5\t70\t1\n"
    assert read("node_currents_cum.txt")[:, 1] == pytest.approx([1, 1, 0, 0, 1, 0])


@slow
def test_the_command_runs_a_job_and_warns_of_a_setting_of_version_4(capsys):
    files = {"habitat_file": raster("land.asc", [[1, 3]]), "point_file": raster("points.asc", [[1, 2]])}
    with pytest.warns(BisperWarning, match="compress_grids"):
        run(**files, compress_grids=True)
    Path("out/a_resistances.out").unlink()
    assert main(["circuitscape", "job.ini"]) == 0
    assert "compress_grids" in capsys.readouterr().err
    assert read("resistances.out")[1, 2] == pytest.approx(1.5)
    assert Path("out/a.out").read_bytes() == Path("job.ini").read_bytes()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda: {"scenario": "some"}, "scenario must be"),
        (lambda: {"data_type": "network", "scenario": "one-to-all"}, "scenario must be"),
        (lambda: {"habitat_file": "lost.asc"}, "habitat_file: .*lost.asc"),
        (lambda: {"use_mask": True, "mask_file": "(Browse for a mask)"}, "needs mask_file"),
        (lambda: {"habitat_file": raster("zero.asc", [[1, 0]])}, "zero.asc: a resistance is zero"),
        (lambda: {"habitat_file": raster("dead.asc", [[-7, -9999]])}, "dead.asc: every cell"),
        (lambda: {"point_file": raster("moved.asc", [[1, 2]], left=110)}, "moved.asc.*one grid"),
        (lambda: {"point_file": raster("one.asc", [[1, 1]])}, "one.asc.*two ids"),
        (lambda: {"point_file": raster("half.asc", [[1, 1.5]])}, "half.asc.*whole"),
        (lambda: {"point_file": table("far.txt", [(1, 105, 55), (2, 0, 0)])}, "far.txt.*outside"),
        (lambda: {"point_file": table("short.txt", [(1, 105, 55), (2, 115)])}, "short.txt: line 2"),
        (lambda: {"use_included_pairs": True, "included_pairs_file": table("p.txt", [(1, 2)])}, "p.txt.*mode include"),
        (lambda: {"scenario": "advanced", "source_file": "land.asc"}, "needs ground_file"),
        (lambda: {"output_file": "land.asc"}, "output_file"),
        (lambda: {"output_file": "land.asc/a.out"}, "land.asc"),
    ],
)
def test_a_bad_job_gets_one_message_before_any_solve(change, message):
    files = {"habitat_file": raster("land.asc", [[1, 3]]), "point_file": raster("points.asc", [[1, 2]])}
    with mock.patch("bisper.api.scenarios.pairwise") as solve, pytest.raises(BisperError, match=message):
        run(**files | change())
    assert not solve.called
    assert not Path("out").exists()
