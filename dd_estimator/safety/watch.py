"""Deciding whether the newest estimate may still be acted on."""

from __future__ import annotations

from ..model.model import Model
from ..observer.estimate import Status
from ..timeline.timing import SECOND


def default_max_age(model: Model) -> float:
    return max(3 * model.period, 0.25)


class Watch:
    """An estimate must be young by its stamp, and by a steady clock that no pause can stop."""

    def __init__(self, max_age: float) -> None:
        self._max_age = max_age
        self._newest: tuple[int, float] | None = None  # its stamp, and when that first came
        self._objection = "no estimate yet"

    def heard(self, stamp: int, status: str, steady: float) -> None:
        if not self._newest or self._newest[0] != stamp:
            self._newest = (stamp, steady)
        self._objection = "" if status == Status.OK else f"the estimator's status is {status}"

    def object(self, reason: str) -> None:
        """Stands until the next estimate."""
        self._objection = reason

    def objection(self, now: int, steady: float) -> str:
        """Why nothing can be certain; empty if the estimate is good."""
        if self._objection or not self._newest:
            return self._objection
        age, silence = (now - self._newest[0]) / SECOND, steady - self._newest[1]
        if silence > self._max_age:
            return f"stale: no new estimate for {silence:.2f} s"
        if abs(age) > self._max_age:
            return f"stale: the estimate's stamp is {-age:+.2f} s from the clock"
        return ""
