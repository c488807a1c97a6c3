"""Reading logs and bags, replaying them, and writing the results."""
