"""Noticing that a laser or the odometry stamps its samples by a clock that is off.

A sample's lead is its stamp less the time of its arrival. A lead above zero is impossible, and one
far below that of the other signals is a clock that is behind, or a slow link. Nothing tells those
two apart, and leaving a sample out is always sound.
"""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, field

from ..model.model import Model
from .samples import Sample
from .tally import Fate, Tally
from .timing import SECOND, Timing

_AHEAD = SECOND // 20  # of the wall clock: what two synchronised computers may differ by
_AHEAD_OF_TICKS = 3 * SECOND // 20  # of a simulated clock or a bag's, which may tick at 10 Hz
_APART = 3 * SECOND // 10  # from another signal: more than a sweep and its transport take
_HICCUP = SECOND  # for which a link that was on time may be slow
_MEMORY, _MOST_LEADS = 2 * SECOND, 200  # for which a signal's leads speak for its clock
_MID_SWEEP = (
    "{name} arrives before its sweep can have ended; if its driver stamps the end, "
    "set `signals.{name}.sweep: before_stamp`"
)


@dataclass
class _Signal:
    shift: int  # as declared, in nanoseconds
    delay: int
    leads: deque[tuple[int, int]] = field(default_factory=lambda: deque(maxlen=_MOST_LEADS))
    stamp: int = 0  # the last, shifted
    on_time: int | None = None  # when the last sample came that was seen to be so
    late_since: int | None = None
    offset: int = 0  # by which the last sample was off; 0 if it was believed

    def recent(self, now: int) -> list[int]:
        return [lead for came, lead in self.leads if abs(now - came) <= _MEMORY]


class Clocks:
    """Judges the signals of a model with a sensor of the pose, in the order of their arrival.

    Times of arrival are on the `"wall"` clock, a `"simulated"` one, or a `"bag"`'s. The last may
    have nothing to do with the stamps, so there the signals are only compared with each other.
    """

    def __init__(self, model: Model, timing: Timing, clock: str) -> None:
        self._clock, self._odometry = clock, model.odometry.name if model.odometry else ""
        self._tick = _AHEAD_OF_TICKS  # a simulator in lockstep ticks once a step
        if clock == "simulated":
            self._tick = max(self._tick, round(1.5 * model.period * SECOND))
        self._sweeping = {
            sensor.name: sensor
            for sensor in model.pose_sensors
            if timing.of(sensor.name).sweeps_after_stamp
        }
        self._signals = {
            name: _Signal(
                sum(timing.of(name).shift_nanoseconds) // 2,
                round((timing.of(name).delay or 0.0) * SECOND),
            )
            for name in (model.pose_signal_names if model.pose_sensors else ())
        }

    def hear(self, sample: Sample, received: int) -> None:
        """Note a sample's lead, for the other signals to be compared with."""
        if (signal := self._signals.get(sample.name)) and sample.stamp:
            signal.stamp = sample.stamp + signal.shift
            if self._comes_mid_sweep(sample, signal.stamp - received):
                signal.stamp = received
            signal.leads.append((received, signal.stamp - received))

    def believes(self, sample: Sample, received: int | None, tally: Tally) -> bool:
        """Whether its stamp can be right. If not, the tally names the offset and the cure."""
        signal, name = self._signals.get(sample.name), sample.name
        if not signal or not sample.stamp or received is None:
            return True  # a stamp of zero has a message of its own
        went_back = sample.stamp + signal.shift < signal.stamp
        self.hear(sample, received)
        if offset := self._in_the_future(name, received):
            signal.offset = offset
        elif (apart := self._apart(name, received)) is not None:
            self._judge(signal, apart, received, went_back)
        elif self._clock != "bag":
            signal.offset = 0
        if signal.offset:
            tally.offset = (sample.stamp - received) / SECOND
            tally.note(Fate.OFF_CLOCK, _advice(name, signal))
        elif self._clock == "wall" and sample.stamp + signal.shift - received > _AHEAD:
            tally.note(Fate.AHEAD, _MID_SWEEP.format(name=name))
        return not signal.offset

    def _comes_mid_sweep(self, sample: Sample, lead: int) -> bool:
        """Whether only the end of its sweep lies in the future, and its own stamp does not."""
        sensor = self._sweeping.get(sample.name)
        if not sensor or not isinstance(sample.value, sensor.kind):
            return False
        allowed = _AHEAD if self._clock == "wall" else self._tick
        return 0 < lead <= sensor.duration(sample.value) * SECOND + allowed

    def _in_the_future(self, name: str, now: int) -> int:
        """Its lead, if that is impossible. A clock that is not the wall's may itself be late."""
        lead = self._signals[name].leads[-1][1]
        if self._clock == "wall":
            return lead if lead > _AHEAD else 0
        if name == self._odometry or lead <= self._tick:
            return 0
        if not (leads := self._signals[self._odometry].recent(now) if self._odometry else []):
            return 0 if self._clock == "bag" else lead
        return lead if max(leads) <= self._tick < lead - max(*leads, 0) else 0

    def _apart(self, name: str, now: int) -> int | None:
        """How far it is from the signal that is on time, or else from the odometry, if known."""
        signal = self._signals[name]
        lead = signal.leads[-1][1]
        others = {
            other: heard
            for other, heard in self._signals.items()
            if other != name and heard.leads and abs(now - heard.leads[-1][0]) <= _MEMORY
        }
        if not others:
            return None if self._clock == "bag" or name == self._odometry else min(lead, 0)
        nearest = min(lead, *(heard.leads[-1][1] for heard in others.values()), key=abs)
        if abs(nearest) <= _APART:
            return lead - nearest
        if not (odometry := others.get(self._odometry)):
            return 0
        # The time of arrival may run at another pace than the stamps, so each doubt is allowed for.
        behind = max(lead - odometry.leads[-1][1], signal.stamp - odometry.stamp)
        return behind if behind < 0 else max(lead - max(odometry.recent(now)), 0)

    def _judge(self, signal: _Signal, apart: int, now: int, went_back: bool) -> None:
        """A link that was on time may be slow for a moment, but its stamps stay in order."""
        if -_APART - signal.delay <= apart <= _APART:
            signal.on_time, signal.late_since, signal.offset = now, None, 0
            return
        signal.late_since = now if signal.late_since is None else signal.late_since
        lasts = abs(now - signal.late_since) > _HICCUP
        if signal.offset or signal.on_time is None or went_back or lasts:
            signal.offset = apart


def _advice(name: str, signal: _Signal) -> str:
    offset, shift = signal.offset / SECOND, round((signal.shift - signal.offset) / SECOND, 2)
    text = (
        f"{name} is stamped {abs(offset):.2f} s {'ahead' if offset > 0 else 'behind'}; "
        f"synchronise the clocks, or set `signals.{name}.shift: [{shift:g}, {shift:g}]`"
    )
    return text + f", or `signals.{name}.delay` if it really comes so late" * (offset < 0)
