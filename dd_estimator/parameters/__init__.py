"""Parameters, read the same way by the nodes and by `run --params`. Nothing here needs ROS."""
