# A Clearpath Husky's topics, bound to outdoor.yaml. Copy it, and put in your own topics, datum and
# constants. It serves the node and `run --params`.
/**:
  ros__parameters:
    model: outdoor
    datum: [42.375812, -71.147395, 7.3]
    constants:
      max_speed: 1.2
      max_turn_rate: 1.0
    input_delay: 0.1        # the speed and the turn rate arrive within this time of their stamps,
    lag: 0.15               # so a step that waits this long has all of them
    hold: 0.25              # and each sample stands for up to this long
    pose: {x: x, y: "y", yaw: theta}
    signals:
      v:
        topic: /husky_velocity_controller/odom
        type: nav_msgs/msg/Odometry
        field: twist.twist.linear.x
      omega:
        topic: /imu/data
        type: sensor_msgs/msg/Imu
        field: angular_velocity.z
        # This IMU lies on its side. With its transform on /tf_static, write `frame: base_link`.
        mounting: [0.0, 0.0, 0.0, 1.5708, 0.0, 0.0]
      east: {topic: /fix, type: sensor_msgs/msg/NavSatFix, field: east}
      north: {topic: /fix, type: sensor_msgs/msg/NavSatFix, field: north}
      east_track: {topic: /fix, type: sensor_msgs/msg/NavSatFix, field: east}
      north_track: {topic: /fix, type: sensor_msgs/msg/NavSatFix, field: north}
      east_variance:
        topic: /fix
        type: sensor_msgs/msg/NavSatFix
        field: position_covariance[0]
        hold: 1.5           # until the next fix
      north_variance:
        topic: /fix
        type: sensor_msgs/msg/NavSatFix
        field: position_covariance[4]
        hold: 1.5
