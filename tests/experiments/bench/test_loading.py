import pytest

from experiments.bench.loading import measure_loading


def test_loading_is_compared_with_pandas(monkeypatch, tmp_path):
    monkeypatch.setenv("BISPER_CACHE", str(tmp_path))
    row = measure_loading(10_000)
    assert row["times_pandas"] == pytest.approx(row["load_s"] / row["pandas_s"]) and row["load_s"] > 0
    assert not list(tmp_path.iterdir())
