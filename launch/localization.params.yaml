# What localization.launch.py starts from. A file in `params:=` overrides any of it.
/**:
  ros__parameters:
    model: localization
    tf: true
    tf_tolerance: 1.0
    # For guard:=true. Check these against your robot: see docs/safety.md.
    base: differential
    command_time: 0.5     # the base's own time-out
    look_ahead: 1.8
    max_age: 0.5
    escape: 0.2
    footprint_topic: local_costmap/footprint   # where Nav2 is told of a new outline
monitor:
  ros__parameters:
    look_ahead: 0.0
