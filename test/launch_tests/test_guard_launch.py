"""localization.launch.py with guard:=true, and a simulated robot that heads for a keep-out mask."""

import shutil
import signal
import subprocess

import numpy as np
import pytest
from PIL import Image

from support.corridor import MAP
from support.ros import PATIENCE, interface, needs_ros

pytestmark = [
    needs_ros,
    pytest.mark.skipif(not shutil.which("ros2"), reason="ros2 is not installed"),
]
LAUNCH = ["ros2", "launch", "dd_estimator", "localization.launch.py", f"map:={MAP}"]
MASK = "{image: mask.png, resolution: 0.5, origin: [4.5, -1, 1.5707963], negate: 0, "
MASK += "occupied_thresh: 0.65, free_thresh: 0.196}"  # it covers x from 3.5 to 4.5


def test_a_map_and_a_mask_are_enough_to_guard_a_robot(probe):
    Image.fromarray(np.zeros((2, 4), np.uint8)).save(probe.folder / "mask.png")
    (probe.folder / "mask.yaml").write_text(MASK)
    probe.node.create_subscription(
        interface("diagnostic_msgs/msg/DiagnosticArray"),
        "/diagnostics",
        probe.heard["all"].append,
        99,
    )
    # The plant acts at its next step. The other times suit a busy test machine.
    own = "set:=actuation_delay=0.12 decision_time=0.2 max_age=1 look_ahead=1.8 initial.x=[5,7]"
    arguments = ["guard:=true", "keep_out:=mask.yaml", f"namespace:={probe.namespace}", own]
    launch = subprocess.Popen([*LAUNCH, *arguments], cwd=probe.folder)

    def limited():
        statuses = [own for report in probe.heard["all"][-9:] for own in report.status]
        ours = [own.message for own in statuses if own.name.startswith(f"{probe.namespace}/guard")]
        return launch.poll() is not None or any("stopped for keep_out" in own for own in ours)

    try:
        robot = {
            "start": {"x": 6.0, "y": 0.0, "theta": 3.14},
            "control": {"v": "0.6", "omega": "0"},
        }
        wiring = {"maps": {"walls": str(MAP)}, "commands": {"v": "linear.x"}}
        probe.start("plant", "-r", "/tf:=tf", model="localization", **robot, **wiring)
        probe.listen("truth")
        probe.until(limited)
        seen = len(probe.heard["truth"])
        probe.until(lambda: len(probe.heard["truth"]) > seen + 10)
    finally:
        launch.send_signal(signal.SIGINT)
        code = launch.wait(PATIENCE)
    assert code == 0 and 4.5 + 0.22 < min(own.values[0] for own in probe.heard["truth"]) < 5.3


def test_a_mask_that_nothing_would_heed_fails_the_launch():
    command = [*LAUNCH, f"keep_out:={MAP}"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode and "add guard:=true" in done.stdout + done.stderr
