"""A few numbers that compiled code fetches, holds in vector registers, and adds as one.

Numba vectorises long loops, but not a sum of short rows that are picked by a list of links.
These functions exist only in compiled code. Its cache does not notice a change in this file.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

# A width is the length of a tuple, so that the compiler knows it.
Width = tuple[int, ...]
NARROW, WIDE = (0,) * 4, (0,) * 16


class _Lanes(types.Type):
    def __init__(self, count: int) -> None:
        super().__init__(f"Lanes({count})")
        self.vector = ir.VectorType(ir.DoubleType(), count)


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        super().__init__(manager, lanes, lanes.vector)


@intrinsic
def zeros(typing: Any, width: Any) -> Any:
    lanes = _Lanes(len(width))
    return lanes(width), lambda *_: lanes.vector(None)


@intrinsic
def load(typing: Any, table: Any, row: Any, width: Any) -> Any:
    """A row of a contiguous table, which must have `width` columns."""
    lanes = _Lanes(len(width))

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_place(context, builder, signature, values, lanes), align=8)

    return (lanes(table, row, width), code) if _is_table(table) else None


@intrinsic
def store(typing: Any, table: Any, row: Any, lanes: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _place(context, builder, signature, values, lanes), align=8)

    return (types.void(table, row, lanes), code) if _is_table(table) else None


@intrinsic
def prefetch(typing: Any, table: Any, place: Any) -> Any:
    """Ask the memory for an entry of a flat array. A place beyond its end does no harm."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> None:
        first = context.make_array(signature.args[0])(context, builder, values[0]).data
        address = builder.bitcast(builder.gep(first, [values[1]]), ir.IntType(8).as_pointer())
        flag = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address.type, flag, flag, flag])
        fetch = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind)
        builder.call(fetch, [address, flag(0), flag(3), flag(1)])  # to read, keep, and as data

    return types.void(table, place), code


def _is_table(table: Any) -> bool:
    return table.dtype == types.float64 and table.layout == "C"


def _place(context: Any, builder: Any, signature: Any, values: Any, lanes: _Lanes) -> Any:
    first = context.make_array(signature.args[0])(context, builder, values[0]).data
    row = context.cast(builder, values[1], signature.args[1], types.intp)
    start = builder.gep(first, [builder.mul(row, row.type(lanes.vector.count))])
    return builder.bitcast(start, lanes.vector.as_pointer())


def _define(operation: Callable[[Any, Any], Any], instruction: str) -> None:
    """Between lanes, or between lanes and one number."""

    @intrinsic
    def apply(typing: Any, left: Any, right: Any) -> Any:
        lanes = left if isinstance(left, _Lanes) else right

        def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            both = (each if each.type == lanes.vector else spread(builder, each) for each in values)
            return getattr(builder, instruction)(*both, flags=["contract"])

        def spread(builder: Any, number: Any) -> Any:
            index = ir.IntType(32)
            one = builder.insert_element(lanes.vector(None), number, index(0))
            return builder.shuffle_vector(one, one, ir.VectorType(index, lanes.vector.count)(None))

        return lanes(*(each if each == lanes else types.float64 for each in (left, right))), code

    @overload(operation)
    def _(left, right):  # type: ignore[no-untyped-def]  # Numba compares the two signatures
        if isinstance(left, _Lanes) or isinstance(right, _Lanes):
            return lambda left, right: apply(left, right)
        return None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
