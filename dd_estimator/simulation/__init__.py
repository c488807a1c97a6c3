"""Trajectories and readings that agree with a model."""

from .simulation import Moment, Simulation

__all__ = ["Moment", "Simulation"]
