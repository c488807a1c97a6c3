<?xml version="1.0"?>
<package format="3">
  <name>cpp_subscriber</name>
  <version>0.1.0</version>
  <description>A C++ subscriber to dd_estimator's hull, from another package.</description>
  <maintainer email="dd_estimator@example.invalid">The dd_estimator developers</maintainer>
  <license>Apache-2.0</license>
  <buildtool_depend>ament_cmake</buildtool_depend>
  <depend>dd_estimator</depend>
  <depend>rclcpp</depend>
  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
