"""Eight doubles as one Numba value, so that loops across boxes are vector code by construction.

LLVM maps the type onto whatever the processor has (AVX-512, AVX2, NEON). Operators and the
functions here accept lanes and plain numbers alike, and follow IEEE 754 lane by lane.
"""

from __future__ import annotations

import operator
import platform
from collections.abc import Callable
from typing import Any, TypeAlias

from numba import config, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from .compiler.internals import cgutils, ir

WIDTH = 8
Lanes: TypeAlias = Any
Mask: TypeAlias = Any

_IS_BARE_X86 = platform.machine() == "x86_64" and config.CPU_NAME in ("generic", "x86-64")
_DOUBLE = ir.DoubleType()
_INDEX = ir.IntType(32)
_VECTOR = ir.VectorType(_DOUBLE, WIDTH)
_BITS = ir.VectorType(ir.IntType(64), WIDTH)


class LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


class MaskType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="LaneMask")


LANES, MASK = LanesType(), MaskType()
register_model(LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))
register_model(MaskType)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, ir.VectorType(ir.IntType(1), WIDTH))
)


def _common(*kinds: Any) -> Any:
    return LANES if LANES in kinds else types.float64


def _convert(context: Any, builder: Any, value: Any, kind: Any, target: Any) -> Any:
    if kind in (LANES, MASK, types.boolean):
        return value
    value = context.cast(builder, value, kind, types.float64)
    if target != LANES:
        return value
    single = builder.insert_element(ir.Constant(_VECTOR, ir.Undefined), value, _INDEX(0))
    return builder.shuffle_vector(single, single, ir.Constant(ir.VectorType(_INDEX, WIDTH), None))


def _lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Code generation that first brings all numeric operands to one type."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        target = _common(signature.return_type, *signature.args)
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_convert(context, builder, v, k, target) for v, k in pairs))

    return lower


def _binary(function: Any, operand: Any, result: Any, emit: Callable[..., Any]) -> None:
    def typer(a: Any, b: Any) -> Any:
        return result if operand in (a, b) else None

    type_callable(function)(lambda _context: typer)
    kind = type(operand)
    for kinds in ((kind, kind), (kind, types.Number), (types.Number, kind)):
        lower_builtin(function, *kinds)(_lowering(emit))


def _unary(function: Any, kind: Any, emit: Callable[..., Any]) -> None:
    type_callable(function)(lambda _context: lambda a: kind if a == kind else None)
    lower_builtin(function, type(kind))(_lowering(emit))


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *values: Any) -> Any:
        kind = values[0].type
        full_name = f"llvm.{name}.{f'v{WIDTH}f64' if kind == _VECTOR else 'f64'}"
        prototype = ir.FunctionType(kind, [kind] * len(values))
        callee = cgutils.get_or_insert_function(builder.module, prototype, full_name)
        return builder.call(callee, values)

    return emit


def _compare(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


def _pick(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(symbol, a, b), a, b)


_binary(operator.add, LANES, LANES, ir.IRBuilder.fadd)
_binary(operator.sub, LANES, LANES, ir.IRBuilder.fsub)
_binary(operator.mul, LANES, LANES, ir.IRBuilder.fmul)
_binary(operator.truediv, LANES, LANES, ir.IRBuilder.fdiv)
_binary(operator.lt, LANES, MASK, _compare("<"))
_binary(operator.le, LANES, MASK, _compare("<="))
_binary(operator.gt, LANES, MASK, _compare(">"))
_binary(operator.ge, LANES, MASK, _compare(">="))
_binary(operator.and_, MASK, MASK, ir.IRBuilder.and_)
_binary(operator.or_, MASK, MASK, ir.IRBuilder.or_)
_unary(operator.neg, LANES, ir.IRBuilder.fneg)
_unary(abs, LANES, _llvm("fabs"))
_unary(operator.invert, MASK, ir.IRBuilder.not_)


def _of_one(emit: Callable[..., Any]) -> Any:
    return intrinsic(lambda _typing, a: (_common(a)(a), _lowering(emit)))


def _of_two(emit: Callable[..., Any]) -> Any:
    return intrinsic(lambda _typing, a, b: (_common(a, b)(a, b), _lowering(emit)))


def _whole(number: int) -> Any:
    return ir.Constant(_BITS, [number] * WIDTH)


def _power_of_two(builder: Any, k: Any) -> Any:
    """Adding 2**52 leaves a small whole number in a double's last bits, exactly."""
    biased = builder.bitcast(builder.fadd(k, ir.Constant(_VECTOR, [2.0**52 + 1023] * WIDTH)), _BITS)
    return builder.bitcast(builder.shl(biased, _whole(52)), _VECTOR)


def _binary_exponent(builder: Any, x: Any) -> Any:
    biased = builder.or_(builder.lshr(builder.bitcast(x, _BITS), _whole(52)), _whole(1075 << 52))
    return builder.fsub(
        builder.bitcast(biased, _VECTOR), ir.Constant(_VECTOR, [2.0**52 + 1023] * WIDTH)
    )


def _floor(builder: Any, x: Any) -> Any:
    """Without SSE4.1, LLVM would call the C library for each lane.

    From 2**52 on every double is whole, so going there and back gives a whole neighbour of x.
    """
    if not _IS_BARE_X86 or x.type != _VECTOR:
        return _llvm("floor")(builder, x)
    far, one = (ir.Constant(_VECTOR, [number] * WIDTH) for number in (2.0**52, 1.0))
    shift = _llvm("copysign")(builder, far, x)
    near = builder.fsub(builder.fadd(x, shift), shift)
    below = builder.select(builder.fcmp_ordered(">", near, x), builder.fsub(near, one), near)
    return builder.select(builder.fcmp_ordered("<", _llvm("fabs")(builder, x), far), below, x)


sqrt, floor = _of_one(_llvm("sqrt")), _of_one(_floor)
ceil = _of_one(lambda builder, x: builder.fneg(_floor(builder, builder.fneg(x))))
# For lanes of whole k within ±1022, and of positive normal x.
power_of_two, binary_exponent = _of_one(_power_of_two), _of_one(_binary_exponent)
# Both give their second argument if either is NaN.
lesser, greater = _of_two(_pick("<")), _of_two(_pick(">"))


@intrinsic
def multiply_add(_typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a*b + c, rounded once or twice as the processor prefers."""
    return _common(a, b, c)(a, b, c), _lowering(_llvm("fmuladd"))


@intrinsic
def where(_typing: Any, mask: Any, a: Any, b: Any) -> Any:
    result = LANES if mask == MASK else _common(a, b)
    return result(mask, a, b), _lowering(ir.IRBuilder.select)


@intrinsic
def splat(_typing: Any, a: Any) -> Any:
    return LANES(a), _lowering(lambda _builder, value: value)


@intrinsic
def lane_numbers(_typing: Any) -> Any:
    return LANES(), lambda *_: ir.Constant(_VECTOR, [float(lane) for lane in range(WIDTH)])


@intrinsic
def count_true(_typing: Any, mask: Any) -> Any:
    def emit(builder: Any, value: Any) -> Any:
        bits = builder.bitcast(value, ir.IntType(WIDTH))
        return builder.ctpop(builder.zext(bits, ir.IntType(64)))

    return types.int64(mask), _lowering(emit)


@intrinsic
def as_bits(_typing: Any, mask: Any) -> Any:
    """Lane k as bit k of a number."""

    def emit(builder: Any, value: Any) -> Any:
        return builder.zext(builder.bitcast(value, ir.IntType(WIDTH)), ir.IntType(64))

    return types.int64(mask), _lowering(emit)


def _reduction(combine: Callable[..., Any]) -> Any:
    def emit(builder: Any, value: Any) -> Any:
        for distance in (WIDTH >> halvings for halvings in range(1, WIDTH.bit_length())):
            partners = [lane ^ distance for lane in range(WIDTH)]
            order = ir.Constant(ir.VectorType(_INDEX, WIDTH), partners)
            value = combine(builder, value, builder.shuffle_vector(value, value, order))
        return builder.extract_element(value, _INDEX(0))

    return intrinsic(lambda _typing, a: (types.float64(a), _lowering(emit)))


least, greatest, total = map(_reduction, (_pick("<"), _pick(">"), ir.IRBuilder.fadd))


def address(context: Any, builder: Any, kind: Any, array: Any, offset: Any) -> Any:
    """Emit a pointer to the lanes at a flat offset of a contiguous array."""
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [offset]), _VECTOR.as_pointer())


@intrinsic
def load(_typing: Any, array: Any, offset: Any) -> Any:
    """The lanes at a flat offset of a contiguous array, which must be padded to hold them."""

    def lower(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.load(address(context, builder, array, *values), align=8)

    return LANES(array, types.int64), lower


@intrinsic
def store(_typing: Any, array: Any, offset: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        builder.store(values[2], address(context, builder, array, *values[:2]), align=8)
        return context.get_dummy_value()

    return types.none(array, types.int64, LANES), lower


@intrinsic
def matrix(_typing: Any, array: Any, offset: Any, rows: Any, length: Any) -> Any:
    """A view of part of a contiguous array, without the checks and the call that reshape costs."""
    result = types.Array(types.float64, 2, "C")

    def lower(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        view, item = context.make_array(result)(context, builder), values[1].type(8)
        start, strides = builder.gep(data, [values[1]]), [builder.mul(values[3], item), item]
        context.populate_array(
            view, data=start, shape=list(values[2:]), strides=strides, itemsize=item, meminfo=None
        )
        return view._getvalue()

    return result(array, types.int64, types.int64, types.int64), lower


def padded(count: int) -> int:
    """The length of a row for `count` boxes: whole lanes, and an odd number of cache lines."""
    return (-(-count // WIDTH) | 1) * WIDTH
