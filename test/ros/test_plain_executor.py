"""With a version of rclpy that we do not know, the estimator only uses its public interface."""

import os

import pytest

from support import scenarios
from support.ros import PATIENCE, needs_ros

pytestmark = needs_ros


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
def test_no_step_runs_ahead_of_a_backlog(probe, monkeypatch, tick):
    from rclpy.duration import Duration
    from rclpy.qos import QoSProfile
    from std_msgs.msg import Int32

    from dd_estimator.ros import internals
    from dd_estimator.ros.estimator import waking

    monkeypatch.setattr(internals, "version", lambda _: "99.0")
    monkeypatch.setattr(waking, "_CATCH_UP", PATIENCE)
    subscription = internals.subscribe(probe.node, Int32, "numbers", QoSProfile(depth=500))
    publisher, batches = probe.publisher("numbers", Int32), []
    for number in range(200):
        publisher.publish(Int32(data=number))
    assert publisher.wait_for_all_acked(Duration(seconds=PATIENCE))

    def step():
        batches.append([message.data for message, _ in internals.take(subscription)])

    waker = waking.Waking(probe.node, [subscription], step, tick)
    probe.until(lambda: len(batches) > 1)
    waker.close()
    assert batches[:2] == [list(range(200)), []]


def test_private_parts_that_fail_their_trial_are_not_used(probe, monkeypatch):
    from rclpy.impl.implementation_singleton import rclpy_implementation

    from dd_estimator.ros.internals import is_direct

    with monkeypatch.context() as patch:
        patch.delattr(rclpy_implementation, "WaitSet")
        assert not is_direct.__wrapped__(probe.node)
    assert is_direct.__wrapped__(probe.node)
