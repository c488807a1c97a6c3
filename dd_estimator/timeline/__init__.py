"""Stamped samples to steps, with late data and resets. It serves both the node and replay."""
