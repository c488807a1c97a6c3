"""Writing small bags with rosbags."""

from functools import cache
from pathlib import Path

import numpy as np

ODOMETRY = "nav_msgs/msg/Odometry"


def odometry(stamp, position, speed):
    """A function that builds the message for a type store."""

    def build(store):
        def make(kind, *fields):
            return store.types[kind.replace("/", "/msg/")](*fields)

        time = make("builtin_interfaces/Time", *divmod(stamp, 10**9))
        numbered = "seq" in store.types["std_msgs/msg/Header"].__dataclass_fields__
        header = make("std_msgs/Header", *[0] * numbered, time, "")
        point, level = make("geometry_msgs/Point", position, 0, 0), (0, 0, 0, 1)
        pose = make("geometry_msgs/Pose", point, make("geometry_msgs/Quaternion", *level))
        speeds = (make("geometry_msgs/Vector3", x, 0, 0) for x in (speed, 0))
        twist = make("geometry_msgs/Twist", *speeds)
        return store.types[ODOMETRY](
            header,
            "",
            make("geometry_msgs/PoseWithCovariance", pose, np.zeros(36)),
            make("geometry_msgs/TwistWithCovariance", twist, np.zeros(36)),
        )

    return build


def write_bag(kind, messages, folder=Path()):
    """`messages` are (topic, time, builder) of odometry."""
    from rosbags import rosbag1, rosbag2
    from rosbags.typesys import Stores, get_typestore

    if kind == "ros1":
        path, store = folder / "drive.bag", get_typestore(Stores.ROS1_NOETIC)
        writer, serialize = rosbag1.Writer(path), store.serialize_ros1
    else:
        path, store = folder / "drive", get_typestore(Stores.ROS2_JAZZY)
        plugin = rosbag2.StoragePlugin["SQLITE3" if kind == "sqlite3" else "MCAP"]
        writer, serialize = (
            rosbag2.Writer(path, version=8, storage_plugin=plugin),
            store.serialize_cdr,
        )
    with writer:
        connect = cache(lambda topic: writer.add_connection(topic, ODOMETRY, typestore=store))
        for topic, time, build in messages:
            writer.write(connect(topic), time, serialize(build(store), ODOMETRY))
    return next(path.glob("*.mcap")) if kind == "bare" else path


def write_messages(path, messages):
    """`messages` are (topic, time, builder); a builder gets makers of messages and of headers."""
    from rosbags import rosbag2
    from rosbags.typesys import Stores, get_typestore

    store = get_typestore(Stores.ROS2_JAZZY)

    def make(kind, *fields):
        return store.types[kind.replace("/", "/msg/")](*fields)

    def header(stamp):
        return make("std_msgs/Header", make("builtin_interfaces/Time", *divmod(stamp, 10**9)), "")

    with rosbag2.Writer(path, version=8, storage_plugin=rosbag2.StoragePlugin.MCAP) as writer:
        connect = cache(lambda topic, kind: writer.add_connection(topic, kind, typestore=store))
        for topic, time, build in messages:
            message = build(make, header)
            kind = message.__msgtype__
            writer.write(connect(topic, kind), time, store.serialize_cdr(message, kind))
    return path
