import csv
import math
import sys
from pathlib import Path

import numba
import pytest

from bisper.algorithm import Answer
from experiments import cli
from experiments.running.timing import _timed_query
from tests.experiments.conftest import NOISY

SWEEP = ("-m", *NOISY, "algorithm.eps=0.1,0.01", "queries=4")
FILE = ("dataset=file", "dataset.path=graph.txt")


def test_a_sweep_is_stored_once_and_leaves_nothing_else(bench):
    assert bench.run(*SWEEP) == 0
    summary, rows, calls = bench.summary(), bench.queries(), bench.calls()
    assert list(summary.eps) == [0.1, 0.01]
    assert set(summary.status) == {"complete"}
    assert (rows.error <= rows.eps).all()
    assert list(rows.error) == list(abs(rows.estimate - rows.truth))
    assert list(summary.mean_error) == pytest.approx(list(rows.groupby("eps", sort=False).error.mean()))
    assert "mean error" in bench.stdout
    assert [path.name for path in bench.folder.iterdir()] == ["out"]
    before = [path.read_bytes() for path in bench.cell_files()]
    assert bench.run(*SWEEP) == 0
    assert bench.calls() == calls
    assert [path.read_bytes() for path in bench.cell_files()] == before


def test_estimates_depend_on_the_seed_and_the_pair_alone(bench):
    bench.run(*NOISY, "queries=6", "algorithm.eps=1")
    bench.run(*NOISY, "queries=3", "algorithm.eps=1.0", out="fewer")
    bench.run(*NOISY, "queries=3", "algorithm.eps=1", "seed=1", "pair_seed=0", out="reseeded")
    assert bench.estimates("fewer").items() < bench.estimates().items()
    assert list(bench.queries("reseeded").truth) == list(bench.queries("fewer").truth)
    assert not set(bench.estimates("reseeded").values()) & set(bench.estimates().values())


def test_only_a_method_with_a_length_is_scored_against_the_truncated_truth(bench):
    Path("graph.txt").write_text("=a 007\n007 NA\nNA =a\nNA d\n")
    Path("pairs.txt").write_text("=a 007\n007 d\nNA NA\n")
    assert bench.run("-m", *FILE, "algorithm=noisy,power", "length=0", "pairs=pairs.txt") == 0
    rows = bench.queries()
    assert list(rows.truth) == pytest.approx([2 / 3, 5 / 3, 0, 1, 1.5, 0])
    assert list(rows.source) == ["=a", "007", "NA"] * 2
    assert ",'=a," in Path("out/queries.csv").read_text()
    assert list(bench.summary().length) == ["auto", "0"]


def test_pairs_across_components_have_no_error(bench):
    Path("graph.txt").write_text("0 1\n1 2\n2 0\n3 4\n")
    Path("pairs.txt").write_text("0 4\n")
    assert bench.run(*FILE, "algorithm=solver", "pairs={file:pairs.txt}") == 0
    assert bench.queries()[["truth", "error"]].values.tolist() == [[math.inf, 0]]


def test_file_names_need_no_quotes(bench):
    Path("données (1).csv").write_text("a,b\nb,c\nc,a\n")
    assert bench.run("dataset=file", "dataset.path=données (1).csv", "algorithm=noisy", "queries=1", out="é=1") == 0
    assert list(bench.summary("é=1").dataset_title) == ["données (1).csv"]


def test_a_changed_graph_file_gets_its_own_truth(bench):
    Path("pairs.txt").write_text("0 1\n")
    for edges in ("0 1\n1 2\n2 0\n", "0 1\n1 2\n2 0\n0 3\n3 1\n"):
        Path("graph.txt").write_text(edges)
        bench.run(*FILE, "algorithm=noisy", "pairs=pairs.txt")
    assert list(bench.queries().truth) == pytest.approx([2 / 3, 1 / 2])


@pytest.mark.slow
def test_a_failing_cell_is_recorded_and_rerun_on_request(bench, monkeypatch):
    monkeypatch.setenv("TOY_FAILS_AT", "0.1")
    assert bench.run("experiment=trial") == 1
    assert list(bench.summary().status) == ["failed", "complete"]
    assert bench.summary().cause[0] == "ZeroDivisionError: the toy broke"
    assert Path("out/error_vs_time.png").exists()
    monkeypatch.delenv("TOY_FAILS_AT")
    assert bench.run(*SWEEP) == 1
    assert bench.run("-m", *NOISY, "algorithm.eps=0.1,0.5", "queries=4", "rerun=failed") == 0
    assert list(bench.summary().status) == ["complete", "complete"]


def test_an_experiment_falls_back_on_generated_graphs_and_says_so(bench, monkeypatch):
    monkeypatch.setattr("plots.api.draw_folder", lambda folder: [folder])
    assert bench.run("experiment=trial", "grids.noisy.eps=0.5", out=None) == 0
    assert "Facebook is not available" in bench.stderr
    assert "generated graphs" in bench.stderr
    assert "Orkut" not in bench.stderr
    (row,) = bench.summary("outputs/trial").itertuples()
    assert (row.experiment, row.dataset, row.generated, row.eps) == ("trial", "small", True, 0.5)


@pytest.mark.slow
def test_a_partial_cell_goes_on_only_with_more_budget(bench):
    slow = (*NOISY, "algorithm.pause=0.02", "queries=10")
    assert bench.run(*slow, "budget=0.09") == 0
    (row,) = bench.summary().itertuples()
    assert row.status == "partial"
    assert row.queries < 5
    kept, calls = list(bench.queries().seconds), bench.calls()
    bench.run(*slow, "budget=0.09")
    assert bench.calls() == calls
    bench.run(*slow, "budget=0.09", "rerun=partial")
    assert len(bench.calls()) > len(calls)
    bench.run(*slow, "budget=null")
    assert list(bench.queries().seconds)[: len(kept)] == kept
    bench.run(*slow, "budget=0.01", "budget_exempt=[noisy]", out="whole")
    assert len(bench.estimates()) == 10
    assert bench.estimates() == bench.estimates("whole")


def test_the_budget_ends_one_overlong_query(bench):
    assert bench.run(*NOISY, "algorithm.pause=3600", "budget=0.05") == 0
    assert bench.summary()[["status", "queries"]].values.tolist() == [["partial", 0]]


def test_a_query_that_compiles_is_timed_again():
    class Compiling:
        calls, kernel = 0, staticmethod(numba.njit(lambda value: value + 1.0))

        def query(self, s, t, seed):
            self.calls += 1
            return Answer(self.kernel(s))

    prepared = Compiling()
    assert _timed_query(prepared, (1, 2, 0), math.inf)[0].value == 2
    assert prepared.calls == 2
    _timed_query(prepared, (1, 2, 0), math.inf)
    assert prepared.calls == 3


def test_a_dry_run_lists_cells_and_downloads_and_does_nothing(bench):
    bench.run(*NOISY, "queries=4")
    calls = bench.calls()
    assert bench.run("experiment=trial", "datasets=[small,orkut]", "dry_run=true") == 0
    assert "1 of 2 cells would run" in bench.stdout
    assert "com-orkut.ungraph.txt.gz (447.3 MB)" in bench.stdout
    assert (bench.calls(), len(bench.cell_files())) == (calls, 1)


def test_verify_notices_other_estimates(bench, monkeypatch):
    bench.run(*SWEEP)
    assert bench.run("verify=all") == 0
    assert "2 of 2 cells agree" in bench.stdout
    monkeypatch.setattr(sys.modules["toy_methods"].Prepared, "query", lambda *_: Answer(1.0))
    assert bench.run("verify=1") == 1
    assert "query 0 now gives 1.0" in bench.stdout
    assert bench.run("verify=1", out="empty") == 2


def test_the_truth_command_matches_the_authors(shared, monkeypatch, capsys, tmp_path):
    monkeypatch.setenv("BISPER_DATA", str(shared / "data"))
    samples = shared / "reference" / "samples"
    pairs = f"pairs='{samples / 'Facebook-uniform.query'}'"
    assert cli.truth(["dataset=facebook", "length=100", pairs, "queries=8", f"out={tmp_path}"]) == 0
    printed = capsys.readouterr().out
    published = (samples / "Facebook-uniform-L_max=100.ground_truth").read_text().split()[:8]
    ours = [float(row["truth"]) for row in csv.DictReader(printed.splitlines())]
    assert ours == pytest.approx(list(map(float, published)), abs=1e-12)
    assert (tmp_path / "truth.csv").read_text() == printed
