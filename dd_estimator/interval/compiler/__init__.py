"""Compiling and caching kernels: all that leans on Numba's internals."""
