from functools import partial

import pandas as pd
import pytest

from experiments.bench import __main__ as bench
from experiments.bench import currents, meters


@pytest.mark.slow
def test_the_suite_runs_alone_and_judges_time_and_memory(monkeypatch, tmp_path):
    monkeypatch.delenv("BISPER_DATA", raising=False)
    monkeypatch.setattr(meters, "_REPEATS", 1)
    monkeypatch.setattr(meters, "timed", lambda task: (task(), 7.0))
    monkeypatch.setattr(meters, "product_seconds", lambda _: 1.0)
    monkeypatch.setattr(currents, "_WARM_UP_SIDE", 16)
    monkeypatch.setattr(currents, "_STAND_IN_SIDE", 20)
    monkeypatch.setattr(bench, "in_new_process", lambda task, *arguments: task(*arguments))
    works = [
        partial(currents.map_of_points, 20, 5, 1000),
        partial(currents.map_of_points, 20, 5, 0.001),
        partial(currents.map_of_regions, 3, 4),
        partial(currents.memory_of_map, 20, 3, 1000),
    ]
    for module in (currents, bench):
        monkeypatch.setattr(module, "CURRENTS_WORKS", works)
    assert bench.main(["--only", "currents", "--out", str(tmp_path)]) == 0
    table = pd.read_csv(tmp_path / "currents.csv")
    assert table["met"].fillna("").tolist() == ["yes", "NO", "", "yes"]
    assert table["factorizations"][2] == 1
    assert (table["largest_bound"] < 1e-6 * table["largest_value"]).all()
