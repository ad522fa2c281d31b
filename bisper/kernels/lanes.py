"""Rows of an (n, width) float64 array as LLVM vectors, so that one pass over the graph serves several vectors.

numba does not vectorise such loops itself. LLVM lowers these generic vectors to whatever the processor has.
A width is passed as a tuple of that length, which makes it part of the kernel's type.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

CACHE_LINE = 64
LANES = CACHE_LINE // 8  # the widest rows that cost one cache miss each


def width_of(rows: np.ndarray) -> tuple[int, ...]:
    return (0,) * rows.shape[1]


def aligned_zeros(count: int, width: int) -> np.ndarray:
    """Return rows of zeros, of which none straddles two cache lines."""
    spare = np.zeros(count * width + CACHE_LINE // 8)
    start = -spare.ctypes.data % CACHE_LINE // 8
    return spare[start : start + count * width].reshape(count, width)


class Lanes(types.Type):
    def __init__(self, width: int, element: Any = types.float64) -> None:
        self.width, self.element = width, element
        super().__init__(f"Lanes({width}, {element})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, ir.VectorType(manager.lookup(lanes.element).get_value_type(), lanes.width))


def _row_pointer(context: Any, builder: Any, signature: Any, args: Any, lanes: Lanes) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    row = context.cast(builder, args[1], signature.args[1], types.intp)
    first = builder.gep(data, [builder.mul(row, row.type(lanes.width))])
    return builder.bitcast(first, context.get_value_type(lanes).as_pointer())


def broadcast(context: Any, builder: Any, value: Any, kind: Any, lanes: Lanes) -> Any:
    """Emit code that copies a number into every lane. A value that is already lanes is returned unchanged."""
    if isinstance(kind, Lanes):
        return value
    number = context.cast(builder, value, kind, lanes.element)
    vector = context.get_value_type(lanes)(ir.Undefined)
    for place in range(lanes.width):
        vector = builder.insert_element(vector, number, ir.IntType(32)(place))
    return vector


@intrinsic
def zeros(_: Any, width: Any) -> Any:
    lanes = Lanes(len(width))
    return lanes(width), lambda context, *_: context.get_value_type(lanes)(None)


@intrinsic
def load(_: Any, rows: Any, row: Any, width: Any) -> Any:
    """Load a row. One of int16 numbers is converted to float64."""
    lanes = Lanes(len(width))
    stored = Lanes(len(width), types.int16) if rows.dtype == types.int16 else lanes

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = _row_pointer(context, builder, signature, args, stored)
        loaded = builder.load(pointer, align=stored.element.bitwidth // 8, typ=context.get_value_type(stored))
        return loaded if stored == lanes else builder.sitofp(loaded, context.get_value_type(lanes))

    return lanes(rows, row, width), generate


@intrinsic
def store(_: Any, rows: Any, row: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _row_pointer(context, builder, signature, args, value), align=8)

    return types.void(rows, row, value), generate


@intrinsic
def pair(_: Any, first: Any, second: Any) -> Any:
    lanes = Lanes(2)

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        both = broadcast(context, builder, args[0], types.float64, lanes)
        return builder.insert_element(both, args[1], ir.IntType(32)(1))

    return lanes(types.float64, types.float64), generate


@intrinsic
def magnitude(_: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        size = lanes.element.bitwidth
        bits = ir.VectorType(ir.IntType(size), lanes.width)
        unsigned = builder.and_(builder.bitcast(args[0], bits), bits([(1 << size - 1) - 1] * lanes.width))
        return builder.bitcast(unsigned, args[0].type)

    return lanes(lanes), generate


def _define(operators: tuple[Any, ...], instruction: str) -> None:
    """Teach numba an operator with lanes on its left, and lanes or a number on its right."""

    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
            return getattr(builder, instruction)(args[0], broadcast(context, builder, args[1], right, left))

        return left(left, right), generate

    def choose(left, right):  # type: ignore[no-untyped-def]  # numba wants the lambda's very signature
        return (lambda left, right: apply(left, right)) if isinstance(left, Lanes) else None

    for symbol in operators:
        overload(symbol, jit_options={"forceinline": True})(choose)


_define((operator.add, operator.iadd), "fadd")
_define((operator.sub,), "fsub")
_define((operator.mul,), "fmul")
