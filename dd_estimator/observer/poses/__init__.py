"""The set of poses of a model with `odometry` or `scans`, in as many boxes as it needs.

`tracker.py` reads as the algorithm. The boxes are laid out as in `sensors/pose.py`.
"""
