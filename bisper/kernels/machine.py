"""Processor operations that numba does not offer. All are portable LLVM."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

# Signed indices cost a check for negative values, and numba turns uint64 + int64 into a float.
ZERO, ONE, TWO, THREE, FOUR = (np.uint64(number) for number in range(5))

# Twice the relative error of one operation. The spare half covers the second-order terms of error bounds.
ROUNDOFF = 2.0**-52


@intrinsic
def product_128(_: Any, left: Any, right: Any) -> Any:
    """Return the high and the low 64 bits of a 128-bit product."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        int128, int64 = ir.IntType(128), ir.IntType(64)
        product = builder.mul(builder.zext(args[0], int128), builder.zext(args[1], int128))
        halves = builder.trunc(builder.lshr(product, int128(64)), int64), builder.trunc(product, int64)
        return context.make_tuple(builder, signature.return_type, halves)

    return types.UniTuple(types.uint64, 2)(types.uint64, types.uint64), generate


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start to bring array[index] into the cache."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> None:
        data = context.make_array(array)(context, builder, args[0]).data
        address = builder.bitcast(builder.gep(data, [args[1]]), cgutils.voidptr_t)
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, word(0), word(3), word(1)])

    return types.void(array, types.uint64), generate


@intrinsic
def is_minus_zero(_: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        bits = ir.IntType(64)
        return builder.icmp_unsigned("==", builder.bitcast(args[0], bits), bits(1 << 63))

    return types.boolean(types.float64), generate


@intrinsic
def unlikely(_: Any, condition: Any) -> Any:
    """Return the condition, with a hint to keep the code that it guards out of the loop's straight path."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        bit = ir.IntType(1)
        expect = cgutils.get_or_insert_function(builder.module, ir.FunctionType(bit, [bit, bit]), "llvm.expect.i1")
        return builder.call(expect, [args[0], bit(0)])

    return types.boolean(types.boolean), generate
