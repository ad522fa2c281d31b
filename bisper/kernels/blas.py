"""BLAS routines from inside a kernel, on parts of larger arrays."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic

LOWER, PLAIN, TRANSPOSED = (np.uint8(letter) for letter in b"LNT")
_BLAS = "scipy.linalg.cython_blas"


class _OneThread:
    """BLAS's number of threads belongs to the whole process. So the first user limits it, and the last restores it."""

    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0
        self._controller: Any = None
        self._limit: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if self._controller is None:
                from threadpoolctl import ThreadpoolController

                self._controller = ThreadpoolController()
            if not self._users:
                self._limit = self._controller.limit(limits=1, user_api="blas")
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.restore_original_limits()


_ONE_THREAD = _OneThread()


@contextmanager
def routines(*names: str) -> Iterator[tuple[int, ...]]:
    """Yield their addresses. Meanwhile BLAS has one thread, since how it rounds may depend on their number."""
    import_module(_BLAS)  # the controller must find scipy's library loaded
    addresses = tuple(get_cython_function_address(_BLAS, name) for name in names)
    with _ONE_THREAD:
        yield addresses


@intrinsic
def fortran(_: Any, address: Any, arguments: Any) -> Any:
    """Call a routine that takes everything by reference: arrays, float64s, and integers or letters as int32."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> None:
        pointers = []
        for kind, value in zip(arguments, cgutils.unpack_tuple(builder, args[1]), strict=True):
            if isinstance(kind, types.Array):
                pointer = context.make_array(kind)(context, builder, value).data
            else:
                passed = types.uint8 if kind == types.uint8 else types.int32 if kind in types.integer_domain else kind
                pointer = cgutils.alloca_once_value(builder, context.cast(builder, value, kind, passed))
            pointers.append(builder.bitcast(pointer, cgutils.voidptr_t))
        routine = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(pointers))
        builder.call(builder.inttoptr(args[0], routine.as_pointer()), pointers)

    return types.void(types.int64, arguments), generate
