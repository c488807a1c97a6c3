"""With a version of rclpy that we do not know, the estimator only uses its public interface."""

import os
import signal

import pytest

from support import scenarios
from support.data import CART
from support.ros import SECOND, needs_ros

pytestmark = needs_ros
START, STEP = 1000 * SECOND, SECOND // 10


@pytest.fixture
def future_rclpy(tmp_path):
    """An environment in which the real rclpy goes by another version."""
    (tmp_path / "rclpy-99.0.dist-info").mkdir()
    (tmp_path / "rclpy-99.0.dist-info/METADATA").write_text("Name: rclpy\nVersion: 99.0")
    return {"PYTHONPATH": f"{tmp_path}{os.pathsep}{os.environ.get('PYTHONPATH', '')}"}


def test_it_says_so_and_gives_the_same_bounds(probe, future_rclpy):
    process = probe.estimator("vdp_mu5", environment=future_rclpy)
    assert "plain executor, which is slower: we have not tested rclpy 99.0" in probe.output(process)
    scenarios.agrees_with_the_library(probe)
    assert all(map(probe.transition, ("deactivate", "cleanup", "configure")))


@pytest.mark.parametrize("tick", [0.0, 0.02])
def test_no_step_runs_ahead_of_a_backlog(probe, future_rclpy, tick):
    process = probe.estimator(CART, environment=future_rclpy, reliable=True, tick=tick)
    probe.send("measurement", START, gap=0)
    probe.run_to(START)
    process.send_signal(signal.SIGSTOP)
    for k in range(1, 200):
        probe.send("measurement", START + k * STEP, gap=0)
    probe.set_clock(START + 200 * STEP)
    probe.pause(0.2)
    process.send_signal(signal.SIGCONT)
    probe.until(lambda: len(probe.estimates()) >= 200)
    assert max(hull.upper[0] for hull in probe.estimates()[:200]) == pytest.approx(0.05)


def test_private_parts_that_fail_their_trial_are_not_used(probe, monkeypatch):
    from rclpy.impl.implementation_singleton import rclpy_implementation

    from dd_estimator.ros.internals import is_direct

    with monkeypatch.context() as patch:
        patch.delattr(rclpy_implementation, "WaitSet")
        assert not is_direct.__wrapped__(probe.node)
    assert is_direct.__wrapped__(probe.node)
