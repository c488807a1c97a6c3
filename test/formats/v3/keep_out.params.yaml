# The demo: a robot localises by its laser and explores. Its driver does not know of the zone
# across the corridor, and only the guard keeps it out.
/**:
  ros__parameters:
    model: localization.yaml
    maps: {walls: maps/corridor.yaml}
    initial: {x: [2.5, 3.5], "y": [-0.5, 0.5], theta: [2.6, 3.6]}
    # For the guard and the monitor
    zones:
      keep_out: "[[-1, -1.5], [1, -1.5], [0.6, 0], [1, 1.5], [-1, 1.5]]"
    robot_radius: 0.175
    constraints:
      walls: clearance(walls) > 0
      keep_out: clearance(keep_out) > 0
    base: differential
    commands: {linear_x: linear.x, angular_z: angular.z}
    actuation_delay: 0.12     # the plant takes a command at its next step
    max_age: 0.5
    escape: 0.2
    # For the simulated plant
    start: {x: 3.0, "y": 0.0, theta: 3.1}
guard:
  ros__parameters:
    look_ahead: 1.3
