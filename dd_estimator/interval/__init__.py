"""Outward-rounded arithmetic over rows of boxes: the only place that knows about rounding."""

from .numba_import import import_numba

import_numba()
