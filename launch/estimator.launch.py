"""The estimator, and optionally a monitor, a guard and a bag that starts once the node is ready."""

from launch import LaunchDescription

from dd_estimator.ros.launching import ARGUMENTS, description, estimator_nodes


def generate_launch_description() -> LaunchDescription:
    return description(ARGUMENTS, estimator_nodes)
