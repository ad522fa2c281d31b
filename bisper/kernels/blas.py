"""BLAS routines from inside a kernel, on parts of larger arrays."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic

LOWER, PLAIN, TRANSPOSED = (np.uint8(letter) for letter in b"LNT")


@contextmanager
def routines(*names: str) -> Iterator[tuple[int, ...]]:
    """Their addresses. Meanwhile BLAS has one thread, since how it rounds may depend on their number."""
    from threadpoolctl import threadpool_limits

    addresses = tuple(get_cython_function_address("scipy.linalg.cython_blas", name) for name in names)
    with threadpool_limits(1, "blas"):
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
