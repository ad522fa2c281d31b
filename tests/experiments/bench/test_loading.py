import time

import pytest

from bisper.readers import loading as reader
from experiments.bench import loading


@pytest.mark.parametrize(("pandas_seconds", "ratio", "met"), [(2.0, 1.5, "yes"), (0.5, 6.0, "NO")])
def test_the_quickest_parse_is_compared_with_the_quickest_of_pandas(monkeypatch, tmp_path, pandas_seconds, ratio, met):
    """The clock moves only when a file is parsed, so a load from the cache would take no time."""
    clock, rows = [0.0], []
    ours, theirs = iter([100.0, 5.0, 3.0, 4.0]), iter([9.0, 7.0, pandas_seconds])
    read_graph, read_csv = reader.read_graph, loading.pd.read_csv

    def parse(*arguments):
        clock[0] += next(ours)
        return read_graph(*arguments)

    def parse_with_pandas(path):
        clock[0] += next(theirs)
        rows.append(len(frame := read_csv(path)))
        return frame

    monkeypatch.setenv("BISPER_CACHE", str(tmp_path))
    monkeypatch.setattr(reader, "CACHED_FROM_BYTES", 0)
    monkeypatch.setattr(reader, "read_graph", parse)
    monkeypatch.setattr(loading.pd, "read_csv", parse_with_pandas)
    monkeypatch.setattr(time, "process_time", lambda: clock[0])
    row = loading.measure_loading(10_000)
    assert (row["load_s"], row["load_s_per_million"], row["times_pandas"], row["met"]) == (3.0, 300.0, ratio, met)
    assert rows == [10_000] * 3
    assert not list(tmp_path.iterdir())
