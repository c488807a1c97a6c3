"""Bounds that keep the correlations between states, from linear relaxations of the last steps.

`multipliers.py`, `doubts.py`, `division.py` and `choice.py` only make them tight: any result of
theirs is sound. The other files carry the guarantee.
"""
