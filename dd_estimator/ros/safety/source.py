"""The newest command from `cmd_vel_in`, for as long as it may be followed."""

from __future__ import annotations

from typing import Any

from ...safety.guard import NO_COMMAND
from ...timeline.messages.fields import header_stamp
from ...timeline.timing import SECOND
from .twists import Twists


class CommandSource:
    """A command is as old as its stamp says. Without a stamp, or with 0, it dates from arrival."""

    def __init__(self, twists: Twists, timeout: float) -> None:
        self._twists, self._timeout = twists, timeout
        self._wish: dict[str, float] | None = None
        self._stamp, self._heard = 0, 0.0
        self.frame = ""

    def hear(self, message: Any, now: int, steady: float) -> None:
        self._wish, self._heard = self._twists.read(message), steady
        self._stamp = header_stamp(message) or now
        self.frame = message.header.frame_id if hasattr(message, "header") else ""

    def forget(self) -> None:
        self._wish = None

    def wish(self, now: int, steady: float) -> dict[str, float] | None:
        fresh = max(steady - self._heard, abs(now - self._stamp) / SECOND) <= self._timeout
        return self._wish if fresh else None

    def why_silent(self, now: int, steady: float) -> str:
        """The reason for a `wish` of None."""
        if self._wish and steady - self._heard <= self._timeout:
            offset = (self._stamp - now) / SECOND
            return f"the command's stamp is {offset:+.2f} s from the clock, past source_timeout"
        return NO_COMMAND
