# The closed-loop demo: a driver turns towards a goal and races there, whatever is in the way.
/**:
  ros__parameters:
    model: guarded.yaml
    pose: {x: x, y: "y", yaw: theta}
    # For the guard and the monitor
    constraints:
      pond: hypot(x + 1.5, y + 1) > 1.2
      shelf: abs(x - 3) > 0.6 or abs(y - 1.5) > 1.5
      walls: abs(x) < 6.5 and abs(y) < 5
    commands: {v: linear.x, omega: angular.z}
    actuation_delay: 0.12     # the plant takes a command at its next step
    look_ahead: 0.5
    max_age: 0.4
    escape: 0.1
    # For the simulated plant: its driver, whose commands go to cmd_vel_in
    control:
      v: where(cos(atan2(6*sin(0.45*t) - y, 7*sin(0.25*t) - x) - theta) > 0.8, 1.5, 0)
      omega: clip(3*tan((atan2(6*sin(0.45*t) - y, 7*sin(0.25*t) - x) - theta)/2), -2, 2)
    readings: 0.3
