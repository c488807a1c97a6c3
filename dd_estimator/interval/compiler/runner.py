"""Running tapes from other kernels, without compiling the machine into each of them again."""

from __future__ import annotations

from functools import cache

import numpy as np

from ..machine import Machine, run_once
from .calls import call_at
from .jit import Floats, address_of, kernel

_NONE: Floats = np.zeros((0, 0))
EXAMPLE = Machine(np.zeros((0, 0), np.int64), _NONE, _NONE.ravel(), _NONE.ravel()), _NONE, 0


@cache
def address() -> int:
    """For `Machine.runner`."""
    return address_of(run_once, *EXAMPLE)


@kernel
def run(machine: Machine, start: int, stop: int, boxes: Floats, count: int) -> None:
    """As `machine.run`."""
    if start < stop:
        code = machine.code[start:stop]
        part = Machine(code, machine.scalars, machine.registers, machine.alive, machine.runner)
        call_at(machine.runner, (part, boxes, count))
