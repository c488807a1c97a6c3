# A cell's state of charge, from a voltage that depends on the current and on a measured curve.
period: 1
constants: {capacity: 2*3600, r1: 0.02, tau: 20}   # As, ohms, seconds
curves:
  ocv: [[0, 3.0], [0.1, 3.45], [0.3, 3.6], [0.5, 3.7], [0.7, 3.88], [0.9, 4.05], [1, 4.2]]
states:
  soc: {initial: [0.3, 1]}
  v1: {initial: 0.05}          # across the cell's RC branch
unknowns: {r0: [0.02, 0.06]}   # its series resistance
inputs: {current: {range: 10}}
disturbances: {offset: 0.02, wv: 1e-4}
derivatives:
  soc: -(current + offset)/capacity
  v1: (r1*current - v1)/tau + wv
measurements:
  volts: {equation: ocv(soc) - v1 - r0*current, noise: 0.005 + 0.001*abs(current)}
