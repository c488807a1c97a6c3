"""Refine, predict, contract, prune, and the Observer that runs them."""
