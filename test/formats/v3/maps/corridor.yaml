# The demo's map. Its corridor looks the same from either end; the rooms behind it do not.
image: corridor.png
resolution: 0.05
origin: [-7.5, -5.5, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
