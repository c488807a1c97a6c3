# A skid-steered rover with wheel odometry and GPS. x points east and y north, in metres.
# The bounds are assumptions: the recording that this was written for has no ground truth.
period: 0.1
constants:
  lat0: 42.375812              # the origin of the map: put your own here
  lon0: -71.147395
  north: 111080                # metres per degree there
  east: 82360
  gps: 3                       # the receiver's largest error, in metres
states:
  x: {initial: [-500, 500], range: [-500, 500]}
  y: {initial: [-500, 500], range: [-500, 500]}
  theta: {initial: [-pi, pi], angle: true}
inputs:
  v: {range: [-1.2, 1.2]}
  omega: {range: [-2, 2]}
disturbances: {slip: 0.15, drift: 0.1, skid: 0.4, spin: 0.03}
dynamics:
  x: x + dt*((v + slip)*cos(theta) - drift*sin(theta))
  y: y + dt*((v + slip)*sin(theta) + drift*cos(theta))
  theta: theta + dt*(omega*(1 + skid) + spin)   # skidding misjudges a turn by a share of it
measurements:
  latitude: {equation: lat0 + y/north, noise: gps/north}
  longitude: {equation: lon0 + x/east, noise: gps/east}
