"""The one kernel that runs every tape, so that a new model needs no compilation.

Boxes are stored state by state: row 2j of a matrix holds the lower bounds of state j, row
2j + 1 the upper ones. A register holds one interval for each box of a chunk, lower and upper
lanes in turn. A value that all boxes share is computed once, in a register's first lanes.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic

from .compiler.calls import call_at
from .compiler.internals import cgutils, ir
from .compiler.jit import Floats, Ints, kernel
from .compiler.references import reference
from .lanes import LANES, WIDTH, count_true, lane_numbers, load, splat, store, where
from .operations import arithmetic, centres, exponential, fused, inverse, pieces, trigonometry
from .rounding import INF

CHUNK = 128  # boxes per pass over a tape, so that the live registers stay in the L1 cache
_PAIR = 2 * WIDTH
REGISTER = 2 * CHUNK + _PAIR

OPERATIONS: tuple[Callable[..., Any], ...] = (
    *(arithmetic.add, arithmetic.subtract, arithmetic.negate, arithmetic.multiply),
    *(arithmetic.scale, arithmetic.divide, arithmetic.absolute, arithmetic.square),
    *(arithmetic.sqrt, arithmetic.minimum, arithmetic.hypot, arithmetic.step),
    *(arithmetic.direction, exponential.exp, exponential.log, exponential.tanh),
    *(exponential.tan, exponential.odd_power, exponential.odd_root, exponential.either_sign),
    *(trigonometry.sin, trigonometry.cos, trigonometry.bearing, trigonometry.atan2),
    *(trigonometry.jump, inverse.modulo, inverse.of_absolute, inverse.of_sqrt, inverse.of_log),
    *(inverse.of_minimum, inverse.of_cos, inverse.of_sin, inverse.of_bearing_y),
    *(inverse.of_bearing_x, centres.midpoint, centres.lowest_point, centres.highest_point),
    *(centres.envelope, centres.if_bounded, centres.offset, centres.spread),
    *(arithmetic.sqrt_of_point, exponential.below_zero, exponential.above_zero),
    *(pieces.hull, pieces.lower_end, pieces.upper_end, pieces.slope_for, pieces.between),
    *(pieces.provided, pieces.less_product),
    *(pieces.join_if, pieces.choose, pieces.spike, inverse.intersect, inverse.acos),
    *(inverse.of_acos, inverse.of_factor, pieces.lower_half, pieces.upper_half),
    *dict.fromkeys(fused.FUSED.values()),
)
# An opcode is an index into OPERATIONS, or one of these.
# SKIP passes over TARGET instructions if the widths of its operand have a finite sum.
# CALL runs an `External`. The next line holds its address, its data's address and its option.
SCALAR, LOAD, STORE, MEET, FLAG, SKIP, CALL = -1, -2, -3, -4, -5, -6, -7
# The columns of a tape. A stride is _PAIR for a value that differs between boxes, else 0.
OPCODE, TARGET, A, B, C, STRIDE, STRIDE_A, STRIDE_B, STRIDE_C = range(9)
VARYING = _PAIR
_LOOP_ARGUMENTS = types.CPointer(types.float64), types.CPointer(types.int64), types.int64


class Machine(NamedTuple):
    code: Ints
    scalars: Floats  # the intervals that SCALAR reads, one per row
    registers: Floats
    alive: Floats  # per box; MEET writes 0 where it finds nothing, and FLAG doubles it
    runner: int = 0  # the address of `run_once`, for `runner.py`


class External(NamedTuple):
    """An operation with data of its own, compiled apart. `regions/external.py` makes them."""

    address: int
    data: Floats
    option: int


def aligned_zeros(size: int) -> Floats:
    return aligned(np.zeros, size)


def aligned(make: Callable[[int], Floats], size: int) -> Floats:
    """An array that starts on a cache line."""
    block = make(size + WIDTH)
    start = -block.ctypes.data // block.itemsize % WIDTH
    return block[start : start + size]


def _loop_of(context: Any, module: Any, operation: Callable[..., Any]) -> Any:
    """Emit a function that applies an operation to blocks of lanes, as a line of a tape says.

    As a function of its own, it keeps its constants in the processor's registers.
    """
    interval, convention = types.UniTuple(LANES, 2), context.call_conv
    prototype = convention.get_function_type(types.none, _LOOP_ARGUMENTS)
    name = f"loop_of_{operation.__name__}"  # a bare `sqrt` or `sin` would be the C library's name
    function = ir.Function(module, prototype, module.get_unique_name(name))
    function.linkage = "internal"
    function.attributes.add("noinline")
    builder = ir.IRBuilder(function.append_basic_block())
    registers, line, count = convention.get_arguments(function)
    fields = [builder.load(builder.gep(line, [count.type(at)])) for at in range(STRIDE_C + 1)]
    fields[STRIDE], arity = count.type(_PAIR), operation.__code__.co_argcount
    callee = context.typing_context.resolve_value_type(operation)
    signature = callee.get_call_type(context.typing_context, (interval,) * arity, {})

    def pointers(operand: int, block: Any) -> list[Any]:
        offset = builder.add(fields[TARGET + operand], builder.mul(fields[STRIDE + operand], block))
        lanes = context.get_value_type(LANES).as_pointer()
        first = builder.bitcast(builder.gep(registers, [offset]), lanes)
        return [first, builder.gep(first, [block.type(1)])]

    with cgutils.for_range(builder, count) as loop:
        sides = [
            [builder.load(p, align=8) for p in pointers(1 + k, loop.index)] for k in range(arity)
        ]
        operands = [context.make_tuple(builder, interval, own) for own in sides]
        result = context.get_function(callee, signature)(builder, operands)
        for side, pointer in enumerate(pointers(0, loop.index)):
            builder.store(builder.extract_value(result, side), pointer, align=8)
    convention.return_native_none(builder)
    return function


@intrinsic
def _operate(_typing: Any, line: Any, registers: Any, blocks: Any) -> Any:
    """A switch over OPERATIONS, by the opcode of this line of a tape."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        code, data = (
            context.make_array(kind)(context, builder, value).data
            for kind, value in zip(signature.args[:2], values, strict=False)
        )
        opcode, done = builder.load(code), builder.append_basic_block("done")
        switch = builder.switch(opcode, done)
        for number, operation in enumerate(OPERATIONS):
            case = builder.append_basic_block(operation.__name__)
            switch.add_case(opcode.type(number), case)
            builder.position_at_end(case)
            function, given = _loop_of(context, builder.module, operation), (data, code, values[2])
            context.call_conv.call_function(builder, function, types.none, _LOOP_ARGUMENTS, given)
            builder.branch(done)
        builder.position_at_end(done)
        return context.get_dummy_value()

    return types.none(line, registers, types.int64), lower


@kernel
def run(machine: Machine, start: int, stop: int, boxes: Floats, count: int) -> None:
    """Run the instructions from `start` to `stop` on the first `count` boxes, in place."""
    code, scalars, registers = machine.code, machine.scalars, machine.registers
    alive, length = machine.alive, boxes.shape[1]
    for first in range(0, count, CHUNK):
        blocks = (min(count - first, CHUNK) + WIDTH - 1) // WIDTH
        following = start
        while following < stop:
            line, following = np.uint64(following), following + 1
            opcode, target, a = code[line, OPCODE], code[line, TARGET], code[line, A]
            b, stride_a, stride_b = code[line, B], code[line, STRIDE_A], code[line, STRIDE_B]
            if opcode >= 0:
                _operate(code[line], registers, blocks if code[line, STRIDE] else 1)
            elif opcode == SCALAR:
                store(registers, target, splat(scalars[a, 0]))
                store(registers, target + WIDTH, splat(scalars[a, 1]))
            elif opcode == LOAD:
                for k in range(blocks):
                    column = 2 * a * length + first + k * WIDTH
                    store(registers, target + k * _PAIR, load(boxes, column))
                    store(registers, target + k * _PAIR + WIDTH, load(boxes, column + length))
            elif opcode == STORE:
                for k in range(blocks):
                    column = 2 * target * length + first + k * WIDTH
                    store(boxes, column, load(registers, a + k * stride_a))
                    store(boxes, column + length, load(registers, a + k * stride_a + WIDTH))
            elif opcode == SKIP:
                p, used = a + (blocks - 1) * stride_a, count - first - (blocks - 1) * WIDTH
                width = load(registers, p + WIDTH) - load(registers, p)
                width = where(lane_numbers() < used, width, 0.0)
                for k in range(blocks - 1):
                    p = a + k * stride_a
                    width = width + (load(registers, p + WIDTH) - load(registers, p))
                following += target if count_true(width < INF) == WIDTH else 0
            elif opcode == CALL:
                used = blocks if code[line, STRIDE] else 1
                data, option = code[following, A], code[following, B]
                call_at(code[following, TARGET], (code[line], registers, used, data, option))
                following += 1
            elif opcode == FLAG:
                for k in range(blocks):
                    p, q, column = a + k * stride_a, b + k * stride_b, first + k * WIDTH
                    cut = load(registers, p) < load(registers, q)
                    cut = cut | (load(registers, p + WIDTH) > load(registers, q + WIDTH))
                    store(alive, column, load(alive, column) * where(cut, 2.0, 1.0))
            else:
                for k in range(blocks):
                    p, q, column = a + k * stride_a, b + k * stride_b, first + k * WIDTH
                    lower, upper = inverse.intersect(
                        (load(registers, p), load(registers, p + WIDTH)),
                        (load(registers, q), load(registers, q + WIDTH)),
                    )
                    store(registers, target + k * _PAIR, lower)
                    store(registers, target + k * _PAIR + WIDTH, upper)
                    store(alive, column, where(lower > upper, 0.0, load(alive, column)))


def run_once(machine: Machine, boxes: Floats, count: int) -> None:
    """The entry point for running a whole tape."""
    run(reference(machine), 0, len(machine.code), boxes, count)
