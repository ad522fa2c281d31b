"""Loading a table with text labels and weights, against pandas reading and factorizing the same file."""

import os
import shutil
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bisper.readers.loading import load
from bisper.system.storage import cache_folder
from experiments.bench.meters import peak_mebibytes

ROW_COUNTS = (1_000_000, 10_000_000)
_MOST_TIMES_PANDAS = 2.0
_ROWS_PER_LABEL = 5
_REPEATS = 3
_BLOCK = 200_000


def measure_loading(row_count: int) -> dict[str, Any]:
    """It moves the cache folder, so give it a process of its own."""
    cache_folder().mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=cache_folder()) as scratch:
        path, cache = Path(scratch) / "edges.csv", Path(scratch) / "cache"
        os.environ["BISPER_CACHE"] = str(cache)
        _write(path, 20_000)
        load(path, repeats="merge")  # gets the kernels loaded
        _write(path, row_count)
        ours, theirs, peak = [], [], 0.0
        for _ in range(_REPEATS):  # in turns, so that a machine's drift falls on both
            shutil.rmtree(cache)
            ours.append(_cpu_seconds(lambda: load(path, repeats="merge")))
            peak = peak or peak_mebibytes()
            theirs.append(_cpu_seconds(lambda: _read_and_factorize(path)))
    ratio = min(ours) / min(theirs)
    return {
        "work": "text labels and weights",
        "rows": row_count,
        "load_s": min(ours),
        "load_s_per_million": 1e6 * min(ours) / row_count,
        "pandas_s": min(theirs),
        "times_pandas": ratio,
        "target": _MOST_TIMES_PANDAS,
        "met": "yes" if ratio <= _MOST_TIMES_PANDAS else "NO",
        "load_peak_mib": peak,
    }


def _cpu_seconds(task: Callable[[], Any]) -> float:
    start = time.process_time()
    task()
    return time.process_time() - start


def _write(path: Path, row_count: int) -> None:
    random = np.random.default_rng(0)
    with path.open("w", encoding="utf-8") as file:
        file.write("source,target,weight\n")
        for start in range(0, row_count, _BLOCK):
            count = min(_BLOCK, row_count - start)
            sources, targets = random.integers(max(2, row_count // _ROWS_PER_LABEL), size=(2, count)).tolist()
            rows = zip(sources, targets, random.uniform(0.1, 10, count).tolist(), strict=True)
            file.writelines(f"user_{source},user_{target},{weight:.4f}\n" for source, target, weight in rows)


def _read_and_factorize(path: Path) -> None:
    frame = pd.read_csv(path)
    pd.factorize(pd.concat([frame["source"], frame["target"]]))
