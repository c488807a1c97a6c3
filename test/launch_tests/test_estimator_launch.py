import unittest

import pytest

from support import scenarios
from support.launching import description, require_launch
from support.ros import Probe

require_launch()


@pytest.mark.launch_test
def generate_test_description():
    return description(
        "estimator.launch.py", model="vdp_mu5", use_sim_time="true", namespace="launched"
    )


class TestRunning(unittest.TestCase):
    def test_bounds_statuses_and_reset(self):
        with Probe(namespace="/launched") as probe:
            probe.connect()
            scenarios.agrees_with_the_library(probe)
            scenarios.reports_an_empty_set_and_recovers_on_reset(probe)


@pytest.importorskip("launch_testing").post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_the_node_exits_with_0(self, proc_info):
        assert [e.returncode for e in proc_info if "estimator" in e.process_name] == [0]
