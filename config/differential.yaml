# How a differential drive follows its commands, for the parameter `base` of the guard and
# the monitor. Set the constants as `base_constants.NAME`: see docs/safety.md.
period: 0.1
constants:
  max_speed: 0.7            # a command beyond these means stop
  max_turn_rate: 2.0
  # A speed approaches its command with this time constant or a shorter one. Further from it, the
  # speed changes at some rate between these limits. Braking distances come from the least.
  response_time: 0.1
  least_acceleration: 1.0
  most_acceleration: 3.0
  least_turn_acceleration: 3.0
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
  effort: [1, most_acceleration/least_acceleration]
  turn_effort: [1, most_turn_acceleration/least_turn_acceleration]
  skid_x: skid
  skid_y: skid
derivatives:
  x: v*((1 + along)*cos(theta) - across*sin(theta)) + omega*skid_x
  y: v*((1 + along)*sin(theta) + across*cos(theta)) + omega*skid_y
  theta: omega*(1 + turned) + v*veered
  v: effort*clip((linear_x - v)/response_time, -least_acceleration, least_acceleration)
  omega: turn_effort*clip((angular_z - omega)/response_time, -least_turn_acceleration, least_turn_acceleration)
footprint: {pose: [x, y, theta], radius: 0.22}   # unless the estimator's model has one
