"""Short vectors of doubles for Numba kernels.

They are LLVM's portable vectors, which it maps to AVX-512, AVX2 or NEON. Numba's cache does not
notice changes to this file: after one, delete `__pycache__`.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core.cgutils import get_or_insert_function
from numba.core.datamodel import models
from numba.extending import lower_builtin, register_model, type_callable

from siqe.simulator.machine import LANES

_INT = ir.IntType(32)
#: Numba drops an intrinsic's first argument, which its annotations do not say.
_intrinsic: Any = extending.intrinsic


class Vector(types.Type):
    """The Numba type of `width` doubles. Vectors add, subtract and multiply lane by lane."""

    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"Vector({width})")


@register_model(Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, ir.VectorType(ir.DoubleType(), vector.width))


def _shuffle(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INT, len(lanes))(lanes))


def _spread(builder: Any, scalar: Any, width: int) -> Any:
    first = builder.insert_element(ir.VectorType(scalar.type, width)(ir.Undefined), scalar, _INT(0))
    return _shuffle(builder, first, [0] * width)


def _arithmetic(function: Any, instruction: str) -> None:
    @type_callable(function)
    def typing(_: Any) -> Any:
        return lambda a, b: b if isinstance(b, Vector) and a in (b, types.float64) else None

    @lower_builtin(function, Vector, Vector)
    @lower_builtin(function, types.float64, Vector)
    def lowering(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        a, b = arguments
        if a.type != b.type:
            a = _spread(builder, a, b.type.count)
        return getattr(builder, instruction)(a, b, flags=("contract",))


_arithmetic(operator.add, "fadd")
_arithmetic(operator.sub, "fsub")
_arithmetic(operator.mul, "fmul")


def _address(context: Any, builder: Any, signature: Any, arguments: Any, vector: Vector) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    index = context.cast(builder, arguments[1], signature.args[1], types.int64)
    first = builder.gep(data, [builder.mul(index, index.type(vector.width))])
    return builder.bitcast(first, context.get_value_type(vector).as_pointer())


def _loader(vector: Vector) -> Any:
    @_intrinsic
    def load(_: Any, array: Any, index: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            address = _address(context, builder, signature, arguments, vector)
            return builder.load(address, align=8, typ=context.get_value_type(vector))

        return vector(array, index), build

    return load


#: `load(array, k)` is the k-th run of LANES doubles in a C-ordered array, and `load_two` of two.
load, load_two = _loader(Vector(LANES)), _loader(Vector(2))


@_intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    """The inverse of `load` and `load_two`."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments, vector)
        builder.store(arguments[2], address, align=8)

    return types.void(array, index, vector), build


@_intrinsic
def flip(_: Any, vector: Any, x: Any) -> Any:
    """The vector whose lane k is lane k ⊕ x of the given one."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value, mask = arguments
        if vector.width == 8 and "+avx512f" in context.codegen().magic_tuple()[2]:
            lanes = ir.VectorType(mask.type, 8)(list(range(8)))
            order = builder.xor(lanes, _spread(builder, mask, 8))
            kind = ir.FunctionType(value.type, [value.type, order.type])
            name = "llvm.x86.avx512.permvar.df.512"
            return builder.call(get_or_insert_function(builder.module, kind, name), [value, order])
        for level in range(vector.width.bit_length() - 1):
            flipped = _shuffle(builder, value, [k ^ (1 << level) for k in range(vector.width)])
            chosen = builder.trunc(builder.lshr(mask, mask.type(level)), ir.IntType(1))
            value = builder.select(chosen, flipped, value)
        return value

    return vector(vector, types.int64), build


@_intrinsic
def negated(_: Any, vector: Any, odd: Any) -> Any:
    """The vector times (−1)^`odd`, for `odd` 0 or 1, without using the multiplier."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value, bit = arguments
        signs = _spread(builder, builder.shl(bit, bit.type(63)), vector.width)
        return builder.bitcast(builder.xor(builder.bitcast(value, signs.type), signs), value.type)

    return vector(vector, types.uint64), build


@_intrinsic
def lane(_: Any, vector: Any, index: Any) -> Any:
    """One element."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.extract_element(*arguments)

    return types.float64(vector, types.int64), build


@_intrinsic
def parity(_: Any, word: Any) -> Any:
    """Whether an odd number of bits is set, as 0 or 1."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.and_(builder.ctpop(arguments[0]), arguments[0].type(1))

    return types.uint64(types.int64), build


@_intrinsic
def turn(_: Any, angle: Any) -> Any:
    """The cosine and sine, exact at the doubles nearest to ±π/2 and ±π."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        double = ir.DoubleType()

        def call(name: str, value: Any) -> Any:
            return builder.call(builder.module.declare_intrinsic(name, [double]), [value])

        large = builder.fcmp_ordered(">", call("llvm.fabs", arguments[0]), double(1))
        floor = builder.select(large, double(1.3e-16), double(0))
        parts = []
        for name in ("llvm.cos", "llvm.sin"):
            part = call(name, arguments[0])
            small = builder.fcmp_ordered("<", call("llvm.fabs", part), floor)
            parts.append(builder.select(small, double(0), part))
        return context.make_tuple(builder, signature.return_type, parts)

    return types.UniTuple(types.float64, 2)(types.float64), build
