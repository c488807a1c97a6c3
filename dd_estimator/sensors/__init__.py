"""Readings that are no equation: odometry, and sensors of the pose such as a laser."""
