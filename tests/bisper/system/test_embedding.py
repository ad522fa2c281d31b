"""The library inside another program: its BLAS threads, its signals and its log."""

import contextlib
import signal
import threading

import numba
import pytest
from numba.core import event
from threadpoolctl import threadpool_info, threadpool_limits

from bisper.kernels.blas import routines
from bisper.system import compiling


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_overlapping_factorizations_leave_the_users_blas_threads():
    with routines("dgemm"):
        pass
    with threadpool_limits(2):
        first, second = routines("dgemm"), routines("dgemm")
        first.__enter__()
        (other := threading.Thread(target=second.__enter__)).start()
        other.join()
        first.__exit__(None, None, None)
        assert blas_threads() == {1}
        second.__exit__(None, None, None)
        assert blas_threads() == {2}


def test_compiling_is_announced_once(caplog, monkeypatch):
    monkeypatch.setattr(compiling._Attendant, "has_announced", False)
    for _ in range(2):
        compiling.attended(numba.njit(lambda x: x + 1).compile)("(int64,)")
    assert caplog.text.count("compiling kernels") == 1


def test_ctrl_c_is_not_lost_where_the_compiler_drops_exceptions():
    class Dropping(event.Listener):
        is_done = False

        def on_start(self, _):
            pass

        def on_end(self, _):
            if not self.is_done:
                self.is_done = True
                with contextlib.suppress(KeyboardInterrupt):
                    signal.raise_signal(signal.SIGINT)

    function, before = numba.njit(lambda x: x + 1), signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with event.install_listener("numba:run_pass", Dropping()), pytest.raises(KeyboardInterrupt):
            compiling.attended(function.compile)("(int64,)")
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
    assert function(1) == 2
