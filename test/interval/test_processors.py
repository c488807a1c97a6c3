"""Code for the processors that robots have."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import dd_estimator

FLAGS = Path("/proc/cpuinfo")
pytestmark = pytest.mark.skipif(
    not FLAGS.exists() or "avx2" not in FLAGS.read_text(), reason="this processor has no AVX2"
)
WHOLE_NUMBERS = """
import ctypes, ctypes.util, math, numpy as np
from dd_estimator.interval.jit import dispatcher
from dd_estimator.interval.lanes import ceil, floor, greatest, splat
both = dispatcher(lambda x: (greatest(floor(splat(x))), greatest(ceil(splat(x)))))
sizes = [0.0, 0.5, 1.0, 1.5, 2.5, 7.25, 2.0**51 + 0.5, 2.0**52, 2.0**53, 1e300, math.inf]
sizes += [math.nextafter(x, to) for x in sizes for to in (0, math.inf)]
points = [sign * x for x in sizes for sign in (1, -1)]
exact = [(np.floor(x), np.ceil(x)) for x in points]
assert all(map(math.isnan, both(math.nan)))
assert "floor" not in both.inspect_asm(both.signatures[0])
for mode in (0x400, 0x800, 0xC00, 0):
    ctypes.CDLL(ctypes.util.find_library("m")).fesetround(mode)
    print([both(x) for x in points] == exact)
"""
FUNCTIONS = """
import numpy as np
from dd_estimator.model.evaluator import Evaluator
from dd_estimator.model.expression import Graph
from dd_estimator.model.parser import parse
graph = Graph()
names = {"x": graph.variable("x")}
texts = "sin(x)*x", "tan(x)", "tanh(x) - exp(x)", "log(x)/sqrt(x)", "x^x", "atan2(x, 1 - x)"
forms = Evaluator(graph, [names["x"]], [parse(t, graph, names) for t in texts], tight=True)
box = np.linspace(-5, 5, 101)[np.newaxis]
print(np.array(forms(box, box + 0.01)).tolist())
"""


def output_for(processor, script):
    path = f"{Path(dd_estimator.__file__).parents[1]}{os.pathsep}{os.environ.get('PYTHONPATH', '')}"
    chosen = {"NUMBA_CPU_NAME": processor, "NUMBA_CPU_FEATURES": ""} if processor else {}
    environment = os.environ | chosen | {"PYTHONPATH": path}
    done = subprocess.run(
        [sys.executable, "-c", script], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_generic_code_rounds_to_whole_numbers_by_itself_in_every_mode():
    assert output_for("generic", WHOLE_NUMBERS).split() == ["True"] * 4


def test_code_for_avx2_gives_the_same_bounds():
    assert output_for("haswell", FUNCTIONS) == output_for("", FUNCTIONS)
