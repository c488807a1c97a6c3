"""The simulated plant and the scoreboard of the demos."""
