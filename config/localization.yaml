# A robot with a laser, odometry and a map. Adapt it with parameters: see docs/localization.md.
period: 0.1
constants:
  # The error that odometry may gain, by the distance and the turn that it reports, and by time.
  metres_per_metre: 0.15
  metres_per_radian: 0.05
  metres_per_second: 0.05
  radians_per_metre: 0.1
  radians_per_radian: 0.3
  radians_per_second: 0.05
  # What holds between odometry samples, and without them.
  max_speed: 1.0
  max_turn_rate: 2.0
  # A return counts for less the further it is from a wall, and for nothing from this far on.
  wall_tolerance: 0.1
  # By how much another pose may explain a scan better than the true one. More is safer, and wider.
  fit_margin: 0.25
  # A scan cuts nothing unless some pose explains this share of it.
  least_fit: 0.3
states:
  x: {initial: inf}
  y: {initial: inf}
  theta: {initial: pi, angle: true}
maps:
  walls:
zones:
  keep_out:
footprint: {pose: [x, y, theta], radius: 0.22}
odometry:
  signal: odom
  pose: [x, y, theta]
  metres_per_metre: metres_per_metre
  metres_per_radian: metres_per_radian
  metres_per_second: metres_per_second
  radians_per_metre: radians_per_metre
  radians_per_radian: radians_per_radian
  radians_per_second: radians_per_second
  max_speed: max_speed
  max_turn_rate: max_turn_rate
scans:
  scan: {map: walls, wall_tolerance: wall_tolerance, fit_margin: fit_margin, least_fit: least_fit}
