"""The one kernel that runs every tape, so that a new model needs no compilation.

Boxes are stored state by state: row 2j of a matrix holds the lower bounds of state j, row
2j + 1 the upper ones. A register holds one interval for each box of a chunk, lower and upper
lanes in turn. A value that all boxes share is computed once, in a register's first lanes.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba.core import cgutils, types
from numba.extending import intrinsic

from . import arithmetic, centres, exponential, inverse, pieces, trigonometry
from .jit import Floats, Ints, kernel
from .lanes import LANES, WIDTH, address, count_true, lane_numbers, load, splat, store, where
from .references import reference
from .rounding import INF

CHUNK = 128  # boxes per pass over a tape, so that the live registers stay in the L1 cache
_PAIR = 2 * WIDTH
REGISTER = 2 * CHUNK + _PAIR

OPERATIONS: tuple[Callable[..., Any], ...] = (
    *(arithmetic.add, arithmetic.subtract, arithmetic.negate, arithmetic.multiply),
    *(arithmetic.scale, arithmetic.divide, arithmetic.absolute, arithmetic.square),
    *(arithmetic.sqrt, arithmetic.minimum, arithmetic.hypot, arithmetic.step),
    *(arithmetic.direction, exponential.exp, exponential.log, exponential.tanh),
    *(exponential.tan, exponential.odd_power, exponential.odd_root, exponential.power),
    *(trigonometry.sin, trigonometry.cos, trigonometry.bearing, trigonometry.atan2),
    *(trigonometry.jump, inverse.modulo, inverse.of_absolute, inverse.of_sqrt, inverse.of_log),
    *(inverse.of_minimum, inverse.of_cos, inverse.of_sin, inverse.of_bearing_y),
    *(inverse.of_bearing_x, centres.midpoint, centres.lowest_point, centres.highest_point),
    *(
        centres.envelope,
        centres.if_bounded,
        centres.offset,
        centres.spread,
        arithmetic.sqrt_of_point,
    ),
    *(exponential.below_zero, exponential.above_zero),
    *(pieces.hull, pieces.lower_end, pieces.upper_end, pieces.slope_for, pieces.between),
    *(pieces.provided, pieces.less_product),
    *(pieces.join_if, pieces.choose, pieces.spike, inverse.intersect, inverse.acos),
    *(inverse.of_acos, inverse.of_factor, pieces.lower_half, pieces.upper_half),
)
# An opcode is an index into OPERATIONS, or one of these.
# SKIP passes over TARGET instructions if its operand is bounded for every box.
SCALAR, LOAD, STORE, MEET, FLAG, SKIP = -1, -2, -3, -4, -5, -6
# The columns of a tape. A stride is _PAIR for a value that differs between boxes, else 0.
OPCODE, TARGET, A, B, C, STRIDE, STRIDE_A, STRIDE_B, STRIDE_C = range(9)
VARYING = _PAIR


class Machine(NamedTuple):
    code: Ints
    scalars: Floats  # the intervals that SCALAR reads, one per row
    registers: Floats
    alive: Floats  # per box; MEET writes 0 where it finds nothing, and FLAG doubles it


def aligned_zeros(size: int) -> Floats:
    """Zeros that start on a cache line."""
    block = np.zeros(size + WIDTH)
    start = -block.ctypes.data // block.itemsize % WIDTH
    return block[start : start + size]


@intrinsic
def _operate(_typing: Any, opcode: Any, registers: Any, blocks: Any, at: Any, strides: Any) -> Any:
    """A switch over OPERATIONS, in which each case is a loop over `blocks` sets of lanes."""
    interval = types.UniTuple(LANES, 2)

    def lower(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        code, array, count = values[:3]
        starts, steps = (cgutils.unpack_tuple(builder, value) for value in values[3:])

        def pointers(operand: int, block: Any) -> list[Any]:
            offset = builder.add(starts[operand], builder.mul(steps[operand], block))
            first = address(context, builder, registers, array, offset)
            return [first, builder.gep(first, [block.type(1)])]

        done = builder.append_basic_block("done")
        switch = builder.switch(code, done)
        for number, operation in enumerate(OPERATIONS):
            case = builder.append_basic_block(operation.__name__)
            switch.add_case(code.type(number), case)
            builder.position_at_end(case)
            arity = operation.__code__.co_argcount
            callee = context.typing_context.resolve_value_type(operation)
            signature = callee.get_call_type(context.typing_context, (interval,) * arity, {})
            with cgutils.for_range(builder, count) as loop:
                operands = [
                    context.make_tuple(
                        builder,
                        interval,
                        [builder.load(p, align=8) for p in pointers(k, loop.index)],
                    )
                    for k in range(1, arity + 1)
                ]
                result = context.get_function(callee, signature)(builder, operands)
                for side, pointer in enumerate(pointers(0, loop.index)):
                    builder.store(builder.extract_value(result, side), pointer, align=8)
            builder.branch(done)
        builder.position_at_end(done)
        return context.get_dummy_value()

    return types.none(opcode, registers, blocks, at, strides), lower


@kernel
def run(machine: Machine, start: int, stop: int, boxes: Floats, count: int) -> None:
    """Run the instructions from `start` to `stop` on the first `count` boxes, in place."""
    code, scalars, registers, alive = (
        machine.code,
        machine.scalars,
        machine.registers,
        machine.alive,
    )
    length = boxes.shape[1]
    for first in range(0, count, CHUNK):
        blocks = (min(count - first, CHUNK) + WIDTH - 1) // WIDTH
        following = start
        while following < stop:
            line, following = np.uint64(following), following + 1
            opcode, target, a = code[line, OPCODE], code[line, TARGET], code[line, A]
            b, stride_a, stride_b = code[line, B], code[line, STRIDE_A], code[line, STRIDE_B]
            if opcode >= 0:
                at = target, a, b, code[line, C]
                strides = _PAIR, stride_a, stride_b, code[line, STRIDE_C]
                _operate(opcode, registers, blocks if code[line, STRIDE] else 1, at, strides)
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
                unbounded = 0
                for k in range(blocks):
                    p, used = a + k * stride_a, lane_numbers() < count - first - k * WIDTH
                    bounded = (load(registers, p) > -INF) & (load(registers, p + WIDTH) < INF)
                    unbounded += count_true(used & ~bounded)
                following += 0 if unbounded else target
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
    """The entry point for running a whole tape from Python."""
    run(reference(machine), 0, len(machine.code), boxes, count)
