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
_NEVER = 2**80


class Commands:
    """A command takes effect within `delay` of being sent, and stands until the next one does.

    It lasts `command_time` at most, and the base may stop at any instant before that. So the
    inputs count as anything between the commands that may stand and the stop, and what is proven
    for them holds whenever the stop comes. Before the first command, anything may be in effect.
    """

    def __init__(
        self, model: Model, stop: Sequence[Bound], delay: float, command_time: float
    ) -> None:
        self._period, self._stop = model.period, list(stop)
        self._delay, self._command_time = round(delay * SECOND), round(command_time * SECOND)
        self._first: Sent = (-_NEVER, [signal.range for signal in model.inputs])
        self._sent: deque[Sent] = deque([self._first])

    def add(self, now: int, inputs: Sequence[Bound], keep_from: int) -> None:
        """Commands of one instant are kept as one, so that none pile up while a clock is paused."""
        if now < self._sent[-1][0]:  # the clock went back
            self._sent = deque([self._first])
        then, last = self._sent[-1]
        if now == then:
            self._sent[-1] = now, hulls([last, inputs])
        elif not last == inputs == self._stop:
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
        spans: list[Stretch] = []
        for (sent, inputs), (following, _) in pairwise([*plan, (_NEVER, ())]):
            last = following if sent == -_NEVER else min(following, sent + self._command_time)
            start, end = (sent - stamp) / SECOND, (last + self._delay - stamp) / SECOND
            if inputs == self._stop or end <= steps.start * self._period:
                continue
            if spans and spans[-1].inputs == inputs and start <= spans[-1].end:
                start = spans.pop().start
            spans.append(Stretch(start, end, inputs))
        return [self._course(spans, step * self._period) for step in steps]

    def _course(self, spans: list[Stretch], start: float) -> list[Stretch]:
        period = self._period
        within = [
            (span.start - start, span.end - start, span.inputs)
            for span in spans
            if span.start < start + period and span.end > start
        ]
        if not within:
            return [Stretch(0.0, period, self._stop)]
        cuts = sorted({time for span in within for time in span[:2] if 0 < time < period})
        course: list[Stretch] = []
        for first, last in pairwise([0.0, *cuts, period]):
            inputs = hulls([self._stop, *(u for a, b, u in within if a < last and b > first)])
            same = course and course[-1].inputs == inputs
            course.append(Stretch(course.pop().start if same else first, last, inputs))
        return course
