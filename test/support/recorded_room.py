"""Writing a map, parameters and a bag of a drive, as a robot's owner would have them."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from dd_estimator import Map, Pose
from dd_estimator.sensors.laser.sweep import Sweep
from dd_estimator.sensors.rays import cast

from support.bags import write_messages

ANGLES = np.radians(np.arange(-180.0, 180.0))
FREE, UNKNOWN, GREY = 254, 205, 150


def room(outside=UNKNOWN):
    """The greys of a room of 7 by 5 m, at 0.05 m a cell, with row 0 at the lowest y."""
    greys = np.full((140, 180), outside, np.uint8)
    greys[19:121, 19:161] = 0
    greys[20:120, 20:160] = FREE
    greys[20:45, 70:72] = greys[95:97, 20:50] = greys[100:120, 130:133] = 0
    return greys


def winding(time):
    return Pose(2.5 + 0.4 * time, 3.5 + 0.3 * math.sin(time), 0.7 * math.sin(1.5 * time))


def seen_in(greys, truth, sweep=0.0):
    """The ranges at a time. A sweep ends at that time."""
    grid = Map(np.where(greys == 0, 100, 0), 0.05)

    def ranges(time):
        poses = [truth(time - sweep * (1 - (part + 0.5) / 12)) for part in range(12)]
        parts = zip(poses, np.split(ANGLES, 12), strict=True)
        return np.concatenate([cast(grid, *part, 12.0, walls_only=True) for part in parts]) + 0.01

    return ranges


def record(greys, truth, ranges=None, *, seconds=6, late=0.0, sweep=0.0, **keys):
    """Writes map.yaml, robot.yaml, and a bag with exact odometry."""
    Path("map.pgm").write_bytes(b"P5 %d %d 255\n" % greys.shape[::-1] + greys[::-1].tobytes())
    keys = {"resolution": 0.05, "occupied_thresh": 0.65, "free_thresh": 0.196} | keys
    lines = "".join(f"{key}: {value}\n" for key, value in keys.items())
    Path("map.yaml").write_text(f"image: map.pgm\norigin: [0, 0, 0]\nnegate: 0\n{lines}")
    x, y, theta = ([round(value - 0.3, 2), round(value + 0.3, 2)] for value in truth(0))
    Path("robot.yaml").write_text(
        "/**:\n  ros__parameters:\n    model: localization\n    maps: {walls: map.yaml}\n"
        f'    initial: {{x: {x}, "y": {y}, theta: {theta}}}\n'
    )
    ranges = ranges or seen_in(greys, truth, sweep)

    def stamp(time):
        return round((1000 + time) * 1e9)

    def odometry(time):
        def build(make, header):
            (x, y, yaw), zero = truth(time), make("geometry_msgs/Vector3", 0.0, 0.0, 0.0)
            turn = make("geometry_msgs/Quaternion", 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))
            pose = make("geometry_msgs/Pose", make("geometry_msgs/Point", x, y, 0.0), turn)
            twist = make("geometry_msgs/Twist", zero, zero)
            return make(
                "nav_msgs/Odometry",
                header(stamp(time)),
                "",
                make("geometry_msgs/PoseWithCovariance", pose, np.zeros(36)),
                make("geometry_msgs/TwistWithCovariance", twist, np.zeros(36)),
            )

        return "/odom", stamp(time), build

    def scan(time):
        def build(make, header):
            def message(kind, **fields):
                return type(make(kind.replace("/msg", ""), *[None] * len(fields)))(**fields)

            swept = Sweep(ranges(time), time_increment=sweep / 360)
            return swept.message(replace(header(stamp(time - late)), frame_id="base_link"), message)

        return "/scan", stamp(time), build

    times = np.arange(10 * seconds) / 10
    write_messages("bag", [message(time) for time in times for message in (odometry, scan)])
