"""What a localiser publishes, for rclpy and rosbags alike."""

from dd_estimator import Pose

KINDS = ("PoseWithCovarianceStamped", "PoseStamped", "Odometry", "tf")
FAR = Pose(2.0, 0.0, 0.0)


def link(robot, stamp, parent, child, pose):
    """A TFMessage. `robot` is a `RobotMessages`."""
    message = robot.transforms(stamp, pose)
    message.transforms[0].header.frame_id, message.transforms[0].child_frame_id = parent, child
    return message


def stated(robot, build, kind, stamp, pose, odometry):
    """The message that puts the base at `pose`. A transform is dated a second ahead, as AMCL's."""
    if kind == "tf":
        correction = pose.then(odometry.to(Pose(0.0, 0.0, 0.0)))
        return link(robot, stamp + 10**9, "map", "odom", correction)
    message = robot.of(stamp, pose, (0.0, 0.0))
    message.header.frame_id = "map"
    if kind == "Odometry":
        return message
    inner = message.pose.pose if kind == "PoseStamped" else message.pose
    return build(f"geometry_msgs/msg/{kind}", header=message.header, pose=inner)
