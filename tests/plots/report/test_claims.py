import pytest

from plots.figures.published import read_published
from plots.report.claims import CLAIMS
from plots.results.panels import panels_of
from plots.results.paper import LANDMARK_METHODS, REAL_GRAPHS
from tests.plots.synthetic import cell, curve, panels

BY_KEY = {claim.key: claim for claim in CLAIMS}
PAPER = "bisper_paper"
II = {"length": "auto"}
III = {"length": "auto", "dataset": "erdos_renyi"}
FINE = (1e-9, 1e-8, 1e-5)


def verdict(key, cells, subject=PAPER):
    return BY_KEY[key].verdict(panels(cells), subject)


def duel(rival, speedup, errors=(1e-5, 1e-4), **setting):
    return curve(PAPER, 1, errors, **setting) + curve(rival, speedup, errors, **setting)


@pytest.mark.parametrize(
    ("key", "holds", "fails"),
    [
        ("ten-times", duel("geer", 11), duel("geer", 11) + duel("push", 9, **II)),
        ("fastest", duel("geer", 1.1), duel("geer", 0.9)),
        ("under-a-second", [cell(PAPER, 1e-4, 0.9, eps=1e-3)], [cell(PAPER, 1e-4, 1.1, eps=1e-3)]),
        ("small-errors", [cell(PAPER, 9e-4, 1, eps=0.1), cell(PAPER, 1, 1, eps=2)], [cell(PAPER, 2e-3, 1, eps=0.1)]),
        ("most-accurate", [cell(PAPER, 1e-15, 1), cell("amc", 0, 1)], [cell(PAPER, 1e-4, 1), cell("amc", 1e-5, 1)]),
        ("beats-geer", duel("geer", 11, dataset="dblp") + duel("geer", 2), duel("geer", 9, dataset="dblp")),
        ("beats-amc", duel("amc", 11), duel("amc", 11) + duel("amc", 9, dataset="orkut")),
        (
            "low-degrees",
            duel("geer", 2) + duel("geer", 3, dataset="dblp"),
            duel("geer", 4) + duel("geer", 3, dataset="dblp"),
        ),
        ("comparable", duel("push", 9, **II), duel("push", 11, **II)),
        ("comparable", duel("bipush", 0.11, **II), duel("bipush", 0.09, **II)),
        ("best-when-precise", duel("push", 1.1, FINE, **II), duel("push", 0.9, FINE, **II)),
        ("performs-well", duel("rw_vl", 0.6, **III), duel("rw_vl", 0.4, **III)),
        ("landmarks-struggle", curve(PAPER, 1, FINE, **III) + curve("push", 1, **III), duel("push", 9, FINE, **III)),
    ],
)
def test_each_rule_turns_at_its_threshold(key, holds, fails):
    assert verdict(key, holds).outcome == "holds"
    assert verdict(key, fails).outcome == "does not hold"


def test_a_thousand_times_needs_one_case_to_hold_and_all_to_fall():
    assert verdict("thousand-times", duel("amc", 1100) + duel("geer", 2, dataset="dblp")).outcome == "holds"
    assert verdict("thousand-times", duel("amc", 900)).outcome == "undecided"
    beyond_the_overlap = [cell(PAPER, 1e-5, 1), cell("amc", 1e-5, 3000), cell("amc", 1e-3, 2000)]
    within, beyond = verdict("thousand-times", beyond_the_overlap).findings[0].evidence.split("; ")
    assert within.startswith("a peak of 3,000") and within.endswith("at errors of 1e-5")
    assert beyond.startswith("a peak of at least 2,000") and beyond.endswith("at errors of 1e-3")
    runs = [({"dataset": name}, ["geer", "amc"]) for name in REAL_GRAPHS]
    runs += [(setting, ["geer", *LANDMARK_METHODS]) for setting in (II, III)]
    cells = [row for setting, rivals in runs for rival in rivals for row in duel(rival, 900, **setting)]
    assert verdict("thousand-times", cells).outcome == "does not hold"


@pytest.mark.parametrize(
    "setting",
    [{"dataset": "file"}, {"generated": True}, {"length": "50"}, {"status": "failed"}, III | {"nodes": 300}],
    ids=str,
)
def test_runs_outside_the_papers_settings_decide_nothing(setting):
    elsewhere = panels(duel("geer", 5000, **setting) + duel("push", 5000, **setting))
    assert {claim.verdict(elsewhere, PAPER).outcome for claim in CLAIMS} == {"not run"}


def test_a_verdict_names_what_was_not_run():
    found = verdict("beats-geer", duel("geer", 50, dataset="dblp") + curve(PAPER, 1, dataset="youtube"))
    assert found.not_run == ("GEER on Youtube", "LiveJournal")


def test_the_tuned_method_does_not_answer_for_the_printed_one():
    cells = duel("amc", 5) + curve("bisper", 0.1)
    assert verdict("beats-amc", cells).outcome == "does not hold"
    assert verdict("beats-amc", cells, "bisper").outcome == "holds"


@pytest.mark.parametrize(
    ("our_error", "their_time", "outcome"),
    [(1e-6, 20, "holds"), (1e-6, 5, "undecided"), (1e-2, 20, "undecided"), (1e-2, 5, "does not hold")],
)
def test_a_bound_settles_only_its_own_side(our_error, their_time, outcome):
    assert verdict("beats-amc", [cell(PAPER, our_error, 1), cell("amc", 1e-4, their_time)]).outcome == outcome


def test_a_rival_that_was_cut_short_has_not_lost():
    cells = [*curve(PAPER, 1, FINE, **II), *curve("push", 0.1, **II), cell("push", 1e-9, 1e-3, queries=1, **II)]
    assert verdict("best-when-precise", cells).outcome == "undecided"
    cells = [cell(PAPER, 1e-6, 1), cell("geer", 1e-3, 1), cell("geer", 1e-9, 9, queries=1)]
    assert verdict("most-accurate", cells).outcome == "undecided"


def test_a_close_call_is_undecided_and_says_so():
    found = verdict("beats-amc", [cell(PAPER, 0.0, 1), cell("amc", 0.0, 10.5, times=[1, 20] * 10)])
    assert found.outcome == "undecided"
    assert "close call" in found.findings[0].evidence


@pytest.mark.parametrize(
    ("key", "cells"),
    [
        ("fastest", lambda **timing: duel("geer", 1.2, **timing)),
        ("thousand-times", lambda **timing: duel("geer", 1100, **timing)),
        ("low-degrees", lambda **timing: duel("geer", 2, **timing) + duel("geer", 3, dataset="dblp", **timing)),
    ],
)
def test_a_narrow_lead_counts_only_if_the_cells_took_turns(key, cells):
    assert verdict(key, cells()).outcome == "holds"
    assert verdict(key, cells(rounds="")).outcome == "undecided"


def test_the_rules_accept_the_papers_reading_of_its_own_experiments(shared):
    published = panels_of(read_published(shared / "reference" / "results"))
    verdicts = {claim.key: claim.verdict(published, PAPER) for claim in CLAIMS}
    assert not any(found.not_run for found in verdicts.values())
    # The paper itself calls Bipush and Push comparable, and Friendster's curves give only a bound.
    others = {key: found.outcome for key, found in verdicts.items() if found.outcome != "holds"}
    assert others == {"ten-times": "does not hold", "low-degrees": "undecided"}
