"""Between ROS messages and samples or results, for rclpy and rosbags alike."""
