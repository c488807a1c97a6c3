"""The estimator node and its parts."""
