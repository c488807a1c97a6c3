import os
import signal
import unittest

import pytest

from support import scenarios
from support.launching import description, require_launch
from support.ros import Probe

require_launch()


@pytest.mark.launch_test
def generate_test_description():
    from launch_ros.actions import Node

    where = {"namespace": "watched"}
    plant = Node(
        package="dd_estimator", executable="plant", parameters=[{"model": "vdp_mu5"}], **where
    )
    return description("estimator.launch.py", plant, params="vdp_mu5", monitor="true", **where)


class TestRunning(unittest.TestCase):
    def test_the_monitor_outlives_the_estimator(self, proc_info):
        def kill_estimator():
            [pid] = [event.pid for event in proc_info if "estimator" in event.process_name]
            os.kill(pid, signal.SIGKILL)

        with Probe(namespace="/watched") as probe:
            scenarios.is_safe_only_while_the_estimator_lives(probe, kill_estimator)


@pytest.importorskip("launch_testing").post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_the_other_nodes_exit_with_0(self, proc_info):
        others = [e for e in proc_info if e.process_name.startswith(("monitor", "plant"))]
        assert [event.returncode for event in others] == [0, 0]
