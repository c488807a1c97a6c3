"""After `dd-estimator warm`, a robot has nothing left to compile."""

import re
import subprocess
import sys
from pathlib import Path

import dd_estimator

PACKAGE = Path(dd_estimator.__file__).parent
NOT_ON_A_ROBOT = {"compiler", "rays.py"}  # the self-test, and the simulated laser
LOADED_BY_WARM = """
import sys
from dd_estimator.cli.main import main
from dd_estimator.interval.compiler import jit
load = jit._load
def noted(function, signature):
    print("loads", function.__module__, function.__name__)
    return load(function, signature)
jit._load = noted
sys.exit(main(["warm", *sys.argv[1:]]))
"""


def loaded_by_warm(*models):
    command = [sys.executable, "-c", LOADED_BY_WARM, *models]
    done = subprocess.run(command, capture_output=True, text=True, cwd=PACKAGE.parent)
    assert done.returncode == 0, done.stderr
    return set(re.findall(r"^loads (\S+) (\S+)", done.stdout, re.MULTILINE))


def entry_points():
    """Every function that the source hands to the compiler, by its module and name."""
    for file in PACKAGE.rglob("*.py"):
        text = file.read_text("utf-8")
        names = re.findall(r"(?<!def )\b(?:entry_point|address_of|external)\(\s*(\w+),", text)
        if (names := set(names) - {"function"}) and not NOT_ON_A_ROBOT & set(
            file.relative_to(PACKAGE).parts
        ):
            path = ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts)
            module = __import__(path, fromlist=names)
            yield from ((getattr(module, name).__module__, name) for name in names)


def test_it_compiles_every_kernel_that_a_robot_needs():
    everything = set(entry_points())
    assert len(everything) > 15 and everything - loaded_by_warm() == set()


def test_a_model_is_warmed_without_its_map_and_without_kernels_that_it_does_not_need():
    names = {name for _, name in loaded_by_warm("localization")}
    assert {"advance", "examine", "distances"} <= names and "enclose" not in names
