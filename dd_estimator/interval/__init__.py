"""Outward-rounded arithmetic over rows of boxes: the only place that knows about rounding."""
