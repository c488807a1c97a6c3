# A vehicle on a plane, with a biased IMU and a position fix now and then. Nothing measures its
# speed, its heading or the biases: the horizon finds them from how they tie into the position.
period: 0.05
states:
  x: {initial: [3, 5]}
  y: {initial: 1}
  vx: {initial: 0.5}
  vy: {initial: [1.5, 2.5]}
  heading: {initial: [1.3, 1.9], angle: true}
  bias_x: {initial: 0.1}       # of the accelerometer, in m/s²
  bias_y: {initial: 0.1}
  bias_gyro: {initial: 0.01}
inputs:
  forward: {range: 6}          # the specific forces, in the vehicle's frame
  left: {range: 6}
  gyro: {range: 2}
disturbances: {noise_x: 0.03, noise_y: 0.03, noise_gyro: 0.002}
dynamics:
  x: x + dt*vx
  y: y + dt*vy
  vx: vx + dt*((forward - bias_x + noise_x)*cos(heading) - (left - bias_y + noise_y)*sin(heading))
  vy: vy + dt*((forward - bias_x + noise_x)*sin(heading) + (left - bias_y + noise_y)*cos(heading))
  heading: heading + dt*(gyro - bias_gyro + noise_gyro)
  bias_x: bias_x
  bias_y: bias_y
  bias_gyro: bias_gyro
measurements:
  east: {equation: x, noise: 0.1}
  north: {equation: y, noise: 0.1}
