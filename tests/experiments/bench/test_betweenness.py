from functools import partial

import pandas as pd
import pytest

from experiments.bench import __main__ as bench
from experiments.bench import betweenness, meters
from experiments.bench.graphs import Subject
from experiments.datasets.meshes import landscape


@pytest.mark.slow
def test_the_suite_runs_alone_and_reports_its_bounds(monkeypatch, tmp_path):
    seconds = [1.0, 40.0, 3.0]
    monkeypatch.setattr(meters, "_REPEATS", 1)
    monkeypatch.setattr(meters, "timed", lambda task: (task(), seconds.pop(0)))
    monkeypatch.setattr(meters, "product_seconds", lambda _: 1.0)
    monkeypatch.setattr(betweenness, "subject", lambda name: Subject(name, landscape(8)))
    monkeypatch.setattr(bench, "in_new_process", lambda task, *arguments: task(*arguments))
    works = [partial(betweenness.against_networkx, 30), partial(betweenness.on_dataset, "small", 5)]
    for module in (betweenness, bench):
        monkeypatch.setattr(module, "BETWEENNESS_WORKS", works)
    assert bench.main(["--only", "betweenness", "--out", str(tmp_path)]) == 0
    assert [path.name for path in tmp_path.iterdir()] == ["betweenness.csv"]
    table = pd.read_csv(tmp_path / "betweenness.csv")
    assert table[["figure", "met"]].to_numpy().tolist() == [[40, "NO"], [3, "yes"]]
    assert (table["largest_bound"] < 1e-6 * table["largest_value"]).all()
