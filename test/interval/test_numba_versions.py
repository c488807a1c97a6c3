"""A Numba that we have not tested: it works, in one mode or the other, or we stop and say so."""

import os
import subprocess
import sys

import pytest

from dd_estimator.errors import MissingPackage
from dd_estimator.interval.compiler import jit, self_test, versions
from dd_estimator.interval.operations import arithmetic


@pytest.fixture
def mode_with(tmp_path, monkeypatch):
    """The mode for an untested Numba, if each process of the self-test first runs that code."""
    monkeypatch.delenv("DD_NUMBA_MODE", raising=False)
    monkeypatch.setattr(versions, "TESTED", {"0.1": "0.2"})
    monkeypatch.setattr(versions, "cache_folder", lambda: tmp_path)
    monkeypatch.syspath_prepend(tmp_path)

    def mode(code):
        (tmp_path / "sitecustomize.py").write_text(code)
        return versions.mode.__wrapped__()

    return mode


def test_one_that_passes_the_self_test_is_checked_once(mode_with):
    assert mode_with("") == "fast"
    assert mode_with("import os; os._exit(1)") == "fast"


def test_one_that_lacks_a_private_part_takes_the_public_way(mode_with):
    assert mode_with("import numba.core.codegen as c; del c.JITCodeLibrary") == "plain"


@pytest.mark.parametrize(
    ("code", "reason"),
    [
        ("import os; os.kill(os.getpid(), 9)", "died of signal 9"),
        ("import os; os._exit(0)", "the self-test failed"),
        ("import numba.core.typing.templates as t; del t.AttributeTemplate", "AttributeTemplate"),
    ],
)
def test_one_that_cannot_work_is_refused_with_the_versions_to_install(mode_with, code, reason):
    with pytest.raises(MissingPackage, match=rf"(?s){reason}.*numba==0\.1\.\*.*llvmlite==0\.2\.\*"):
        mode_with(code)


def test_the_self_test_notices_a_wrong_bound(monkeypatch):
    monkeypatch.setitem(self_test._EXPECTED, arithmetic.add, lambda a, b: a + b + 1e-12)
    assert self_test._first_fault().startswith("add of")


def test_a_kernel_that_it_cannot_compile_names_the_versions_too(monkeypatch):
    versions.mode()
    monkeypatch.setattr(versions, "TESTED", {"0.1": "0.2"})
    with pytest.raises(MissingPackage, match=r"numba==0\.1"):
        jit.entry_point(lambda x: x.nothing, 1.0)


@pytest.mark.parametrize("setting", ["NUMBA_DISABLE_JIT", "DD_NUMBA_MODE"])
def test_a_setting_that_cannot_work_is_named(setting):
    command = [sys.executable, "-m", "dd_estimator", "check", "rover"]
    done = subprocess.run(command, env=os.environ | {setting: "1"}, capture_output=True, text=True)
    assert done.returncode == 2 and setting in done.stderr and "Traceback" not in done.stderr
