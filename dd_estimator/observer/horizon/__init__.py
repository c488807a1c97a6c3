"""Bounds that keep the correlations between states, from linear relaxations of the last steps.

`relax.py` and `walk.py` alone make them sound. `multipliers.py` only makes them tight.
"""
