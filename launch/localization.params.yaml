# What localization.launch.py starts from. A file in `params:=` overrides any of it.
/**:
  ros__parameters:
    model: localization
    tf: true
    tf_tolerance: 1.0
