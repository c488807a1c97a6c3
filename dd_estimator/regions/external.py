"""Writing a kernel that the machine calls by its address, so that only its users compile it.

Such a kernel takes (line, registers, blocks, data, option): its line of the tape, the machine's
registers, the number of blocks of lanes to work on, and the last two fields of its `External`.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from ..interval.compiler.jit import Floats, Ints, address_of, inline
from ..interval.lanes import WIDTH, load, store
from ..interval.machine import STRIDE_A, TARGET, VARYING, A, External
from ..interval.rounding import Interval

_EXAMPLE = np.zeros(0, np.int64), np.zeros(0), 0, 0, 0


def external(function: Callable[..., None], data: Floats, option: int = 0) -> External:
    """The kernel gets the address of `data`, which must be contiguous."""
    return External(address_of(function, *_EXAMPLE), data, option)


def _pointer_to(kind: Any) -> Any:
    pointer = types.CPointer(kind)

    def lower(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.inttoptr(values[0], context.get_value_type(pointer))

    return intrinsic(lambda _typing, address: (pointer(types.int64), lower))


# Each takes an address, and gives something to index like an array.
floats_at, bytes_at = _pointer_to(types.float64), _pointer_to(types.uint8)


@intrinsic
def integers_on_stack(_typing: Any, count: Any) -> Any:
    """Room that lasts until the kernel returns. Ask for it once, outside any loop."""

    def lower(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.alloca(context.get_value_type(types.int64), size=values[0])

    return types.CPointer(types.int64)(types.int64), lower


@inline
def operand_at(line: Ints, position: int, block: int) -> int:
    """Where the lower lanes of an operand's block start in the registers."""
    return line[A + position] + block * line[STRIDE_A + position]  # type: ignore[no-any-return]


@inline
def result_at(line: Ints, block: int) -> int:
    """The result may replace an operand, so read a block's operands before writing it."""
    return line[TARGET] + block * VARYING  # type: ignore[no-any-return]


@inline
def operand(line: Ints, registers: Floats, position: int, block: int) -> Interval:
    at = operand_at(line, position, block)
    return load(registers, at), load(registers, at + WIDTH)


@inline
def put_result(line: Ints, registers: Floats, block: int, value: Interval) -> None:
    store(registers, result_at(line, block), value[0])
    store(registers, result_at(line, block) + WIDTH, value[1])
