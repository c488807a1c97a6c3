"""Messages of any type from nested dictionaries, and bags of them."""

import math
from functools import cache

import numpy as np

TF = "tf2_msgs/msg/TFMessage"
_POSE = "geometry_msgs/PoseWithCovariance"
_DETECTORS = {
    "aruco_msgs/msg/Marker": f"std_msgs/Header header\nuint32 id\n{_POSE} pose",
    "aruco_msgs/msg/MarkerArray": "std_msgs/Header header\naruco_msgs/Marker[] markers",
    "ros2_aruco_interfaces/msg/ArucoMarkers": (
        "std_msgs/Header header\nint64[] marker_ids\ngeometry_msgs/Pose[] poses"
    ),
    "apriltag_ros/msg/AprilTagDetection": f"int32[] id\n{_POSE}Stamped pose",
    "apriltag_ros/msg/AprilTagDetectionArray": (
        "std_msgs/Header header\napriltag_ros/AprilTagDetection[] detections"
    ),
    "fiducial_msgs/msg/FiducialTransform": "int32 fiducial_id\ngeometry_msgs/Transform transform",
    "fiducial_msgs/msg/FiducialTransformArray": (
        "std_msgs/Header header\nfiducial_msgs/FiducialTransform[] transforms"
    ),
}


@cache
def _store(ros1):
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_JAZZY)
    old_tf = dict.fromkeys((TF, "tf/msg/tfMessage"), "geometry_msgs/TransformStamped[] transforms")
    for kind, text in (_DETECTORS | (old_tf if ros1 else {})).items():
        store.register(get_types_from_msg(text, kind))
    return store


def make(kind, fields, ros1=False):
    """What is not given is zero or empty."""
    store = _store(ros1)

    def value(form, given):
        node, detail = form
        if node.name == "NAME":
            return make(detail, given or {}, ros1)
        if node.name == "BASE":
            return given if given is not None else "" if detail[0] == "string" else 0
        element, length = detail
        if element[0].name == "BASE" and element[1][0] != "string":
            return np.array([0] * length if given is None else given, element[1][0])
        return [value(element, item) for item in given or ()]

    forms = dict(store.fielddefs[kind][1])
    assert fields.keys() <= forms.keys()
    return store.types[kind](*(value(form, fields.get(name)) for name, form in forms.items()))


def header(seconds=0, frame=""):
    whole, rest = divmod(round(seconds * 1e9), 10**9)
    return {"stamp": {"sec": whole, "nanosec": rest}, "frame_id": frame}


def xyz(x=0.0, y=0.0, z=0.0):
    return {"x": x, "y": y, "z": z}


def turn(roll=0.0, pitch=0.0, yaw=0.0):
    """About the fixed x, y and z axes in turn."""
    w, vector = 1.0, np.zeros(3)
    for angle, axis in zip((roll, pitch, yaw), np.eye(3), strict=True):
        cos, sine = math.cos(angle / 2), math.sin(angle / 2) * axis
        w, vector = cos * w - sine @ vector, cos * vector + w * sine + np.cross(sine, vector)
    return xyz(*vector.tolist()) | {"w": float(w)}


def pose(x=0.0, y=0.0, z=0.0, **angles):
    return {"position": xyz(x, y, z), "orientation": turn(**angles)}


def transform(parent, child, x=0.0, y=0.0, z=0.0, seconds=0, **angles):
    own = {"translation": xyz(x, y, z), "rotation": turn(**angles)}
    return {"header": header(seconds, parent), "child_frame_id": child, "transform": own}


def write(path, rows):
    """`rows` are (seconds, topic, type, fields). A path that ends in .bag is for ROS 1."""
    from rosbags import rosbag1, rosbag2

    ros1 = path.suffix == ".bag"
    store = _store(ros1)
    serialize = store.serialize_ros1 if ros1 else store.serialize_cdr
    with rosbag1.Writer(path) if ros1 else rosbag2.Writer(path, version=8) as writer:
        connect = cache(lambda topic, kind: writer.add_connection(topic, kind, typestore=store))
        for seconds, topic, kind, fields in sorted(rows, key=lambda row: row[0]):
            data = serialize(make(kind, fields, ros1), kind)
            writer.write(connect(topic, kind), round(seconds * 1e9), data)
    return path
