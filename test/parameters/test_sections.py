"""`--params` and rclpy take the same values from one file."""

import pytest

from dd_estimator.parameters.file import read_parameters

from support.ros import needs_ros

FILES = [
    (["estimator", "/**"], "estimator", 1),
    (["/**", "estimator"], "estimator", 1),
    (["/**", "/robot/**"], "estimator", 0),
    (["/*", "/**/monitor"], "estimator", 0),
    (["/**", "/**/estimator", "/monitor"], "estimator", 1),
    (["/robot/estimator", "/*"], "robot/estimator", 0),
    (["/robot/estimator", "/*/estimator", "/other/*"], "robot/estimator", 1),
    (["/robot/**"], "robot/estimator", 0),
    (["/**", "monitor"], "estimator", 0),
]


def written(folder, sections):
    lines = [f"{name}: {{ros__parameters: {{max_boxes: {k}}}}}" for k, name in enumerate(sections)]
    (folder / "p.yaml").write_text("\n".join(lines))
    return folder / "p.yaml"


@pytest.mark.parametrize(("sections", "node", "winner"), FILES)
def test_the_last_section_that_matches_wins(tmp_path, sections, node, winner):
    assert read_parameters(written(tmp_path, sections)) == {"max_boxes": str(winner)}


@needs_ros
@pytest.mark.parametrize(("sections", "node", "winner"), FILES)
def test_rclpy_agrees(probe, sections, node, winner):
    import rclpy

    namespace, _, name = node.rpartition("/")
    real = rclpy.create_node(
        name,
        namespace=namespace,
        context=probe.node.context,
        cli_args=["--ros-args", "--params-file", str(written(probe.folder, sections))],
        automatically_declare_parameters_from_overrides=True,
    )
    value = real.get_parameter("max_boxes").value
    real.destroy_node()
    assert value == winner
