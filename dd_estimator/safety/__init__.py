"""Asking a set of states what is certain. Nothing here needs ROS."""
