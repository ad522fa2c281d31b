import os
import subprocess
import sys

import pytest

CALLER = """from bisper.kernels.jit import kernel
from step import step
@kernel
def run():
    return step()
"""
CALLEE = """from bisper.kernels.jit import inline
@inline
def step():
    return {}
"""


@pytest.mark.slow
def test_a_kernel_is_compiled_again_when_its_callee_in_another_file_changes(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "code")}
    for value in ("1", "22"):
        (tmp_path / "step.py").write_text(CALLEE.format(value))
        command = [sys.executable, "-c", "import caller; print(caller.run())"]
        assert subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).strip() == value
    assert len(list((tmp_path / "code").rglob("*.nbi"))) == 2
