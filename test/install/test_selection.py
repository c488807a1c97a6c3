"""No test goes missing in silence."""

import os
import subprocess
import sys

from support.data import ROOT

WITHOUT_MPMATH = """
import sys, pytest
class Hide:
    def find_spec(self, name, *_):
        if name == "mpmath":
            raise ModuleNotFoundError("No module named 'mpmath'")
sys.meta_path.insert(0, Hide())
sys.exit(pytest.main(["-p", "no:cacheprovider", "--collect-only", "-q", sys.argv[1]]))
"""


def collect_without_mpmath(folder, must_run=""):
    command = [sys.executable, "-c", WITHOUT_MPMATH, ROOT / "test/interval"]
    environment = os.environ | {"DD_MUST_RUN": must_run}
    return subprocess.run(command, env=environment, cwd=folder, capture_output=True, text=True)


def test_without_mpmath_the_soundness_tests_show_as_skipped_and_their_neighbours_stay(tmp_path):
    done = collect_without_mpmath(tmp_path)
    assert done.returncode == 0, done.stdout
    assert "test_operations.py:1: mpmath is not installed" in done.stdout
    assert "test_kernel_cache.py::" in done.stdout


def test_ci_can_forbid_the_skips_of_a_folder(tmp_path):
    done = collect_without_mpmath(tmp_path, must_run="launch_tests interval")
    assert done.returncode != 0 and "DD_MUST_RUN forbids this skip" in done.stdout
