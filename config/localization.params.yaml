# The demo: a robot wakes up in a corridor that looks the same from either end, and explores.
/**:
  ros__parameters:
    model: localization.yaml
    maps: {walls: maps/corridor.yaml}
    # For the monitor
    constraints:
      east_wing: x > 0
    # For the simulated plant. The estimator is not told.
    start: {x: 3.5, "y": 0.0, theta: 0.0}
