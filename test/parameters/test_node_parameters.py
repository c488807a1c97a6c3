"""A real node finds its maps, hears of its guard, and names what is misspelt."""

import json
import sys

import pytest

from support.data import CART
from support.ros import needs_ros

pytestmark = needs_ros
TWIST = {"topic": "cmd_vel", "type": "geometry_msgs/msg/Twist", "field": "linear.x"}


@pytest.fixture
def node(probe, monkeypatch):
    import rclpy

    from dd_estimator.ros.common import NODE_OPTIONS

    folder = probe.folder
    (folder / "cart.yaml").write_text(CART + "maps: {room: none.yaml}")
    (folder / "map.pgm").write_bytes(b"P5 1 1 255 \xfe")
    (folder / "map.yaml").write_text(
        "{image: map.pgm, resolution: 1, origin: [0, 0, 0], negate: 0, occupied_thresh: 0.65,"
        " free_thresh: 0.196}"
    )
    own = {"maps": {"room": "map.yaml"}, "initial": {"x": [1.5, 2.5]}, "signals": {"v": TWIST}}
    sections = {
        "estimator": own | {"max_boxs": 3, "datum": [1.0, 2.0, 3.0]},
        "guard": {"commands": {"v": "linear.x"}, "actuation_delay": 0.3},
    }
    content = {name: {"ros__parameters": values} for name, values in sections.items()}
    (folder / "p.yaml").write_text(json.dumps(content))
    arguments = ["--ros-args", "--params-file", str(folder / "p.yaml")]
    monkeypatch.setattr(sys, "argv", ["estimator", *arguments])
    made = rclpy.create_node(
        "estimator", context=probe.node.context, cli_args=arguments, **NODE_OPTIONS
    )
    yield made
    made.destroy_node()


def test_a_node_reads_the_whole_file(node):
    from dd_estimator.parameters.settings import Settings
    from dd_estimator.ros.common import load_model, warn_of_unknown, with_guard_parameters

    assert warn_of_unknown(node) == ["unknown parameter max_boxs; did you mean 'max_boxes'?"]
    settings = Settings(load_model("cart.yaml", node), with_guard_parameters(node))
    assert settings.model.states[0].initial == pytest.approx((1.5, 2.5))
    assert settings.model.maps["room"].cells.shape == (1, 1)
    assert settings.timing.of("v").shift == (0, 0.3) and settings.values["datum"] == (1, 2, 3)
