"""Widening readings that were taken between two steps."""
