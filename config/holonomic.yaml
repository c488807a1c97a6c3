# How a base that can also drive sideways follows its commands, for the parameter `base` of the guard and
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
states:
  x: {initial: 0.1}
  y: {initial: 0.1}
  theta: {initial: 0.1, angle: true}
  vx: {initial: 0, range: max_speed}
  vy: {initial: 0, range: max_speed}
  omega: {initial: 0, range: max_turn_rate}
inputs:
  linear_x: {range: max_speed}
  linear_y: {range: max_speed}
  angular_z: {range: max_turn_rate}
disturbances:
  along: slip
  across: side_slip
  turned: spin
  veered: veer
  haste: [0, 1]
  turn_haste: [0, 1]
  along_y: slip
  across_y: side_slip
  veered_y: veer
  haste_y: [0, 1]
let:
  forward: vx*(1 + along) + vy*across_y
  left: vy*(1 + along_y) + vx*across
# A speed's first term is the slowest response. With the second it may be any quicker one.
derivatives:
  x: forward*cos(theta) - left*sin(theta)
  y: forward*sin(theta) + left*cos(theta)
  theta: omega*(1 + turned) + vx*veered + vy*veered_y
  vx: >-
    clip((linear_x - vx)/response_time, -least_acceleration, least_acceleration)
    + haste*clip((linear_x - vx)*1e9, -most_acceleration, most_acceleration)
  vy: >-
    clip((linear_y - vy)/response_time, -least_acceleration, least_acceleration)
    + haste_y*clip((linear_y - vy)*1e9, -most_acceleration, most_acceleration)
  omega: >-
    clip((angular_z - omega)/response_time, -least_turn_acceleration, least_turn_acceleration)
    + turn_haste*clip((angular_z - omega)*1e9, -most_turn_acceleration, most_turn_acceleration)
footprint: {pose: [x, y, theta], radius: 0.22}   # unless the estimator's model has one
