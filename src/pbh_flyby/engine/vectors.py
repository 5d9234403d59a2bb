"""A Numba type that keeps the twelve values of a quantity, one for each node, in vector registers.

The five short functions at the top define the operations in plain NumPy. The operators +, −, × and
/ act on each element, as they do on arrays. The rest of this file tells Numba how to compile the
same operations into vector instructions.

This module exists only for speed, and the measured gain is a factor of 1.2 to 1.4. Numba's own
arrays would pass through memory, and its loops over so few values spend more time on checks than on
arithmetic.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typeconv.castgraph import Conversion
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, lower_cast, models, register_model

from pbh_flyby.arrays import Floats

# The number of Gauss nodes in one step
NODES = 12
Vector = Floats


def load(row: Floats) -> Vector:
    """Return the first twelve numbers of a contiguous row as a vector."""
    return row[:NODES].copy()


def store(row: Floats, values: Vector) -> None:
    row[:NODES] = values


def same(value: float) -> Vector:
    """Return a vector of twelve copies of one number."""
    return np.full(NODES, value)


def root(values: Vector) -> Vector:
    return np.sqrt(values)


def lesser(one: Vector, other: Vector) -> Vector:
    return np.where(one < other, one, other)


class _VectorType(types.Type):
    def can_convert_from(self, _: Any, other: types.Type) -> Conversion | None:
        """Allow a number to be used as a vector in which every element is that number."""
        return Conversion.safe if isinstance(other, types.Float | types.Integer) else None


_VECTOR, _ROW = _VectorType("vector"), types.float64[::1]
# A vector is stored as three parts of four numbers, because LLVM wants a power of two.
_PART = ir.VectorType(ir.DoubleType(), 4)
_PARTS = ir.ArrayType(_PART, NODES // _PART.count)
register_model(_VectorType)(lambda models_, kind: models.PrimitiveModel(models_, kind, _PARTS))


def _define(function: Callable[..., Any], signature: Any, code: Callable[..., Any]) -> None:
    """Tell Numba to compile calls of `function` that match `signature` by calling `code`.

    `code` takes Numba's context, LLVM's builder and the arguments of the call, and emits the
    instructions. An operator is affected only when one of its operands is a vector.
    """

    class Typing(AbstractTemplate):
        def generic(self, given: tuple[types.Type, ...], _: Any) -> Any:
            is_ours = function.__module__ == __name__ or _VECTOR in given
            fits = is_ours and all(map(self.context.can_convert, given, signature.args))
            return signature if fits else None

    infer_global(function)(Typing)
    lower_builtin(function, *signature.args)(
        lambda context, builder, _, arguments: code(context, builder, *arguments)
    )


def _part_by_part(code: Callable[..., Any]) -> Callable[..., Any]:
    """Return a code generator for whole vectors that applies `code` to each of their parts."""

    def whole(_: Any, builder: Any, *vectors: Any) -> Any:
        parts = zip(*(cgutils.unpack_tuple(builder, each) for each in vectors), strict=True)
        return cgutils.pack_array(builder, [code(builder, *each) for each in parts])

    return whole


def _address(context: Any, builder: Any, row: Any) -> Any:
    data = context.make_array(_ROW)(context, builder, row).data
    return builder.bitcast(data, _PARTS.as_pointer())


def _load(context: Any, builder: Any, row: Any) -> Any:
    return builder.load(_address(context, builder, row), align=8)


def _store(context: Any, builder: Any, row: Any, values: Any) -> Any:
    builder.store(values, _address(context, builder, row), align=8)
    return context.get_dummy_value()


def _same(_: Any, builder: Any, value: Any) -> Any:
    part = _PART(ir.Undefined)
    for place in range(_PART.count):
        part = builder.insert_element(part, value, cgutils.int32_t(place))
    return cgutils.pack_array(builder, [part] * _PARTS.count)


def _root(builder: Any, part: Any) -> Any:
    kind = ir.FunctionType(_PART, [_PART])
    sqrt = cgutils.get_or_insert_function(builder.module, kind, "llvm.sqrt.v4f64")
    return builder.call(sqrt, [part])


def _lesser(builder: Any, one: Any, other: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", one, other), one, other)


def _from_number(context: Any, builder: Any, kind: Any, _: Any, value: Any) -> Any:
    return _same(context, builder, context.cast(builder, value, kind, types.float64))


lower_cast(types.Number, _VectorType)(_from_number)
_define(load, _VECTOR(_ROW.copy(readonly=True)), _load)
_define(store, types.none(_ROW, _VECTOR), _store)
_define(same, _VECTOR(types.float64), _same)
_define(root, _VECTOR(_VECTOR), _part_by_part(_root))
for _function, _code in {
    lesser: _lesser,
    operator.add: ir.IRBuilder.fadd,
    operator.sub: ir.IRBuilder.fsub,
    operator.mul: ir.IRBuilder.fmul,
    operator.truediv: ir.IRBuilder.fdiv,
}.items():
    _define(_function, _VECTOR(_VECTOR, _VECTOR), _part_by_part(_code))
