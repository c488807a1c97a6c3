"""The tests notice a node that crashes."""

import os
import signal
from pathlib import Path

import pytest

from support.ros import Probe, needs_ros

pytestmark = needs_ros


def crashing(folder, when):
    script = Path(folder, "crash")
    script.write_text(f"#!/bin/sh\nulimit -c 0\n{when}\necho started\nwhile sleep 0.05; do :; done")
    script.chmod(0o755)
    return script


@pytest.mark.parametrize("when", ["kill -SEGV $$", "trap 'kill -SEGV $$' TERM"])
def test_a_segmentation_fault_fails_the_test_even_at_shutdown(tmp_path, when):
    with pytest.raises(AssertionError, match="died of SIGSEGV"), Probe(tmp_path) as probe:
        process = probe.start(crashing(tmp_path, when))
        probe.until(lambda: "started" in probe.output(process))


def test_only_a_kill_by_the_test_itself_is_no_crash(tmp_path):
    with Probe(tmp_path) as probe:
        probe.start(crashing(tmp_path, "")).kill()
        probe.pause(0.1)
    with pytest.raises(AssertionError, match="died of SIGKILL"), Probe(tmp_path) as probe:
        process = probe.start(crashing(tmp_path, ""))
        os.kill(process.pid, signal.SIGKILL)
        process.wait()
