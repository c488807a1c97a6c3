"""Compiling and caching kernels, and checking that the installed Numba can do so.

No other package imports a private part of Numba. `versions.py` decides how far we trust those.
"""
