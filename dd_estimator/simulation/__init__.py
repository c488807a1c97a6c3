"""Trajectories and readings that agree with a model."""

from .simulation import SimulatedStep, Simulation

__all__ = ["SimulatedStep", "Simulation"]
