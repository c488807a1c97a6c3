# The third demo: an IMU and a position fix, on a vehicle that swings about the origin.
/**:
  ros__parameters:
    model: imu.yaml
    pose: {x: x, y: "y", yaw: heading}
    # For the monitor. The estimator reads them too, to bound sums such as x + vx directly.
    constraints:
      can_stop_inside: abs(x + vx) < 8 and abs(y + vy) < 8
    # For the simulated plant
    control:
      forward: -0.3*(x*cos(heading) + y*sin(heading)) + 0.8*sin(2*t)
      left: 0.3*(x*sin(heading) - y*cos(heading))
      gyro: 0.5 + 0.4*sin(0.7*t)
    readings: 0.25
