"""The ROS 2 nodes. This is the only part that imports rclpy."""
