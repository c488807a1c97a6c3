"""What a robot's own packages may do to us."""

import os
import re
import subprocess
import sys
from pathlib import Path

import dd_estimator

from support.data import ROOT


def check_rover(folder):
    paths = [folder, Path(dd_estimator.__file__).parents[1], os.environ.get("PYTHONPATH", "")]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, paths))}
    command = [sys.executable, "-m", "dd_estimator", "check", "rover"]
    return subprocess.run(command, env=environment, capture_output=True, text=True, cwd=folder)


def test_a_missing_numba_prints_the_command_that_installs_it(tmp_path):
    (tmp_path / "numba.py").write_text("raise ImportError('not here')")
    done = check_rover(tmp_path)
    assert done.returncode == 2 and "Traceback" not in done.stderr
    assert re.search(r"-m pip install .*numba .*numpy==", done.stderr)


def test_an_old_coverage_does_not_stop_numba(tmp_path):
    (tmp_path / "coverage.py").write_text("__version__ = '7.4.4'")
    (tmp_path / "coverage-7.4.4.dist-info").mkdir()
    (tmp_path / "coverage-7.4.4.dist-info/METADATA").write_text("Name: coverage\nVersion: 7.4.4")
    assert check_rover(tmp_path).returncode == 0


def test_every_declared_lower_bound_is_among_those_that_ci_tests():
    declared = re.findall(
        r'"([\w.]+)>=([\d.]+)"', (ROOT / "pyproject.toml").read_text().split("bench =")[0]
    )
    pinned = (ROOT / "requirements/lowest.txt").read_text()
    assert [name for name, least in declared[1:] if f"{name}=={least}" not in pinned] == []
