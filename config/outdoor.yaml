# A ground robot with wheel odometry, a gyro and GPS. x points east and y north, in metres from
# the parameter `datum`, and theta is the heading from east. Parameters adapt every constant.
#
# A receiver's error is large but changes slowly. So its fixes follow a point (gps_x, gps_y) that
# moves with the robot and wanders a little. That motion gives the heading. The position is never
# known better than the receiver's error, whatever the estimator.
period: 0.2
constants:
  reach: 10000          # the robot stays this near the datum, in metres
  max_speed: 2          # in m/s
  max_turn_rate: 2      # in rad/s
  speed_share: 0.05     # the wheels misjudge the speed by this share of it,
  speed_error: 0.02     # and by this many m/s
  side_slip: 0.1        # the antenna moves sideways by this many metres per radian turned
  gyro_share: 0.02      # the gyro misjudges a turn by this share of it,
  gyro_error: 0.005     # and by this many rad/s: its bias, and what falls between its samples
  gps_sigmas: 4         # the receiver's error is within this many of its own standard deviations,
  gps_error: 15         # or within this many metres if it reports none
  gps_wander: 0.3       # that error changes by this many m/s along each axis,
  gps_jitter: 2.5       # apart from this many metres that change from fix to fix
states:
  x: {initial: reach, range: reach}
  y: {initial: reach, range: reach}
  theta: {initial: [-pi, pi], angle: true}
  gps_x: {initial: reach + gps_error, range: reach + gps_error}
  gps_y: {initial: reach + gps_error, range: reach + gps_error}
inputs:
  v: {range: max_speed}
  omega: {range: max_turn_rate}
  east_variance: {range: [0, (gps_error/gps_sigmas)^2]}    # as the receiver reports them
  north_variance: {range: [0, (gps_error/gps_sigmas)^2]}
disturbances:
  scale: speed_share
  creep: speed_error
  slip: side_slip
  turn_scale: gyro_share
  drift: gyro_error
  wander_x: gps_wander
  wander_y: gps_wander
let:
  forward: v*(1 + scale) + creep
  vx: forward*cos(theta) - slip*omega*sin(theta)
  vy: forward*sin(theta) + slip*omega*cos(theta)
derivatives:
  x: vx
  y: vy
  theta: omega*(1 + turn_scale) + drift
  gps_x: vx + wander_x
  gps_y: vy + wander_y
measurements:
  east: {equation: x, noise: gps_sigmas*sqrt(east_variance)}
  north: {equation: y, noise: gps_sigmas*sqrt(north_variance)}
  east_track: {equation: gps_x, noise: gps_jitter}      # the same two numbers again
  north_track: {equation: gps_y, noise: gps_jitter}
groups: [[gps_x, gps_y, theta], [x, y]]
