"""The decorators that compile kernels, and where compiled code is kept."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba

from bisper.system.storage import cache_folder

Compiled = Callable[..., Any]


@cache
def _code_folder() -> Path | None:
    """A writable folder named after the shared kernels' source: numba misses changes to a callee in another file."""
    here = Path(__file__).parent
    source = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(here.glob("*.py"))))
    chosen = [Path(folder)] if (folder := os.environ.get("NUMBA_CACHE_DIR")) else []
    for parent in (*chosen, here / "__pycache__", cache_folder() / "kernels"):
        candidate = parent / source.hexdigest()[:16]
        try:
            candidate.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=candidate).close()
        except OSError:
            continue
        return candidate
    return None


def kernel(function: Compiled) -> Compiled:
    """Compile on first call, release the GIL, and keep the code on disk where that is possible."""
    folder = _code_folder()
    # numba reads this setting while it decorates. It is put back for the sake of the user's own numba code.
    config: Any = numba.config
    previous, config.CACHE_DIR = config.CACHE_DIR, str(folder or "")
    try:
        return numba.njit(cache=folder is not None, nogil=True, error_model="numpy")(function)
    finally:
        config.CACHE_DIR = previous


def inline(function: Compiled) -> Compiled:
    """A step of a kernel's inner loop, compiled into its callers. It counts no references, so it cannot allocate."""
    return numba.njit(forceinline=True, nogil=True, error_model="numpy", _nrt=False)(function)
