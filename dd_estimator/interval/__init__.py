"""Outward-rounded arithmetic over rows of boxes: the only place that knows about rounding."""

from .compiler.numba_import import import_numba

import_numba()
