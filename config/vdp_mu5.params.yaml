# The first demo. `/**:` speaks to every node, under any name.
/**:
  ros__parameters:
    model: vdp_mu5.yaml          # beside this file, or the name of a shipped example
    max_boxes: 251
    # For the monitor
    constraints:
      amplitude: -2.5 < x1 < 2.5
      speed: abs(x2) < 6         # the fast jumps break this one
