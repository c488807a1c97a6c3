"""The guaranteed observers that the paper compares itself with. See docs/rivals.md.

Where the sources leave a choice, ours is this:

- pDTDI: the grid spans the two widest states. The next readings cut each part before the hull is
  taken; without that, vdp_mu5 is three times wider.
- ESO-E: the remainder and the disturbance share one ellipsoid.
- FRad-B, FRad-C, VolMin-B: a reduction boxes the shortest generators. VolMin-B first cuts a
  reading to the zonotope's extent.
- CZN-A, CZMV: both expand about the centre of the exact hull.
- CZKH, ZBKH: two decompositions are tried for each state, not all. ZBKH keeps the newest hulls.

To add a rival, implement `Rival` from `protocol.py`, list it in `catalogue.py`, and run
`python -m benchmarks.rivals.tuning RIVAL`. `make bench ARGS="rivals --all-logs"` takes every log
of the tanks.
"""
