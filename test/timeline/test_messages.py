"""A message is read as its definition means."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from dd_estimator import InputError, Model
from dd_estimator.parameters.settings import Settings
from dd_estimator.timeline.messages.fields import Field
from dd_estimator.timeline.messages.geodesy import local_position
from dd_estimator.timeline.messages.mounting import Mounting
from dd_estimator.timeline.messages.rigid import Quaternion, motion, mounted, quaternion_of
from dd_estimator.timeline.messages.tree import MissingTransform, TransformError, TransformTree

from support.data import CART, needs
from support.messages import TF, header, make, pose, transform, turn, xyz

pytestmark = needs("rosbags")
QUARTER, SECOND = math.pi / 2, 10**9
TAGS = CART.replace("equation: x,", "equation: x - at, for_each: tags,") + (
    "  any: {equation: x - at, noise: 1, any_of: tags}\ntables: {tags: {0: {at: 0}, 1: {at: 9}}}"
)
DETECTIONS = {  # tag 1 at x = 3, and then tag 5 at x = 4
    "markers[id={key}].pose.pose.position.x": (
        "aruco_msgs/msg/MarkerArray",
        {"markers": [{"id": k, "pose": {"pose": pose(x)}} for k, x in ((1, 3), (5, 4))]},
    ),
    "poses[marker_ids={key}].position.x": (
        "ros2_aruco_interfaces/msg/ArucoMarkers",
        {"marker_ids": [1, 5], "poses": [pose(3), pose(4)]},
    ),
    "detections[id[0]={key}].pose.pose.pose.position.x": (
        "apriltag_ros/msg/AprilTagDetectionArray",
        {
            "detections": [
                {"id": k, "pose": {"pose": {"pose": pose(x)}}} for k, x in (([1], 3), ([5], 4))
            ]
        },
    ),
    "transforms[fiducial_id={key}].transform.translation.x": (
        "fiducial_msgs/msg/FiducialTransformArray",
        {
            "transforms": [
                {"fiducial_id": k, "transform": {"translation": xyz(x)}}
                for k, x in ((1, 3), (5, 4))
            ]
        },
    ),
}


def samples(signal, field, kind, fields):
    keys = {"topic": "t", "type": kind, "field": field}
    settings = Settings(Model.parse(TAGS), {f"signals.{signal}.{k}": x for k, x in keys.items()})
    message = make(kind, fields | {"header": header(2)})
    return [sample[:3] for sample in settings.sources[0].samples(message, 0, "t")]


def choosing(field, choice):
    return f"{field.partition('[')[0]}[{choice}]{field.rpartition(']')[2]}"


def tree_of(*transforms):
    tree = TransformTree()
    tree.add(make(TF, {"transforms": transforms}))
    return tree


@pytest.mark.parametrize("field", DETECTIONS)
def test_a_detection_goes_to_the_row_of_its_id(field):
    assert samples("gap", field, *DETECTIONS[field]) == [(2 * SECOND, "gap_1", 3)]


@pytest.mark.parametrize("field", DETECTIONS)
def test_a_place_that_disagrees_with_the_id_is_refused_with_the_right_form(field):
    with pytest.raises(InputError) as error:
        samples("gap", choosing(field, "{key}"), *DETECTIONS[field])
    assert f"write {field.rpartition(']')[0]}]" in str(error.value)


@pytest.mark.parametrize("field", DETECTIONS)
def test_every_element_is_a_reading_of_any_row(field):
    found = samples("any", choosing(field, "*"), *DETECTIONS[field])
    assert [value for *_, value in found] == [3, 4]


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ("*", "for an `any_of` measurement"),
        ("door", r"transforms\[fiducial_id=VALUE\] chooses"),
        ("fiducal_id=1", "did you mean 'fiducial_id'"),
        ("fiducial_id=door", "is a number"),
        ("transform=1", "neither a number nor text"),
        ("=1", "no condition"),
    ],
)
def test_a_choice_that_cannot_work_is_explained(choice, message):
    field = list(DETECTIONS)[-1]
    with pytest.raises(InputError, match=message):
        samples("gap", choosing(field, choice), *DETECTIONS[field])


def test_an_element_has_its_own_stamp_or_else_that_of_its_message():
    fields = {"markers": [{"header": header(1)}, {}]}
    found = samples("any", "markers[*].id", "aruco_msgs/msg/MarkerArray", fields)
    assert [stamp for stamp, *_ in found] == [SECOND, 2 * SECOND]
    joints = {"joint_names": ["a"], "transforms": [{"translation": xyz(1)}]}
    kind = "sensor_msgs/msg/MultiDOFJointState"
    assert samples("v", "transforms[a].translation.x", kind, joints) == [(2 * SECOND, "v", 1)]


def test_every_transform_of_a_child_in_one_message_is_read():
    items = [transform("odom", "/base", x, seconds=x) for x in (1, 2)] + [transform("base", "a")]
    field = Field("transforms[base].transform.translation.x")
    found = field.readings(make(TF, {"transforms": items}), TransformTree())
    assert found == [(1, SECOND), (2, 2 * SECOND)]


@pytest.mark.parametrize(("choice", "other"), [("base", ("map", "base")), ("0", ("odom", "arm"))])
def test_two_transforms_are_never_mixed(choice, other):
    first, second = (
        make(TF, {"transforms": [transform(*f, 1)]}) for f in (("odom", "base"), other)
    )
    field = Field(f"transforms[{choice}].transform.translation.x")
    assert field.read(first) == 1
    for message in (second, first):
        with pytest.raises(InputError, match=r"header\.frame_id=odom, child_frame_id=base"):
            field.read(message)
    exact = Field("transforms[header.frame_id=odom, child_frame_id=base].transform.translation.x")
    assert [exact.read(message) for message in (first, second)] == [1, None]


def test_a_byte_from_rclpy_is_its_number():
    assert Field("data").read(SimpleNamespace(data=b"\xc8")) == 200
    assert Field("data[1]").read(SimpleNamespace(data=[b"\0", b"\xc8"])) == 200


@pytest.mark.parametrize(
    ("fix", "datum", "expected"),
    [
        ((0, 90, 0), (0, 0, 0), (6378137, 0, -6378137)),
        ((90, 0, 0), (0, 0, 0), (0, 6356752.314245, -6378137)),
        ((48, 11, 530), (48, 11, 500), (0, 0, 30)),
        ((0, -179.9999, 0), (0, 179.9999, 0), (22.263898, 0, -0.000039)),
        ((45.00001, 7, 0), (45, 7, 0), (0, 1.111318, 0)),  # a degree there is 111,131.8 m
    ],
)
def test_a_fix_in_metres(fix, datum, expected):
    assert local_position(fix, datum) == pytest.approx(expected, abs=1e-6)


def test_a_fix_is_rounded_by_under_ten_nanometres():
    mp = pytest.importorskip("mpmath").mp.clone()
    mp.prec, random = 200, np.random.default_rng(0)

    def on_earth(latitude, longitude, altitude):
        """The place, and the axes there."""
        (c, s), (cl, sl) = (mp.cos_sin(mp.radians(angle)) for angle in (latitude, longitude))
        squared = (1 - 1 / mp.mpf("298.257223563")) ** 2
        normal = 6378137 / mp.sqrt(c * c + squared * s * s)
        out, high = (normal + altitude) * c, (normal * squared + altitude) * s
        axes = [[-sl, cl, 0], [-s * cl, -s * sl, c], [c * cl, c * sl, s]]
        return mp.matrix([out * cl, out * sl, high]), mp.matrix(axes)

    for datum in random.uniform((-89, -180, -100), (89, 180, 9000), (300, 3)).tolist():
        fix = (datum + random.uniform(-1, 1, 3)).tolist()
        (there, _), (here, axes) = on_earth(*fix), on_earth(*datum)
        assert mp.norm(axes * (there - here) - mp.matrix(local_position(fix, datum))) < 1e-8


def test_a_fix_without_an_altitude_or_a_datum():
    fix = make("sensor_msgs/msg/NavSatFix", {"latitude": 45.00001, "altitude": math.nan})
    assert Field("north", datum=(45, 0, 0)).read(fix) == pytest.approx(1.111318)
    assert math.isnan(Field("up", datum=(45, 0, 0)).read(fix))
    with pytest.raises(InputError, match=r"set `datum.*45\.00001"):
        Field("north").read(fix)


def test_angles_and_quaternions_agree():
    for angles in np.random.default_rng(0).uniform(-4, 4, (50, 3)):
        matrix = motion((1, 2, 3), Quaternion(**turn(*angles)))
        assert mounted((1, 2, 3, *angles)) == pytest.approx(matrix)
        assert motion((1, 2, 3), quaternion_of(matrix)) == pytest.approx(matrix)


def test_a_mounting_rounds_a_point_by_under_1e_14_of_the_lengths():
    mp = pytest.importorskip("mpmath").mp.clone()
    mp.prec = 200
    for numbers in np.random.default_rng(0).uniform(-4, 4, (200, 9)).tolist():
        point, pose = numbers[:3], numbers[3:]
        exact = mp.matrix(point)
        for (a, b), angle in zip(((1, 2), (2, 0), (0, 1)), pose[3:], strict=True):
            c, s = mp.cos_sin(angle)
            exact[a], exact[b] = c * exact[a] - s * exact[b], s * exact[a] + c * exact[b]
        found = mp.matrix((mounted(pose)[:3] @ (*point, 1.0)).tolist())
        lengths = math.hypot(*point) + math.hypot(*pose[:3])
        assert mp.norm(exact + mp.matrix(pose[:3]) - found) < 1e-14 * lengths


def test_a_chain_is_followed_in_both_directions():
    tree = tree_of(
        transform("body", "/base", x=1, yaw=QUARTER),
        transform("/body", "mast", y=2),
        transform("mast", "laser", z=1, roll=math.pi),
    )
    assert tree.between("base", "laser") @ (1, 1, 0, 1) == pytest.approx((1, 0, 1, 1))
    assert tree.between("laser", "base") @ (1, 0, 1, 1) == pytest.approx((1, 1, 0, 1))


@pytest.mark.parametrize(
    ("more", "error", "message"),
    [
        (transform("base", "lazer"), MissingTransform, "no laser, only lazer"),
        (transform("mast", "laser"), MissingTransform, "from mast, and the other from odom"),
        (transform("laser", "laser"), MissingTransform, "no transform from laser to base"),
        (transform("odom", "laser"), TransformError, "from odom to base moves"),
        (transform("base", "laser", x=math.nan), TransformError, "NaN"),
    ],
)
def test_a_sensor_that_cannot_be_placed_is_explained(more, error, message):
    tree = tree_of(transform("odom", "base"), transform("odom", "base", x=1), more)
    with pytest.raises(error, match=message):
        tree.between("base", "laser")


def test_only_a_static_transform_may_be_replaced():
    tree = tree_of(transform("base", "laser", x=1), transform("base", "laser", x=1))
    assert tree.between("base", "laser")[0, 3] == 1
    tree.add(make(TF, {"transforms": [transform("base", "laser", x=2)]}), replace=True)
    assert tree.between("base", "laser")[0, 3] == 2
    tree.add(make(TF, {"transforms": [transform("mast", "laser", x=2)]}))
    with pytest.raises(TransformError, match="two parents"):
        tree.between("mast", "laser")


# The sensor is 1 m ahead on the base, and looks to the left. odom is 5 m along map's x.
SEEN = ("geometry_msgs/msg/PoseStamped", {"header": header(1, "sensor"), "pose": pose(2, yaw=0.1)})
IMU = (
    "sensor_msgs/msg/Imu",
    {"header": header(1, "sensor"), "orientation": turn(yaw=2), "linear_acceleration": xyz(1)},
)
ODOMETRY = (
    "nav_msgs/msg/Odometry",
    {
        "header": header(1, "odom"),
        "child_frame_id": "sensor",
        "pose": {"pose": pose(3, yaw=QUARTER)},
        "twist": {"twist": {"linear": xyz(1)}},
    },
)
TAG = (TF, {"transforms": [transform("sensor", "tag", x=2)]})


@pytest.mark.parametrize(
    ("message", "field", "frame", "value"),
    [
        (SEEN, "pose.position.x", "base", 1),
        (SEEN, "pose.position.y", "base", 2),
        (SEEN, "pose.orientation.yaw", "base", 0.1 + QUARTER),
        (IMU, "linear_acceleration.x", "base", 0),
        (IMU, "linear_acceleration.y", "base", 1),
        (IMU, "orientation.yaw", "base", 2 - QUARTER),
        (ODOMETRY, "twist.twist.linear.y", "base", 1),
        (ODOMETRY, "pose.pose.position.x", "base", 2),
        (ODOMETRY, "pose.pose.orientation.yaw", "base", 0),
        (ODOMETRY, "pose.pose.position.x", "map", 8),
        (TAG, "transforms[tag].transform.translation.y", "base", 2),
    ],
)
def test_a_frame_turns_what_is_read(message, field, frame, value):
    tree = tree_of(
        transform("map", "odom", x=5),
        transform("odom", "base"),
        transform("base", "sensor", x=1, yaw=QUARTER),
        *TAG[1]["transforms"],
    )
    [(found, _)] = Field(field, mounting=Mounting(frame)).readings(make(*message), tree)
    assert found == pytest.approx(value, abs=1e-12)


def test_a_plain_number_has_no_frame():
    with pytest.raises(InputError, match="only a part of a vector"):
        Field("range", mounting=Mounting("base")).read(make("sensor_msgs/msg/Range", {}))
