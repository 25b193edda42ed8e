"""A few numbers that compiled code fetches, holds in vector registers, and adds as one.

Numba vectorises long loops, but not a sum of short rows that are picked by a list of links.
Here each of those numbers is a lane, and a table is a contiguous array with a column for each lane.
`zeros`, `load` and `store` can be called only from compiled code, without their first argument,
and lanes take +, −, * and / with other lanes or with one number.

A function marked `@intrinsic` is given the Numba types of its arguments. It returns its signature
and a function that writes its LLVM code, and its docstring says what that code does. Numba's cache
does not notice a change in this file.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

# A number of lanes is passed as a tuple of that length, which is known when compiling.
Width = tuple[int, ...]
# Four lanes fill one vector register of most processors.
NARROW = (0,) * 4
# Sixteen lanes fill four vector registers, whose additions can overlap.
WIDE = (0,) * 16


class _Lanes(types.Type):
    """Numba's type for `count` numbers that are held as one vector."""

    def __init__(self, count: int) -> None:
        super().__init__(f"Lanes({count})")
        self.vector = ir.VectorType(ir.DoubleType(), count)


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    """The rule by which Numba represents lanes in LLVM."""

    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        super().__init__(manager, lanes, lanes.vector)


@intrinsic
def zeros(typing: Any, width: Any) -> Any:
    """Return lanes that are all zero."""
    lanes = _Lanes(len(width))
    return lanes(width), lambda *_: lanes.vector(None)


@intrinsic
def load(typing: Any, table: Any, row: Any, width: Any) -> Any:
    """Return a row of a table as lanes. The table must have as many columns as `width` says."""
    lanes = _Lanes(len(width))

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_row_address(context, builder, signature, values, lanes), align=8)

    return (lanes(table, row, width), code) if _is_table(table) else None


@intrinsic
def store(typing: Any, table: Any, row: Any, lanes: Any) -> Any:
    """Write lanes into a row of a table, which must have a column for each."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _row_address(context, builder, signature, values, lanes), align=8)

    return (types.void(table, row, lanes), code) if _is_table(table) else None


def _is_table(table: Any) -> bool:
    return table.dtype == types.float64 and table.layout == "C"


def _row_address(context: Any, builder: Any, signature: Any, values: Any, lanes: _Lanes) -> Any:
    """Write the code for a pointer to a row, from the first two arguments of `load` or `store`."""
    first = context.make_array(signature.args[0])(context, builder, values[0]).data
    row = context.cast(builder, values[1], signature.args[1], types.intp)
    start = builder.gep(first, [builder.mul(row, row.type(lanes.vector.count))])
    return builder.bitcast(start, lanes.vector.as_pointer())


def _define(operation: Callable[[Any, Any], Any], instruction: str) -> None:
    """Overload an operator for lanes with lanes or with one number, as an LLVM `instruction`."""

    @intrinsic
    def apply(typing: Any, left: Any, right: Any) -> Any:
        lanes = left if isinstance(left, _Lanes) else right

        def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            both = (each if each.type == lanes.vector else spread(builder, each) for each in values)
            return getattr(builder, instruction)(*both, flags=["contract"])

        def spread(builder: Any, number: Any) -> Any:
            """Write the code that copies one number into every lane."""
            index = ir.IntType(32)
            in_first_lane = builder.insert_element(lanes.vector(None), number, index(0))
            # A shuffle mask of zeros, which fills every lane from lane 0.
            all_from_first = ir.VectorType(index, lanes.vector.count)(None)
            return builder.shuffle_vector(in_first_lane, in_first_lane, all_from_first)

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
