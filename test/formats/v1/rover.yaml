# A rover that takes ranges and bearings to four landmarks, and now and then misreads one.
# It starts anywhere on the map, facing any way.
period: 0.1
states:
  x: {initial: [-8, 8], range: [-8, 8]}   # with a range on every state, it can always restart
  y: {initial: [-8, 8], range: [-8, 8]}
  theta: {initial: [-pi, pi], angle: true}
inputs:
  v: {range: [-2, 2]}
  omega: {range: [-1.5, 1.5]}
disturbances: {slip: 0.1, drift: 0.05, spin: 0.05}
dynamics:
  x: x + dt*((v + slip)*cos(theta) - drift*sin(theta))
  y: y + dt*((v + slip)*sin(theta) + drift*cos(theta))
  theta: theta + dt*(omega + spin)
measurements:                              # range_north, bearing_north and so on
  range:
    equation: hypot(lx - x, ly - y)
    noise: 0.3
    for_each: landmarks
  bearing:
    equation: atan2(ly - y, lx - x) - theta
    noise: 0.1
    angle: true
    for_each: landmarks
tables:
  landmarks:
    north: {lx: 1, ly: 7}
    east: {lx: 7, ly: -1}
    south: {lx: -2, ly: -7}
    west: {lx: -7, ly: 2}
outliers: {at_most: 1, in_steps: 50}
