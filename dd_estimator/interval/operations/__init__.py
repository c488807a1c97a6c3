"""The interval form of each mathematical operation, forward and backward."""
