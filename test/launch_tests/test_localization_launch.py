"""localization.launch.py as a user starts it, with the simulated plant for a robot."""

import shutil
import signal
import subprocess

import pytest

from support.corridor import IN_ROOM, MAP
from support.ros import PATIENCE, interface, needs_ros

pytestmark = [
    needs_ros,
    pytest.mark.skipif(not shutil.which("ros2"), reason="ros2 is not installed"),
]
LAUNCH = ["ros2", "launch", "dd_estimator", "localization.launch.py"]


def test_a_map_is_enough(probe):
    kind, heard = interface("tf2_msgs/msg/TFMessage"), []
    probe.node.create_subscription(kind, "tf", lambda m: heard.extend(m.transforms), 100)
    command = [*LAUNCH, f"map:={MAP.name}", f"namespace:={probe.namespace}"]
    launch = subprocess.Popen(command, cwd=MAP.parent)
    try:
        walls = {"walls": str(MAP)}
        probe.start("plant", "-r", "/tf:=tf", model="localization", maps=walls, start=IN_ROOM)
        ours = probe.until(
            lambda: launch.poll() or [t for t in heard if t.header.frame_id == "map"]
        )
    finally:
        launch.send_signal(signal.SIGINT)
        code = launch.wait(PATIENCE)
    place = ours[0].transform.translation  # the odometry starts at zero
    assert code == 0 and ours[0].child_frame_id == "odom"
    assert (place.x, place.y) == pytest.approx((IN_ROOM["x"], IN_ROOM["y"]), abs=0.3)


def test_a_missing_map_fails_the_launch():
    done = subprocess.run([*LAUNCH, "map:=none.yaml"], capture_output=True, text=True, check=False)
    assert done.returncode and "map: no such file: none.yaml" in done.stdout + done.stderr


@pytest.mark.skipif(shutil.which("rviz2") is not None, reason="RViz is installed")
def test_a_missing_rviz_fails_the_launch_before_any_node_starts():
    done = subprocess.run([*LAUNCH, "rviz:=true"], capture_output=True, text=True, check=False)
    assert done.returncode and "rviz2 is not installed" in done.stdout + done.stderr
    assert "process started" not in done.stdout
