import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux can reset a process's peak")

METHOD = """
import ctypes
from dataclasses import dataclass

import numba
import numpy as np

from bisper.algorithm import Answer

libc = ctypes.CDLL(None)
libc.malloc.restype = ctypes.c_void_p


@dataclass
class Hungry:
    kind: str

    def prepare(self, graph):
        self.held = {"index": np.ones, "lazy": np.zeros}.get(self.kind, lambda _: None)(60 << 17)
        if self.kind == "building":
            np.ones(60 << 17)
        if self.kind == "compiling":
            numba.njit(lambda values: np.sort(values).cumsum())(np.ones(3))
        self.queries = 0
        return self

    def query(self, s, t, seed):
        self.queries += 1
        if self.kind == "lazy" and self.queries > 9:
            self.held.fill(1.0)
        if self.kind in ("small", "large"):
            [np.ones(1 << 13) for _ in range(160 if self.kind == "small" else 960)]
        if self.kind == "in_c":
            block = ctypes.c_void_p(libc.malloc(60 << 20))
            ctypes.memset(block, 1, 60 << 20)
            libc.free(block)
        return Answer(1.0)
"""
MEBIBYTES = {"compiling": 0, "index": 60, "building": 60, "none": 0, "lazy": 60, "small": 10, "large": 60, "in_c": 60}


@pytest.mark.slow
def test_cells_that_take_turns_are_each_charged_their_own_peak(bench, tmp_path):
    (tmp_path / "algorithm").mkdir()
    (tmp_path / "hungry.py").write_text(METHOD)
    (tmp_path / "algorithm" / "hungry.yaml").write_text("_target_: hungry.Hungry\nkind: none\n")
    sweep = ("-m", "dataset=raster", "dataset.side=4", "algorithm=hungry", f"algorithm.kind={','.join(MEBIBYTES)}")
    process = bench.start(*sweep, "queries=12", config=tmp_path)
    assert process.wait(120) == 0, process.stderr.read()
    peaks = bench.summary().set_index("kind").peak_bytes / 2**20
    assert peaks.to_dict() == pytest.approx(MEBIBYTES, abs=5)
    assert (peaks > 0).all()
