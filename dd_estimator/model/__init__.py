"""Model file -> expression graph -> derivatives -> tape."""
