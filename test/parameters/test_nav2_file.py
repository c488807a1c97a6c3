"""What a Nav2 parameter file means for our nodes, and how sections follow them into a namespace."""

import pytest

from dd_estimator.errors import InputError
from dd_estimator.parameters import nav2
from dd_estimator.parameters.namespaced import moved_into, with_full_paths
from dd_estimator.parameters.table import ESTIMATOR, converted

NOSE = "[[0.55, 0.45], [0.55, -0.45], [-0.55, -0.45], [-0.55, 0.45]]"
AMCL = """
amcl:
  ros__parameters:
    alpha1: 0.2
    global_frame_id: /site
    odom_frame_id: odom
    odom_frame_id: 1e3
    base_frame_id: r1/base_footprint
    scan_topic: front/scan
    tf_broadcast: false
    transform_tolerance: 0.7
    set_initial_pose: true
    initial_pose: {x: 1.5, yaw: -0.5}
map_server:
  ros__parameters: {yaml_filename: site.yaml}
velocity_smoother:
  ros__parameters: {enable_stamped_cmd_vel: true}
"""


def costmap(name, values):
    return f"{name}_costmap:\n  {name}_costmap:\n    ros__parameters: {{{values}}}\n"


@pytest.fixture
def take(tmp_path):
    def take(text, **options):
        (path := tmp_path / "nav2.yaml").write_text(text)
        taken = nav2.take(nav2.read_nav2_file(path), path, **options)
        return taken.values, *taken.account

    return take


def test_frames_topics_map_and_start_are_taken_and_the_rest_is_named(take, tmp_path):
    values, taken, left = take(AMCL)
    assert values == {
        "frame_id": "site",
        "odom_frame": "1e3",
        "base_frame": "r1/base_footprint",
        "signals.scan.topic": "front/scan",
        "maps.walls": str(tmp_path / "site.yaml"),
        "initialpose": "[1.5, 0, -0.5]",
        "tf": "false",
        "tf_tolerance": "0.7",
        "stamped": "true",
    }
    assert converted(ESTIMATOR, values)["initialpose"] == (1.5, 0, -0.5)
    assert "amcl.scan_topic = front/scan" in taken and "alpha1" not in taken
    assert "amcl's alpha1." in left and "footprint or robot_radius" in left


def test_an_initial_pose_that_amcl_would_ignore_is_ignored(take):
    values, _, left = take(AMCL.replace("set_initial_pose: true", "set_initial_pose: false"))
    assert "initialpose" not in values and "initial_pose.x" in left


def test_a_watch_trusts_neither_the_start_nor_the_files_map(take):
    values, _, left = take(AMCL, stated=["watch"])
    assert not {"initialpose", "maps.walls", "tf"} & set(values) and "odom_frame" in values
    assert "amcl.initial_pose (not while watching)" in left


@pytest.mark.parametrize(
    ("local", "overall", "expected", "left_out"),
    [
        (f"footprint: '{NOSE}'", "robot_radius: 0.7", {"footprint": NOSE}, "a footprint wins"),
        ("robot_radius: 0.2", f"footprint: '{NOSE}'", {"footprint": NOSE}, "a footprint wins"),
        (
            "footprint: '[]', robot_radius: 0.3",
            "robot_radius: 0.35",
            {"robot_radius": "0.35"},
            "local",
        ),
    ],
)
def test_the_outline_comes_from_either_costmap(take, local, overall, expected, left_out):
    values, _, left = take(costmap("local", local) + costmap("global", overall))
    assert values == expected and left_out in left


def test_a_radius_of_the_users_is_not_overruled_by_a_polygon_of_nav2s(take):
    values, _, left = take(costmap("local", f"footprint: '{NOSE}'"), stated=["robot_radius"])
    assert not values and "local_costmap.footprint (robot_radius is set)" in left


def test_a_keep_out_filter_that_the_guard_would_not_heed_is_named(take):
    text = costmap("global", "robot_radius: 0.2, zone: {plugin: 'nav2_costmap_2d::KeepoutFilter'}")
    assert "keep-out filter" in take(text)[2]
    assert "keep-out filter" not in str(take(text, stated=["keep_out_topic"]))


def test_a_radius_that_is_no_number_is_named(take):
    with pytest.raises(InputError, match=r"local_costmap\.robot_radius must be a number"):
        take(costmap("local", "robot_radius: wide"))


@pytest.mark.parametrize(
    ("heading", "applies"),
    [("amcl", True), ("/r1/amcl", True), ("/**/amcl", True), ("/r2/amcl", False)],
)
def test_in_a_namespace_only_that_robots_sections_count(take, heading, applies):
    values = take(f"{heading}: {{ros__parameters: {{odom_frame_id: o}}}}", namespace="r1")[0]
    assert values == ({"odom_frame": "o"} if applies else {})


def test_our_own_sections_are_picked_from_a_nav2_file(tmp_path):
    sections = {
        "**": {"max_boxes": "9", "bond_heartbeat_period": "0.1"},
        "guard": {"escap": "0"},
        "amcl": {"alpha1": "0.2"},
    }
    ours = nav2.our_sections(sections, "r1", tmp_path)
    assert ours == {"**": {"max_boxes": "9"}, "r1/guard": {"escap": "0"}}


def test_a_bare_section_moves_into_the_namespace_unless_it_has_one_of_its_own():
    sections = {"**": {"a": "0"}, "guard": {"a": "1"}, "monitor": {"a": "2"}, "r1/monitor": {}}
    assert moved_into("r1", sections) == {"r1/guard": {"a": "1"}}
    assert not moved_into("", sections)


def test_a_moved_section_keeps_its_files(tmp_path):
    (tmp_path / "m.yaml").touch()
    given = {"model": "m.yaml", "zones.a": "mask.yaml", "use_sim_time": "True"}
    assert with_full_paths({"guard": given}, tmp_path)["guard"] == {
        "model": str(tmp_path / "m.yaml"),
        "zones.a": str(tmp_path / "mask.yaml"),
        "use_sim_time": True,
    }
