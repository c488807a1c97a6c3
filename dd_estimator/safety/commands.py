"""The commands that were sent, as the inputs that the system may have had."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from itertools import pairwise

from ..model.model import Bound, Model
from ..model.parts import hulls
from ..observer.arguments import Stretch
from ..timeline.timing import SECOND

Sent = tuple[int, Sequence[Bound]]  # when, and a bound for every input of the model


class Commands:
    """A command takes effect within `delay` of being sent, and stands until the next one does.

    The base may also stop by itself once a command is `command_time` old. Before the first
    command anything may have been in effect.
    """

    def __init__(
        self, model: Model, stop: Sequence[Bound], delay: float, command_time: float
    ) -> None:
        self._period, self._stop = model.period, stop
        self._delay, self._command_time = round(delay * SECOND), round(command_time * SECOND)
        self._first: Sent = (-(2**80), [signal.range for signal in model.inputs])
        self._sent: deque[Sent] = deque([self._first])

    def add(self, now: int, inputs: Sequence[Bound], keep_from: int) -> None:
        if now < self._sent[-1][0]:  # the clock went back
            self._sent = deque([self._first])
        self._sent.append((now, inputs))
        while len(self._sent) > 1 and self._sent[1][0] + self._delay < keep_from:
            self._sent.popleft()

    def plan(self, now: int, inputs: Sequence[Bound]) -> list[Sent]:
        """What was sent, then these inputs, and a stop."""
        past = self._sent if now >= self._sent[-1][0] else [self._first]
        past = past if past[0] is self._first else [self._first, *past]
        return [*past, (now, inputs), (now + self._command_time, self._stop)]

    def courses(self, plan: Sequence[Sent], stamp: int, steps: range) -> list[list[Stretch]]:
        """For these steps after `stamp`, counted from 0."""
        spans = []
        for (sent, inputs), (following, _) in pairwise([*plan, (2**80, ())]):
            end = (following + self._delay - stamp) / SECOND
            spans.append(((sent - stamp) / SECOND, end, inputs))
            if following > sent + self._command_time:
                spans.append(((sent + self._command_time - stamp) / SECOND, end, self._stop))
        return [self._course(spans, step * self._period) for step in steps]

    def _course(
        self, spans: list[tuple[float, float, Sequence[Bound]]], start: float
    ) -> list[Stretch]:
        period = self._period
        own = [
            (a - start, b - start, inputs)
            for a, b, inputs in spans
            if a < start + period and b > start
        ]
        cuts = sorted({time for span in own for time in span[:2] if 0 < time < period})
        course = []
        for first, last in pairwise([0.0, *cuts, period]):
            standing = [inputs for a, b, inputs in own if a < last and b > first] or [
                self._first[1]
            ]
            course.append(Stretch(first, last, hulls(standing)))
        return course
