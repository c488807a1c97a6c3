"""What is assumed of a scan: which poses count as rivals, and by how much one may beat the truth.

docs/localization.md says the same in words. Every amount is a number of returns.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..pose import ORIGIN
from .bounds import Limits
from .rivals import NEAR, View

LEAST_MARGIN, LEAST_SHARE = 0.25, 0.1
CLEAR = 0.6  # the share of a scan that a rival in a search must explain in plain sight
FEWEST_EXPLAINED = 16.0
_RETURNS_PER_MARGIN = 32.0  # the allowance is 8 returns at the least margin
_PER_METRE = 2.0  # allowances
_ALMOST_ALL, _MANY = 0.85, 60.0
_BEHIND_GLASS = 0.3  # of a scan
_FEW_THROUGH = 0.05  # of a scan
_MORE_THROUGH = 0.15  # of a scan
_DOOR = 30.0  # returns: 1.2 m of wall or more
_THROUGH = 0.25  # the share of a scan that refutes a pose if it passes through walls


@dataclass(frozen=True)
class Rule:
    """For a scan of `count` returns."""

    count: int
    margin: float
    least_fit: float
    searching: bool
    share: float = 0.0  # if set, it takes the margin's place as the share that a rival may win by

    @property
    def allowance(self) -> float:
        return _RETURNS_PER_MARGIN * self.margin

    @property
    def needed(self) -> float:
        """How much a rival must explain."""
        share = max(self.least_fit, CLEAR) if self.searching else self.least_fit
        return max(share * self.count, FEWEST_EXPLAINED)

    def objection(self, view: View) -> str:
        """Why that pose is no rival, or else an empty text."""
        needed, explained = self.needed, view.explained
        if explained < needed:
            return (
                f"the map explains only {explained:.0f} of its {self.count} returns, not "
                f"{needed:.0f}: the view is blocked, or the robot is where the map is wrong"
            )
        in_doubt = self.searching and view.in_sight - view.through < needed
        if in_doubt or view.through > 0.5 * explained:
            return "too many of its beams would pass through the map's walls"
        if view.distant < FEWEST_EXPLAINED and not self.is_close_fit(view):
            return f"it shows too little beyond {NEAR:g} m: the laser may be covered"
        return ""

    def is_close_fit(self, view: View) -> bool:
        """Whether that pose explains too much for clutter to have done so by chance."""
        return view.in_sight >= max(_ALMOST_ALL * self.count, _MANY)

    def is_clear(self, view: View) -> bool:
        """Whether the scan leaves no cause to doubt that pose."""
        return view.in_sight >= CLEAR * self.count and view.through <= _FEW_THROUGH * self.count

    def refutes(self, view: View) -> bool:
        """Whether the scan speaks against that pose in a way that blocking the view cannot fake."""
        return view.through > max(_THROUGH * self.count, view.explained, FEWEST_EXPLAINED)

    def loses_to(self, view: View, rival: View, *, suddenly: bool) -> bool:
        """Whether a tracked pose may go for a distant one.

        A door that is shut on the map must not be enough, but no door fills the view `suddenly`.
        """
        through = rival.through + max(_MORE_THROUGH * self.count, FEWEST_EXPLAINED)
        return view.through > through and (suddenly or view.crossed > rival.crossed + _DOOR)

    def limits(self, rival: View, loss: float, *, on_floor: bool) -> Limits:
        """`loss` is the rival's own, rounded up. The bounds have room for the rounding here."""
        doubt = max(CLEAR * self.count - rival.explained, 0.0)
        cost, slope = 3.0 * loss + self.allowance + doubt, _PER_METRE * self.allowance
        most_loss = self.most_loss(self.merit(rival)) + doubt
        return Limits(most_loss, cost, slope, *rival.pose, on_floor)

    def merit(self, view: View) -> float:
        """What a pose explains. While it is tracked, some of that may lie behind glass."""
        behind = 0.0 if self.searching else _BEHIND_GLASS * self.count
        return min(view.explained, view.in_sight + behind)

    def most_loss(self, merit: float) -> float:
        """Of the true pose, if a rival has that merit."""
        return self.count - merit + max(self.allowance, (self.share or self.margin) * merit)


def only_loss(loss: float, *, on_floor: bool) -> Limits:
    """Limits that need no rival."""
    return Limits(loss, math.inf, 0.0, *ORIGIN, on_floor)
