"""The monitor and guard nodes."""
