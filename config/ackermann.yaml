# How a car follows its commands, for the parameter `base` of the guard and
# the monitor. Set the constants as `base_constants.NAME`: see docs/safety.md.
# The pose is that of the middle of the rear axle.
period: 0.1
constants:
  max_speed: 1.0            # a command beyond these is scaled down to them
  max_turn_rate: 2.0        # of angular.z, whichever that is
  # A speed approaches its command with this time constant or a shorter one. Further from it, the
  # speed changes at some rate between these limits. Braking distances come from the least.
  response_time: 0.1
  least_acceleration: 0.9
  most_acceleration: 3.0
  wheelbase: 0.33
  max_steering: 0.45
  least_steering_rate: 2.0
  most_steering_rate: 6.0
  steers_by_angle: 0        # 1 if angular.z is the steering angle, 0 if it is the turn rate
  slip: 0.05                # the error in distance, as a share of it
  side_slip: 0.03           # the same sideways
  spin: 0.1                 # the error in a turn, as a share of it
  veer: 0.05                # radians of turn per metre driven
states:
  x: {initial: 0.1}
  y: {initial: 0.1}
  theta: {initial: 0.1, angle: true}
  v: {initial: 0, range: max_speed}
  steering: {initial: 0, range: max_steering}
inputs:
  linear_x: {range: max_speed}
  angular_z: {range: max_turn_rate}
disturbances:
  along: slip
  across: side_slip
  turned: spin
  veered: veer
  haste: [0, 1]
  steering_haste: [0, 1]
let:
  # atan(wheelbase*angular_z/linear_x), and straight ahead at a standstill
  for_turn_rate: atan(wheelbase*angular_z*linear_x/max(linear_x^2, 1e-6))
  wanted: clip(where(steers_by_angle > 0.5, angular_z, for_turn_rate), -max_steering, max_steering)
# A speed's first term is the slowest response. With the second it may be any quicker one.
derivatives:
  x: v*((1 + along)*cos(theta) - across*sin(theta))
  y: v*((1 + along)*sin(theta) + across*cos(theta))
  theta: v*(tan(steering)/wheelbase*(1 + turned) + veered)
  v: >-
    clip((linear_x - v)/response_time, -least_acceleration, least_acceleration)
    + haste*clip((linear_x - v)*1e9, -most_acceleration, most_acceleration)
  steering: >-
    clip((wanted - steering)/response_time, -least_steering_rate, least_steering_rate)
    + steering_haste*clip((wanted - steering)*1e9, -most_steering_rate, most_steering_rate)
footprint: {pose: [x, y, theta], points: [[-0.1, -0.15], [0.45, -0.15], [0.45, 0.15], [-0.1, 0.15]]}
