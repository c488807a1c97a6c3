"""How far we trust the private parts of the installed Numba and llvmlite.

| Mode | Meaning |
|---|---|
| `fast` | Private parts also shorten compiling and loading |
| `plain` | Public ways do that; only the private parts that have none are used |

The versions that CI runs get `fast`. Any others must pass `self_test.py` first, once, in a process
of its own, since it may crash. They get the first mode that passes. DD_NUMBA_MODE sets a mode
without that test.
"""

from __future__ import annotations

import logging
import os
import subprocess
import sys
from functools import cache

from ...errors import MissingPackage, install_command
from .cache import cache_folder, one_at_a_time

MODES = ("fast", "plain")
TESTED = {"0.55": "0.38", "0.56": "0.39", "0.68": "0.50"}  # Numba, and the llvmlite beside it
_LONGEST_TEST = 1800  # seconds; a small computer needs some minutes
_log = logging.getLogger("dd_estimator")


def _installed() -> tuple[str, str]:
    return sys.modules["numba"].__version__, sys.modules["llvmlite"].__version__


def is_tested() -> bool:
    numba, llvmlite = (".".join(version.split(".")[:2]) for version in _installed())
    return TESTED.get(numba) == llvmlite


def refusal(reason: str) -> MissingPackage:
    numba, llvmlite = _installed()
    newest, beside = list(TESTED.items())[-1]
    return MissingPackage(
        f"Numba {numba} with llvmlite {llvmlite} cannot run our kernels ({reason.splitlines()[0]})."
        f" The tested versions of Numba are {', '.join(TESTED)}. Install the newest of them with\n"
        f"  {install_command(f'numba=={newest}.*', f'llvmlite=={beside}.*')}"
    )


@cache
def mode() -> str:
    """One of MODES. Raises MissingPackage if neither works."""
    if chosen := os.environ.get("DD_NUMBA_MODE"):
        if chosen not in MODES:
            raise MissingPackage(f"DD_NUMBA_MODE must be fast or plain, not '{chosen}'")
        return chosen
    if is_tested():
        return MODES[0]
    if not (folder := cache_folder()):
        return _first_that_passes()
    with one_at_a_time(folder / "mode.lock"):
        file = folder / "mode"
        if not file.exists() or file.read_text() not in MODES:
            file.write_text(_first_that_passes())
        return file.read_text()


def _first_that_passes() -> str:
    _log.warning(
        "dd_estimator: checking Numba %s with llvmlite %s, which we have not tested. "
        "This can take a minute.",
        *_installed(),
    )
    for candidate in MODES:
        if not (failure := _self_test(candidate)):
            return candidate
    raise refusal(failure)


def _self_test(candidate: str) -> str:
    """Why the self-test fails in this mode; empty if it passes."""
    command = [sys.executable, "-m", f"{__package__}.self_test"]
    settings = {"DD_NUMBA_MODE": candidate, "PYTHONPATH": os.pathsep.join(sys.path)}
    try:
        done = subprocess.run(
            command,
            env=os.environ | settings,
            capture_output=True,
            text=True,
            timeout=_LONGEST_TEST,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return f"the self-test did not finish: {error}"
    if done.returncode < 0:
        return f"the self-test died of signal {-done.returncode}"
    if done.returncode or "passed" not in done.stdout:
        return (done.stderr.strip() or "the self-test failed").splitlines()[-1]
    return ""
