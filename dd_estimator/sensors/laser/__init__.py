"""Laser scans against a map. Start at `laser.py`."""
