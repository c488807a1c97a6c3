"""What `check` and the summary of `run` find out about a model and a log."""
