# A robot in a hall with four beacons. Its slip grows with its commands, so it stands still when it
# is told to: a guard cannot keep a robot out of a zone that it may drift into.
period: 0.1
states:
  x: {initial: [-5.2, -4.8], range: 8}
  y: {initial: [-3.2, -2.8], range: 8}
  theta: {initial: [0.3, 0.9], angle: true}
inputs:
  v: {range: 1.5}
  omega: {range: 2}
disturbances: {slip: 0.05, drift: 0.03, spin: 0.05}
dynamics:
  x: x + dt*v*((1 + slip)*cos(theta) - drift*sin(theta))
  y: y + dt*v*((1 + slip)*sin(theta) + drift*cos(theta))
  theta: theta + dt*omega*(1 + spin)
measurements:
  range:
    equation: hypot(lx - x, ly - y)
    noise: 0.15
    for_each: beacons
  bearing:
    equation: atan2(ly - y, lx - x) - theta
    noise: 0.05
    angle: true
    for_each: beacons
tables:
  beacons:
    north: {lx: 1, ly: 9}
    east: {lx: 9, ly: -1}
    south: {lx: -2, ly: -9}
    west: {lx: -9, ly: 2}
