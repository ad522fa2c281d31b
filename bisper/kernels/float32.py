"""SIMD vectors of float32 numbers. Widths and operators are those of `lanes.py`."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from bisper.kernels.lanes import Lanes, broadcast

FLOAT32_ROUNDOFF = 2.0**-24


def _pointer(context: Any, builder: Any, signature: Any, args: Any, lanes: Lanes) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    first = builder.gep(data, [context.cast(builder, args[1], signature.args[1], types.intp)])
    return builder.bitcast(first, context.get_value_type(lanes).as_pointer())


@intrinsic
def zeros_float32(_: Any, width: Any) -> Any:
    lanes = Lanes(len(width), types.float32)
    return lanes(width), lambda context, *_: context.get_value_type(lanes)(None)


@intrinsic
def load_float32(_: Any, array: Any, first: Any, width: Any) -> Any:
    """Load a vector. `first` counts numbers from the start of the array, whatever its shape."""
    lanes = Lanes(len(width), types.float32)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = _pointer(context, builder, signature, args, lanes)
        return builder.load(pointer, align=4, typ=context.get_value_type(lanes))

    return (lanes(array, first, width), generate) if array.dtype == types.float32 else None


@intrinsic
def store_float32(_: Any, array: Any, first: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _pointer(context, builder, signature, args, lanes), align=4)

    return (types.void(array, first, lanes), generate) if array.dtype == lanes.element else None


@intrinsic
def multiply_add(_: Any, total: Any, lanes: Any, factor: Any) -> Any:
    """Return total + lanes * factor, as a fused multiply-add where the processor has one."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        kind = ir.FunctionType(args[0].type, [args[0].type] * 3)
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{total.width}f32")
        return builder.call(function, [args[1], broadcast(context, builder, args[2], factor, total), args[0]])

    return total(total, lanes, factor), generate


@intrinsic
def lane_sum(_: Any, lanes: Any) -> Any:
    """Sum the lanes by repeated halving, so the width must be a power of two."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        vector, word = args[0], ir.IntType(32)
        while (half := vector.type.count // 2) > 0:
            places = [ir.VectorType(word, half)(list(range(first, first + half))) for first in (0, half)]
            vector = builder.fadd(*(builder.shuffle_vector(vector, vector, side) for side in places))
        return builder.extract_element(vector, word(0))

    return lanes.element(lanes), generate


@intrinsic
def lanes_above(_: Any, lanes: Any, limits: Any) -> Any:
    """Return a bit mask of the lanes that pass their limits, with the first lane in the lowest bit."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(">", *args), ir.IntType(lanes.width))
        return builder.zext(bits, ir.IntType(64))

    return types.uint64(lanes, limits), generate


@intrinsic
def lowest_bit(_: Any, bits: Any) -> Any:
    return types.uint64(types.uint64), lambda _, builder, __, args: builder.cttz(args[0], ir.IntType(1)(1))
