import math
import re

import numpy as np
import pytest
from scipy import stats

from plots.cli import main
from plots.report.findings import Findings
from plots.report.rivals import Duel, speedup_frame
from plots.report.speedup import compare
from plots.results.folder import Results
from plots.results.selection import selected
from plots.tabular import read_csv
from tests.plots.synthetic import cell, curve, frames, panels, write_folder

CELLS = [
    *curve("geer", 8, pairs_name="uniform"),
    *curve("hop", 1, pairs_name="uniform", self_timed=True),
    *curve("bisper", 0.5, pairs_name="uniform", ours=True),
    cell("amc", 0.1, 30.0, pairs_name="uniform"),
    cell("push", math.nan, math.nan, queries=0, pairs_name="uniform"),
    *curve("geer", 3, pairs_name="edges", pair_set="eeee"),
    *curve("hop", 1, pairs_name="edges", pair_set="eeee"),
]


@pytest.mark.parametrize(
    ("algorithms", "methods", "subject", "ours"),
    [
        (["geer", "bisper", "hop", "skip"], None, "hop", ["hop"]),
        (["geer", "solver", "bisper_paper", "bisper", "hop"], ["geer", "solver", "bisper"], "bisper", ["bisper"]),
        (["geer", "solver", "bisper_paper"], None, "bisper_paper", []),
        (["geer", "solver"], None, "geer", []),
    ],
)
def test_the_default_subject_alone_is_called_ours(algorithms, methods, subject, ours):
    cells = [cell(name, 1e-3, 1, ours=name in ("bisper", "solver", "skip")) for name in algorithms]
    (results,) = selected([Results.of("run", *frames(cells))], methods=methods)
    assert (results.subject, list(results.cells.algorithm[results.cells.ours])) == (subject, ours)


def test_seeds_are_one_point_and_the_luckiest_does_not_stand_for_it():
    times = [1.0, 2.0, 3.0, 6.0]
    seeds = [cell("a", 1e-4 * time, time, seed=seed) for seed, time in enumerate(times)]
    (panel,) = panels([*seeds, cell("b", 3e-4, 30.0)])
    (point,) = panel.methods["a"].cells.itertuples()
    assert (point.mean_seconds, point.mean_error, point.repeats) == pytest.approx((3, 3e-4, 4))
    low, high = stats.ttest_1samp(np.log(times), 0).confidence_interval()
    assert point.mean_seconds_factor == pytest.approx(math.exp((high - low) / 2))
    (found,) = compare(panel, "a", "b").speedups
    assert found.factor == pytest.approx(10)
    assert found.interval[0] < 7 and found.interval[1] > 15


def test_the_interval_of_a_point_covers_the_mean_of_all_seeds():
    random, trials = np.random.default_rng(0), 60
    cells = [
        cell("a", random.lognormal(-0.02, 0.2), 1.0, eps=1 + trial, seed=seed, queries=1, planned=1)
        for trial in range(trials)
        for seed in range(5)
    ]
    points = panels(cells, rows=False)[0].measured
    assert len(points) == trials
    assert (np.abs(np.log(points.mean_error)) < np.log(points.mean_error_factor)).sum() >= stats.binom.ppf(
        0.001, trials, 0.95
    )


def test_the_table_has_a_row_for_each_graph_query_set_and_rival(tmp_path):
    folder, tables = write_folder(tmp_path / "run", CELLS), [tmp_path / f"s.{kind}" for kind in ("csv", "md", "tex")]
    assert main([str(folder), *(word for table in tables for word in ("--speedups", str(table)))]) == 0
    rows = read_csv(tables[0]).set_index(["pairs_name", "rival"])
    assert set(rows.subject) == {"hop"} and set(rows.dataset) == {"facebook"}
    expected = {"geer": 8, "bisper": 0.5, "amc": 30 / (1e-5 / 1e-3**0.5), "push": math.nan}
    assert rows.speedup["uniform"].to_dict() == pytest.approx(expected, nan_ok=True)
    assert rows.speedup["edges"].to_dict() == pytest.approx({"geer": 3})
    assert list(rows.bound["uniform"]) == ["", "", "at least", ""]
    assert (rows.low.dropna() < rows.speedup.dropna()).all() and (rows.high.dropna() > rows.speedup.dropna()).all()
    assert re.search(r"\| geer \| 8 \\\[7\.\d, 8\.\d\\\] \| 3 ", tables[1].read_text())
    assert tables[2].read_text().isascii() and r"$\geq$ 95,000" in tables[2].read_text()
    assert not list(folder.glob("*.png"))


def test_methods_with_different_truths_are_not_compared_and_the_message_says_why(tmp_path, capsys):
    folder = write_folder(tmp_path, curve("hop", 1, length="auto") + curve("geer", 1))
    assert main([str(folder), "--speedups", str(tmp_path / "s.tex")]) == 2
    assert "scored against R and the other methods against R_100" in capsys.readouterr().err


def test_a_report_on_a_users_method_opens_with_its_findings_and_has_no_verdicts(tmp_path, monkeypatch):
    monkeypatch.setattr("plots.outputs.all_views", lambda *_: [])
    folder, report = write_folder(tmp_path / "run", CELLS), tmp_path / "report.html"
    assert main([str(folder), "--report", str(report)]) == 0
    page = report.read_text()
    first = " ".join(re.sub(r"<[^>]*>", " ", page.partition("<body>")[2].partition("<details")[0]).split())
    for expected in (
        "fastest in 1 of 2 cases",
        "loses bisper hop 2\N{MULTIPLICATION SIGN} [",
        "hop timed itself",
        "20 pairs",
    ):
        assert expected in first
    assert len(first.split()) < 200
    assert "Verdict" not in page and "claim" not in page and " open" not in re.findall(r"<details[^>]*>", page)
    assert main([str(folder), "--report", str(report), "--subject", "bisper"]) == 0
    assert "bisper (ours)" in report.read_text() and "hop (ours)" not in report.read_text()


@pytest.mark.parametrize("unlucky", [{"queries": 2}, {"queries": 0}, {"queries": 9, "status": "failed"}])
def test_a_point_counts_with_all_its_seeds_or_not_at_all(unlucky):
    cut_short = [cell("a", 1e-3, 1.0, eps=1), cell("a", 1e-3, 100.0, eps=1, seed=1, **unlucky)]
    rival = [cell("b", 1e-3, 10.0, seed=seed) for seed in range(3)]
    duel = Duel.of(*panels(cut_short + rival), "a", "b")
    assert (duel.speedup, duel.repeats) == (None, 0)
    whole = [cell("a", 1e-3, 5.0, eps=2, seed=seed) for seed in range(3)]
    duel = Duel.of(*panels(cut_short + whole + rival), "a", "b")
    assert (duel.speedup.factor, duel.repeats) == (pytest.approx(2), 3)


@pytest.mark.parametrize(
    ("queries", "planned", "infinite", "is_ranked"),
    [(8, 20, 4, False), (8, 20, 3, True), (20, 20, 19, False), (3, 3, 0, True)],
)
def test_the_fewest_pairs_are_those_of_finite_resistance(queries, planned, infinite, is_ranked):
    cells = [cell(name, 1e-3, 1.0, queries=queries, planned=planned, infinite_pairs=infinite) for name in "ab"]
    assert bool(Duel.of(*panels(cells), "a", "b").speedup) == is_ranked


def test_a_rival_that_reports_no_time_is_named_and_qualifies_the_headline():
    cells = [cell("a", 1e-3, 1.0), cell("b", 1e-3, 9.0), cell("quick", 1e-3, 0.0, self_timed=True)]
    findings = Findings.of(panels(cells), "a")
    assert findings.headline == "a is the fastest ranked method. quick could not be ranked."
    assert findings.cautions[0].startswith("quick reports 0 seconds for every query")
    assert list(speedup_frame(findings.standings[0].duels).note) == ["", "quick reported 0 seconds"]
    assert Findings.of(panels(cells), "quick").standings[0].margin[2] == "0 seconds reported"
    cells += [cell("a", 1e-3, 1.0, dataset="dblp"), cell("b", 1e-3, 9.0, dataset="dblp")]
    assert Findings.of(panels(cells), "a").headline.endswith(
        "2 of 2 cases. quick could not be ranked in 1 of the wins."
    )


def test_the_findings_count_only_what_the_subject_met():
    elsewhere = [cell(name, 1e-3, 1.0, dataset="dblp", edges=10**6, queries=7) for name in ("b", "stranger")]
    findings = Findings.of(panels([cell("a", 1e-3, 1.0), cell("b", 1e-3, 9.0), *elsewhere]), "a")
    assert findings.compared.startswith("a was timed against b on 1 graph of up to 62,500 edges.")
    assert "stopped early" not in findings.certainty


def test_the_findings_state_the_fewest_pairs_where_that_matters():
    findings = Findings.of(panels([cell(name, 1e-3, 1.0, infinite_pairs=18) for name in "ab"]), "a")
    assert "18 pairs of infinite" in findings.certainty and "needs 5 pairs of finite" in findings.certainty
