# How a differential drive follows its commands, for the parameter `base` of the guard and
# the monitor. Set the constants as `base_constants.NAME`: see docs/safety.md.
period: 0.1
constants:
  max_speed: 0.7            # a command beyond these is scaled down to them
  max_turn_rate: 2.0
  # A speed approaches its command with this time constant or a shorter one. Further from it, the
  # speed changes at some rate between these limits. Braking distances come from the least.
  # That must hold for all speeds at once, so the driver must ramp these and not each wheel.
  response_time: 0.1
  least_acceleration: 0.9
  most_acceleration: 3.0
  least_turn_acceleration: 2.0
  most_turn_acceleration: 9.0
  slip: 0.05                # the error in distance, as a share of it
  side_slip: 0.03           # the same sideways
  spin: 0.1                 # the error in a turn, as a share of it
  veer: 0.05                # radians of turn per metre driven
  skid: 0                   # metres of sliding per radian turned, as with tracks
states:
  x: {initial: 0.1}
  y: {initial: 0.1}
  theta: {initial: 0.1, angle: true}
  v: {initial: 0, range: max_speed}
  omega: {initial: 0, range: max_turn_rate}
inputs:
  linear_x: {range: max_speed}
  angular_z: {range: max_turn_rate}
disturbances:
  along: slip
  across: side_slip
  turned: spin
  veered: veer
  haste: [0, 1]
  turn_haste: [0, 1]
  skid_x: skid
  skid_y: skid
let:
  forward: v*(1 + along) + omega*skid_x
  left: v*across + omega*skid_y
# A speed's first term is the slowest response. With the second it may be any quicker one.
derivatives:
  x: forward*cos(theta) - left*sin(theta)
  y: forward*sin(theta) + left*cos(theta)
  theta: omega*(1 + turned) + v*veered
  v: >-
    clip((linear_x - v)/response_time, -least_acceleration, least_acceleration)
    + haste*clip((linear_x - v)*1e9, -most_acceleration, most_acceleration)
  omega: >-
    clip((angular_z - omega)/response_time, -least_turn_acceleration, least_turn_acceleration)
    + turn_haste*clip((angular_z - omega)*1e9, -most_turn_acceleration, most_turn_acceleration)
footprint: {pose: [x, y, theta], radius: 0.22}   # unless the estimator's model has one
