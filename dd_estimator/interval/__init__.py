"""Outward-rounded arithmetic over rows of boxes.

Code elsewhere that computes a bound without a tape, such as the horizon, the flow and the timeline,
rounds outward by itself, and says there why that is enough.
"""

from .compiler.numba_import import import_numba

import_numba()
