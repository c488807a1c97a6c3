"""What the benchmarks ask of a guaranteed observer. Our `Observer` answers in the same way."""

from __future__ import annotations

from typing import Protocol

from dd_estimator.interval.compiler.jit import Floats


class Diverged(ArithmeticError):
    """The set has grown without bound, or has left the domain of the dynamics."""


class StateSet(Protocol):
    @property
    def lower(self) -> Floats: ...

    @property
    def upper(self) -> Floats: ...

    def width(self, directions: Floats) -> float:
        """The mean extent along unit directions, one in each row."""

    def contains(self, state: Floats) -> bool: ...


class Rival(Protocol):
    """Made from a model and its tuning. A missing reading is NaN."""

    def predict(self, u: Floats) -> None:
        """Move the set on by one step. Raises Diverged."""

    def correct(self, y: Floats) -> StateSet:
        """Take this step's readings, and return the estimate."""

    def step(self, u: Floats, y: Floats) -> StateSet:
        self.predict(u)
        return self.correct(y)
