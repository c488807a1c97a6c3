"""Watching another localiser: bounds on the error of its pose, and a verdict. It needs no ROS."""
