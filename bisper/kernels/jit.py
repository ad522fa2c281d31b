"""The decorators that compile kernels, and where compiled code is kept."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.extending import is_jitted

from bisper.system.compiling import attended
from bisper.system.storage import cache_folder

Compiled = Callable[..., Any]
# A named tuple's fields. numba takes microseconds to recognise each named one, which counts in the shortest queries.
PlainTuple = tuple[Any, ...]

_INTERPRETED_WORK = 200_000  # passes through an inner loop
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def _imported_sources(module: str) -> set[Path]:
    """The files of a module and of those whose kernels and named tuples it uses, directly or not."""
    found, waiting = set(), [module]
    while waiting:
        if (name := waiting.pop()) not in found:
            found.add(name)
            waiting += [value.__module__ for value in vars(sys.modules[name]).values() if _is_compiled_in(value)]
    return {Path(str(sys.modules[name].__file__)) for name in found}


def _is_compiled_in(value: Any) -> bool:
    return is_jitted(value) or (isinstance(value, type) and issubclass(value, tuple) and hasattr(value, "_fields"))


@cache
def _code_folder(module: str) -> Path | None:
    """A writable folder named after all the source that a module's kernels rest on.

    numba misses changes to a callee in another file, and fails on a cache that names a class which has moved.
    """
    here = Path(__file__).parent
    files = sorted({*here.glob("*.py"), *_imported_sources(module)})
    source = hashlib.sha256(b"".join(path.read_bytes() for path in files))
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
    folder = _code_folder(function.__module__)
    # numba reads this setting while it decorates. It is put back for the sake of the user's own numba code.
    config: Any = numba.config
    previous, config.CACHE_DIR = config.CACHE_DIR, str(folder or "")
    try:
        compiled = numba.njit(cache=folder is not None, **_OPTIONS)(function)
    finally:
        config.CACHE_DIR = previous
    if is_jitted(compiled):  # it is not with NUMBA_DISABLE_JIT
        compiled.compile = attended(compiled.compile)
    return compiled


def inline(function: Compiled) -> Compiled:
    """A step of a kernel's inner loop, compiled into its callers. It counts no references, so it cannot allocate.

    Python must not call it: the wrapper for that would take longer to compile than the step.
    """
    return numba.njit(forceinline=True, _nrt=False, no_cpython_wrapper=True, **_OPTIONS)(function)


def stage(function: Compiled) -> Compiled:
    """A part of a kernel that may allocate. Python must not call it either."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def reassociating(function: Compiled) -> Compiled:
    """A step whose sums may be taken in any order, so that they are vectorised. Python must not call it."""
    return numba.njit(fastmath={"reassoc", "contract"}, _nrt=False, no_cpython_wrapper=True, **_OPTIONS)(function)


class LazilyCompiled:
    """A kernel that Python interprets until the work adds up to what loading it takes. Its results are the same."""

    def __init__(self, function: Compiled) -> None:
        self._function, self._compiled, self._allowance = function, kernel(function), _INTERPRETED_WORK

    def __call__(self, work: int, *arguments: Any) -> Any:
        self._allowance -= work
        return (self._function if self._allowance >= 0 else self._compiled)(*arguments)
