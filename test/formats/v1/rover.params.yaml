# The second demo: the rover circles a pond.
/**:
  ros__parameters:
    model: rover.yaml
    pose: {x: x, y: "y", yaw: theta}   # unquoted, YAML reads the value y as true
    # For the monitor
    constraints:
      out_of_pond: hypot(x, y) > 2.5
      inside_fence: abs(x) < 7 and abs(y) < 7
    # For the simulated plant
    start: {x: 4.0, y: 0.0, theta: 1.57}
    control:
      v: "1.5"
      omega: 0.37 + 0.25*sin(0.9*t) + 0.15*(x*cos(theta) + y*sin(theta))
    readings: 0.2
