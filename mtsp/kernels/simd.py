"""Four floats that a kernel adds, subtracts or compares in one instruction, where the processor has one.

numba vectorises no loop that reads a matrix at scattered places. Each lane rounds as a lone float does.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

LANES = 4
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(32)


class _Vector(types.Type):
    """numba's name for the vector."""


_TYPE = _Vector("lanes")
register_model(_Vector)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


@intrinsic
def vector(_typing: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = _VECTOR(ir.Undefined)
        for lane, value in enumerate(values):
            vector = builder.insert_element(vector, value, _INDEX(lane))
        return vector

    return _TYPE(*[types.float64] * LANES), generate


@intrinsic
def pushed(_typing: Any, value: Any, vector: Any) -> Any:
    """`value`, and then all lanes of `vector` but the last."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value, vector = arguments
        moved = builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, LANES)([0, *range(LANES - 1)]))
        return builder.insert_element(moved, value, _INDEX(0))

    return _TYPE(types.float64, _TYPE), generate


@intrinsic
def bits_below(_typing: Any, vector: Any, limits: Any) -> Any:
    """A bit for each lane that is below its limit."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered("<", *arguments), ir.IntType(LANES))
        return builder.zext(bits, ir.IntType(64))

    return types.int64(_TYPE, _TYPE), generate


def _define(symbol: Any, instruction: str) -> None:
    @intrinsic
    def apply(_typing: Any, a: Any, b: Any) -> Any:
        return _TYPE(a, b), lambda context, builder, signature, both: getattr(builder, instruction)(*both)

    @overload(symbol, inline="always")
    def for_lanes(a: Any, b: Any) -> Any:
        def applied(a: Any, b: Any) -> Any:
            return apply(a, b)

        return applied if a == b == _TYPE else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
