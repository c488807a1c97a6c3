# A Clearpath Husky's standard topics, bound to husky.yaml. It serves the node and `run --params`.
# docs/ros.md lists every parameter.
/**:
  ros__parameters:
    model: husky.yaml
    input_delay: 0.1        # odometry arrives within this time of its stamp,
    lag: 0.15               # so a step that waits this long has all of it
    hold: 0.25              # and each sample of it stands for up to this long
    pose: {x: x, y: "y", yaw: theta}
    signals:
      v:
        topic: /husky_velocity_controller/odom
        type: nav_msgs/msg/Odometry
        field: twist.twist.linear.x
      omega:
        topic: /husky_velocity_controller/odom
        type: nav_msgs/msg/Odometry
        field: twist.twist.angular.z
      # A fix between two steps is widened by how far the model lets the rover move.
      latitude: {topic: /fix, type: sensor_msgs/msg/NavSatFix, field: latitude}
      longitude: {topic: /fix, type: sensor_msgs/msg/NavSatFix, field: longitude}
    # For the monitor
    constraints:
      in_the_field: -60 < x < 40 and -20 < y < 170
