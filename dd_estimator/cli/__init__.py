"""The `dd-estimator` command."""
