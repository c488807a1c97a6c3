"""The one place that tells a difference equation from a differential one."""

from __future__ import annotations

from .model import Model
from .moves import DiscreteMoves, Moves


def moves_of(model: Model) -> Moves:
    return DiscreteMoves(model)
