"""The algorithm: refine, predict, contract, prune. Start at `step.py`."""
