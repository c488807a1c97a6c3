"""Running single interval operations, and their exact counterparts."""

import ctypes
import ctypes.util
import math
import platform
import random
import re
import sys
from contextlib import contextmanager
from itertools import pairwise

import mpmath
import numpy as np
import pytest

from dd_estimator.interval.lanes import padded
from dd_estimator.model.evaluator import tape_runner
from dd_estimator.model.symbolic.tape import Assembly, Tape

mpmath.mp.prec = 300
MODES = ("nearest", "down", "up", "zero")
_MODE_CODES = {
    "x86_64": {"nearest": 0, "down": 0x400, "up": 0x800, "zero": 0xC00},
    "aarch64": {"nearest": 0, "down": 0x800000, "up": 0x400000, "zero": 0xC00000},
}
EDGES = [0.0, 5e-324, 1e-310, 1e-160, 1e-17, 0.1, 0.5, 1.0, 2.0, 3.0, 709.8, 745.2, 1e9, 1e16]
EDGES += [1e155, 1e300, sys.float_info.max, *(k * math.pi / 2 for k in (1, 2, 3, 4, 6, 2001))]


@contextmanager
def rounding(mode):
    if platform.machine() not in _MODE_CODES:
        pytest.skip("the codes of this processor's rounding modes are not known")
    library = ctypes.CDLL(ctypes.util.find_library("m"))
    assert library.fesetround(_MODE_CODES[platform.machine()][mode]) == 0
    try:
        yield
    finally:
        library.fesetround(0)


def number(rng: random.Random):
    value = rng.choice([rng.choice(EDGES), rng.uniform(0, 7), 10 ** rng.uniform(-20, 20)])
    value = rng.choice([value, value, math.nextafter(value, 0), math.nextafter(value, 1e308)])
    return rng.choice([-1, 1]) * value


def around(rng, x):
    """An interval that holds x: a point, narrow, wide or unbounded, with x at either end too."""

    def reach():
        return rng.choice([0.0, 0.0, abs(x) * 1e-15, rng.uniform(0, 2), abs(number(rng)), math.inf])

    return x - reach(), x + reach()


def enclosing(value):
    """The doubles on either side of an exact value."""
    near = float(max(min(value, sys.float_info.max), -sys.float_info.max))
    lower = near if near <= value else math.nextafter(near, -math.inf)
    return lower, near if near >= value else math.nextafter(near, math.inf)


def run_tape(write, cases, mode="nearest"):
    """`write(tape, operands)` gives the results; each case is an interval per operand."""
    assembly, arity = Assembly(), len(cases[0])
    tape = Tape(assembly)
    results = write(tape, [tape.load(row) for row in range(arity)])
    for row, value in enumerate(results, start=arity):
        tape.store(row, value)
    tape.finish()
    boxes = np.zeros((2 * (arity + len(results)), padded(len(cases))))
    boxes[: 2 * arity, : len(cases)] = np.reshape(cases, (len(cases), -1)).T
    machine, run = assembly.machine(columns=boxes.shape[1]), tape_runner()
    machine.alive[:] = 1
    with rounding(mode):
        run(machine, boxes, len(cases))
    bounds = boxes[2 * arity :, : len(cases)].T.reshape(len(cases), -1, 2)
    return bounds.tolist(), machine.alive[: len(cases)]


def _exp(a):
    return mpmath.exp(a) if abs(a) < 1e6 else None


ZIGZAG = [("-2", "1"), ("0.1", "-0.3"), ("0.5", "-0.3"), ("3", "7"), ("3.001", "2")]


def _zigzag(a):
    points = [tuple(map(mpmath.mpf, point)) for point in ZIGZAG]
    a = max(min(a, points[-1][0]), points[0][0])
    (x, y), (to_x, to_y) = next(ends for ends in pairwise(points) if a <= ends[1][0])
    return y + (to_y - y) * (a - x) / (to_x - x)


def _power(a, b):
    if a == 0 or abs(b * mpmath.log(abs(a))) > 1e6 or (a < 0 and b != mpmath.floor(b)):
        return None
    return a**b


FUNCTIONS = {
    name: getattr(mpmath, name)
    for name in ("sin", "cos", "tan", "tanh", "atan", "atan2", "exp", "log", "hypot")
} | {"sqrt": lambda x: mpmath.sqrt(max(x, 0))}


def exactly(text, values):
    """Decimals are exact too, so the value is the true one to 300 bits."""
    code = re.sub(r"\d+\.\d+", lambda number: f"mpf('{number[0]}')", text)
    return eval(code, {**FUNCTIONS, "mpf": mpmath.mpf, **values})


# Each expression in a and b, and its exact value; None where it has none or it is out of reach.
EXACT = {
    "a + b": lambda a, b: mpmath.fadd(a, b, exact=True),
    "a - b": lambda a, b: mpmath.fsub(a, b, exact=True),
    "-a": lambda a, b: -a,
    "a*b": lambda a, b: a * b,
    "0.1*a": lambda a, b: a / 10,
    "-pi*a": lambda a, b: -mpmath.pi * a,
    "a/b": lambda a, b: a / b if b else None,
    "a + 0.1*b": lambda a, b: mpmath.fadd(a, b / 10, exact=True),
    "a - 0.1*b": lambda a, b: mpmath.fsub(a, b / 10, exact=True),
    "0.1*(b/sqrt(a))": lambda a, b: b / mpmath.sqrt(a) / 10 if a > 0 else None,
    "a**2": lambda a, b: a**2,
    "a**3": lambda a, b: a**3,
    "a**6": lambda a, b: a**6,
    "a**-3": lambda a, b: a**-3 if a else None,
    "a**1.5": lambda a, b: a * mpmath.sqrt(a) if a >= 0 else None,
    "a**b": _power,
    "sqrt(a)": lambda a, b: mpmath.sqrt(max(a, 0)),
    "exp(a)": lambda a, b: _exp(a),
    "log(a)": lambda a, b: mpmath.log(a) if a > 0 else None,
    "sin(a)": lambda a, b: mpmath.sin(a),
    "cos(a)": lambda a, b: mpmath.cos(a),
    "tan(a)": lambda a, b: mpmath.tan(a),
    "tanh(a)": lambda a, b: mpmath.tanh(a) if abs(a) < 80 else None,
    "atan(a)": lambda a, b: mpmath.atan(a),
    "atan2(a, b)": lambda a, b: mpmath.atan2(a, b),
    "hypot(a, b)": lambda a, b: mpmath.hypot(a, b),
    "abs(a)": lambda a, b: abs(a),
    "min(a, b)": min,
    "max(a, b)": max,
    "a**(1/3)": lambda a, b: mpmath.sign(a) * mpmath.cbrt(abs(a)),
    "sign(a)": lambda a, b: mpmath.sign(a),
    "clip(a, -2, b)": lambda a, b: min(max(a, -2), b),
    "where(a < b, a*b, 1 - a)": lambda a, b: a * b if a < b else mpmath.fsub(1, a, exact=True),
    "where(a >= 1 or b > 2, 3, b)": lambda a, b: 3 if a >= 1 or b > 2 else b,
    "asin(a)": lambda a, b: mpmath.asin(max(min(a, 1), -1)),
    "acos(a)": lambda a, b: mpmath.acos(max(min(a, 1), -1)),
    "sinh(a)": lambda a, b: mpmath.sinh(a) if abs(a) < 1e6 else None,
    "cosh(a)": lambda a, b: mpmath.cosh(a) if abs(a) < 1e6 else None,
    "log10(a)": lambda a, b: mpmath.log10(a) if a > 0 else None,
    "zigzag(a)": lambda a, b: _zigzag(a),
}


def cases(text, count):
    """Seeded points a and b with the exact value there, and intervals around them."""
    rng = random.Random(text)
    while count:
        a, b = number(rng), rng.choice([number(rng), float(rng.randint(-3, 3))])
        if (value := EXACT[text](mpmath.mpf(a), mpmath.mpf(b))) is not None:
            count -= 1
            yield (a, b), value, [around(rng, a), around(rng, b)]
