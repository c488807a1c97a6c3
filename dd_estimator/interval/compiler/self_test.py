"""A program that fails unless the installed Numba compiles our arithmetic correctly.

It runs tapes as the step does: from a kernel, through a reference, by the machine's address. That
takes every private part of Numba that we use.
"""

from __future__ import annotations

import math
import operator
import sys
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from ..gather import gather
from ..lanes import lane_numbers, matrix, padded, total
from ..machine import LOAD, OPERATIONS, REGISTER, STORE, VARYING, Machine, aligned_zeros
from ..operations import arithmetic, exponential, trigonometry
from . import runner
from .internals import trailing_zeros
from .jit import Floats, entry_point
from .references import reference

_COUNT = 100
# Fractions are exact. The C library is off by far less than the margin of our own functions.
_EXPECTED: dict[Callable[..., Any], Callable[[Fraction, Fraction], Any]] = {
    arithmetic.add: operator.add,
    arithmetic.subtract: operator.sub,
    arithmetic.multiply: operator.mul,
    arithmetic.divide: operator.truediv,
    arithmetic.sqrt: lambda a, _: math.sqrt(a),
    exponential.exp: lambda a, _: math.exp(a),
    exponential.log: lambda a, _: math.log(a),
    trigonometry.sin: lambda a, _: math.sin(a),
    trigonometry.cos: lambda a, _: math.cos(a),
}


def _run(machine: Machine, cells: Floats, count: int) -> Any:
    boxes = matrix(cells, 0, 6, len(cells) // 6)
    runner.run(reference(machine), 0, len(machine.code), boxes, count)
    return trailing_zeros(count), total(gather(machine.alive, 2 * lane_numbers()))


def _machine(operation: Callable[..., Any]) -> Machine:
    """Its tape applies the operation to the states 0 and 1, and stores the result as state 2."""
    a, b, result, strides = 0, REGISTER, 2 * REGISTER, [VARYING] * 4
    code = [
        [LOAD, a, 0, 0, 0, *strides],
        [LOAD, b, 1, 0, 0, *strides],
        [OPERATIONS.index(operation), result, a, b, 0, *strides],
        [STORE, 2, result, 0, 0, *strides],
    ]
    registers, alive = aligned_zeros(3 * REGISTER), np.ones(padded(_COUNT))
    return Machine(np.array(code, np.int64), np.zeros((1, 2)), registers, alive, runner.address())


def _first_fault() -> str:
    a, b = np.random.default_rng(0).uniform(0.1, 9, (2, _COUNT))
    boxes = np.zeros((6, padded(_COUNT)))
    boxes[:4, :_COUNT] = a, a, b, b
    for operation, expected in _EXPECTED.items():
        arguments = _machine(operation), boxes.ravel(), _COUNT
        if entry_point(_run, *arguments)(*arguments) != (2, 8.0):
            return "a kernel returns the wrong number"
        for x, _, y, _, lower, upper in boxes.T[:_COUNT].tolist():
            value = expected(Fraction(x), Fraction(y))
            if not (lower <= value <= upper and upper - lower < 1e-8):
                return f"{operation.__name__} of {x} and {y} gives [{lower}, {upper}]"
    return ""


if __name__ == "__main__":
    if fault := _first_fault():
        sys.exit(fault)
    print("passed")
