"""Saying how the estimator is doing, on /diagnostics and in the log."""

from __future__ import annotations

import math
from collections import Counter, deque
from collections.abc import Iterator, Mapping, Sequence

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from ...analysis.growth import Growth
from ...observer.estimate import Status
from ...observer.poses.track import Location
from ...timeline.history import History
from ...timeline.messages.tree import TF_TYPE
from ...timeline.tally import HARMLESS, Fate
from ...timeline.timeline import Timeline
from ...timeline.timing import SECOND
from .inlet import Topic
from .pacing import PacedTimeline
from .stalls import Stalls

REPORT_PERIOD = 0.5  # seconds
_RECENT = 5.0  # seconds for which a fault stays a warning, and that count as silence
_LOG_EVERY = 30.0
_WIDTHS = 32  # states whose widths are listed
_SAMPLED_STEPS = 5
_MANY_BOXES = 5000
_OF_THE_POSE = (Fate.OFF_CLOCK, Fate.UNUSABLE)  # reported for the estimate too, whose set grows


class Diagnostics:
    def __init__(
        self, node: Node, timeline: Timeline, topics: Sequence[Topic], stalls: Stalls | None = None
    ) -> None:
        self._stalls, self._doubt = stalls or Stalls(), ""
        self._node, self._timeline, self._topics = node, timeline, topics
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._times: deque[float] = deque([0.0], maxlen=1000)
        self._changes: dict[object, tuple[int, float]] = {}  # a count, and since when
        self._logged: dict[object, float] = {}
        self._past = {topic.name: Counter[Fate]() for topic in topics}  # as of the last estimate
        self._hurried = (0, 0)  # steps that ran before their inputs could count, of how many
        self._said: tuple[str, str] | None = None
        self._said_at = -_LOG_EVERY
        self._counted = (0, 1)  # a set's boxes, and its clusters
        self._mostly_hurried, self._growth = False, Growth(timeline.observer)

    def timed_step(self, seconds: float) -> None:
        self._times.append(seconds)

    def doubt_start(self, warning: str) -> None:
        """It stands until the next reset."""
        self._doubt = warning
        if warning:
            self._node.get_logger().warning(warning)

    def awaited(self) -> str:
        """Why there is no estimate yet."""
        timeline = self._timeline
        if timeline.now is None:
            return "waiting for a time other than zero on /clock, since use_sim_time is set"
        if timeline.history:
            return "waiting for the clock to pass the first step"
        if (start := timeline.timing.start_time) is not None and start > timeline.now:
            return f"waiting {(start - timeline.now) / SECOND:.3g} s for start_time"
        text = "waiting for a sample on " + (
            " or ".join(t.name for t in self._topics) or "no topic"
        )
        for topic in self._topics:
            tally = timeline.tallies[topic.name]
            new = [fate for fate in tally.fates - self._past[topic.name] if fate not in HARMLESS]
            complaints = *map(tally.describe, new), *tally.caveats(), topic.mismatch(self._node)
            text += "".join(f"; {topic.name}: {complaint}" for complaint in complaints if complaint)
        if any(tally.offset < -timeline.timing.max_offset for tally in timeline.tallies.values()):
            text += "; stamps from a bag or a simulator need use_sim_time"
        return text

    def publish(
        self,
        steady: float,
        *,
        active: bool,
        warning: str = "",
        further: Sequence[DiagnosticStatus] = (),
    ) -> None:
        """`warning` and `further` are what other parts of the node have to say."""
        report = DiagnosticArray(status=[self._overall(steady, active, warning), *further])
        report.status += [self._of_topic(topic, steady) for topic in self._topics]
        report.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(report)

    def close(self) -> None:
        self._node.destroy_publisher(self._publisher)

    def _overall(self, steady: float, active: bool, warning: str) -> DiagnosticStatus:
        timeline, history = self._timeline, self._timeline.history
        values: dict[str, object] = {"status": Status.WAITING, "epoch": timeline.epoch}
        level, text = DiagnosticStatus.WARN, ""
        if history and history.newest >= 0:
            estimate, model = history.estimate, timeline.observer.model
            self._past = {name: timeline.tallies[name].fates.copy() for name in self._past}
            counts, budgets = estimate.box_counts, timeline.observer.budgets
            full = any(2 * count > budget for count, budget in zip(counts, budgets, strict=True))
            widths = (estimate.upper - estimate.lower)[:_WIDTHS]
            values |= {
                "status": estimate.status,
                "step": history.newest,
                "step time (ms)": 1e3 * sum(self._times) / len(self._times),
                "worst step time (ms)": 1e3 * max(self._times),
                "backlog (steps)": history.backlog(),
                "replayed steps": history.replayed,
                "inconsistent steps": history.inconsistent_steps,
                "wrong readings": history.wrong_readings,
                "boxes": sum(counts),
                "box budget": sum(budgets),
                "box budget binds": full,
                "horizon (steps)": timeline.observer.horizon,
                "size": estimate.size,
                **{f"width of {n}": w for n, w in zip(model.state_names, widths, strict=False)},
                **{
                    f"steps without {name}": count
                    for name, count in zip(model.input_names, history.blind_steps, strict=True)
                },
                **self._of_location(estimate.location),
            }
            if estimate.status is not Status.OK:
                level, text = DiagnosticStatus.ERROR, f"{estimate.status}: an assumption is broken"
            else:
                level, text = DiagnosticStatus.OK, "ok"
            if warnings := [*self._warnings(history, steady), *filter(None, [warning])]:
                level = max(level, DiagnosticStatus.WARN)
                text += ("; " if text != "ok" else ", but ") + "; ".join(warnings)
        else:
            text = self.awaited()
        values["last restart"] = timeline.restart_reason or "none"
        news = (str(values["status"]), timeline.restart_reason)
        if news != self._said and steady >= self._said_at + 1.0:
            self._said, self._said_at = news, steady
            reason = f" ({timeline.restart_reason})" if timeline.restart_reason else ""
            self._node.get_logger().info(f"epoch {timeline.epoch}{reason}: {text}")
        return status_of(
            self._node, "estimate", level, text if active else f"inactive; {text}", values
        )

    def _of_location(self, location: Location | None) -> dict[str, object]:
        if not self._timeline.observer.model.pose_sensors:
            return {}
        return {
            **{f"fit of {name}": fit for name, fit in (location.fits if location else {}).items()},
            "clusters": self._clusters(location) if location else 1,
            "skipped scans": self._skipped_scans,
        }

    def _clusters(self, location: Location) -> int:
        """Counting them in a large set takes long, so that is done once for each scan's result."""
        boxes = len(location.boxes.lower)
        if boxes < _MANY_BOXES or boxes != self._counted[0]:
            self._counted = boxes, location.clusters
        return self._counted[1]

    @property
    def _skipped_scans(self) -> int:
        return self._timeline.skipped_scans if isinstance(self._timeline, PacedTimeline) else 0

    def _warnings(self, history: History, steady: float) -> Iterator[str]:
        timeline, stalls, location = self._timeline, self._stalls, history.estimate.location
        for topic in self._topics:
            if stopped := self._stopped(topic, steady):
                text = f"{stopped}. Until it is back, the set grows and the transform ends"
                yield self._log(("stopped", topic.name), text, steady)
            else:
                fates, tally = self._recent_fates(topic, steady), timeline.tallies[topic.name]
                yield from (tally.examples[fate] for fate in _OF_THE_POSE if fate in fates)
        if location and timeline.observer.model.pose_sensors and not location.best:
            yield "no scan has placed the robot yet, so no pose is published"
        elif location and (clusters := self._clusters(location)) > 1:
            yield f"the robot may be in any of {clusters} places"
        for sensor in timeline.observer.model.pose_sensors:
            if location and (name := sensor.name) in location.fits:
                warning = sensor.diagnose(location.fits[name], location.reasons.get(name, ""))
                yield from [self._log(("sensor", name), warning, steady)] if warning else ()
        if self._is_recent("skipped", self._skipped_scans, steady):
            yield "scans are skipped to keep up, as in a search of the whole map"
        if history.backlog() > timeline.timing.max_catch_up:
            yield "the steps are behind the clock"
        widths = history.estimate.upper - history.estimate.lower
        self._growth.add(history.newest, widths)
        for text in self._growth.findings(widths):
            yield self._log(text, text, steady)
        if self._doubt:
            yield self._doubt
        if self._is_recent("inconsistent", timeline.inconsistencies, steady):
            yield self._log("inconsistent", f"inconsistent: {timeline.last_inconsistency}", steady)
        if self._is_recent("flow", timeline.observer.unenclosed_steps, steady):
            yield self._log(
                "flow", "no enclosure of the flow was found, so bounds were widened", steady
            )
        if self._is_recent("stall", stalls.count, steady):
            yield self._log("stall", f"the node stalled, for up to {stalls.longest:.1f} s", steady)
        (hurried, steps), self._hurried = self._hurried, (history.hurried_steps, history.newest)
        if history.newest - steps < _SAMPLED_STEPS and history.newest >= steps:
            self._hurried = hurried, steps
        else:
            self._mostly_hurried = (
                2 * (history.hurried_steps - hurried) > history.newest - steps > 0
            )
        if self._mostly_hurried:
            yield self._log("hurried", timeline.advice_on_delays(), steady)

    def _is_recent(self, key: object, count: int, steady: float) -> bool:
        if self._changes.get(key, (0, 0.0))[0] != count:
            self._changes[key] = (count, steady)
        return bool(count) and steady < self._changes[key][1] + _RECENT

    def _log(self, key: object, text: str, steady: float, prefix: str = "") -> str:
        if steady >= self._logged.get(key, -math.inf) + _LOG_EVERY:
            self._logged[key] = steady
            self._node.get_logger().warning(prefix + text)
        return text

    def _recent_fates(self, topic: Topic, steady: float) -> list[Fate]:
        return [
            fate
            for fate, count in self._timeline.tallies[topic.name].fates.items()
            if fate not in HARMLESS and self._is_recent((topic.name, fate), count, steady)
        ]

    def _stopped(self, topic: Topic, steady: float) -> str:
        """That a sensor of the pose on this topic has stopped, and why; or an empty text."""
        timeline = self._timeline
        paced = isinstance(timeline, PacedTimeline) and timeline.silent_sensors(timeline.now or 0)
        for name in topic.source.signals:
            if paced and name in paced:
                cause, tally = "its publisher sends nothing", timeline.tallies[topic.name]
                dropped = "; ".join(map(tally.describe, self._recent_fates(topic, steady)))
                if not topic.publishers(self._node):
                    cause = "it has no publisher"
                elif topic.held:
                    cause = "its messages lack a transform to the base"
                elif dropped:
                    cause = dropped
                return f"no {name} on {topic.name} for {paced[name]:.1f} s: {cause}"
        return ""

    def _absent(self, topic: Topic, steady: float) -> str:
        """/tf carries everyone's transforms, so it may be busy and yet lack the one to be read."""
        if topic.source.type != TF_TYPE or topic.heard is None:
            return ""
        early = self._is_recent((topic.name, "heard"), 1, steady)
        if early or self._timeline.tallies[topic.name].received:
            return ""
        wanted = " or ".join(binding.field.text for binding in topic.source.bindings)
        return f"no message has had {wanted}; for odometry, set `odom_frame` and `base_frame`"

    def _of_topic(self, topic: Topic, steady: float) -> DiagnosticStatus:
        tally, prefix = self._timeline.tallies[topic.name], f"{topic.name}: "
        problems = [
            self._log((topic.name, fate), tally.describe(fate), steady, prefix)
            for fate in self._recent_fates(topic, steady)
        ]
        lasting = *tally.caveats(), topic.mismatch(self._node), self._absent(topic, steady)
        for text in filter(None, lasting):
            problems.append(self._log((topic.name, text), text, steady, prefix))
        if topic.heard is None:
            problems.append("nothing received yet")
        elif stopped := self._stopped(topic, steady):
            problems = [text for text in problems if text not in stopped] + [stopped]
        elif steady - topic.heard > max(_RECENT, 3 * self._timeline.observer.model.period):
            problems.append(f"silent for {steady - topic.heard:.0f} s")
        values = {
            "age (s)": float("inf") if topic.heard is None else steady - topic.heard,
            "stamp offset (s)": tally.offset,
            "samples": tally.received,
            "publishers": topic.publishers(self._node),
            **{fate.name.lower().replace("_", " "): tally.fates[fate] for fate in Fate},
        }
        level = DiagnosticStatus.WARN if problems else DiagnosticStatus.OK
        return status_of(self._node, topic.name, level, "; ".join(problems) or "ok", values)


def status_of(
    node: Node, about: str, level: bytes, text: str, values: Mapping[str, object]
) -> DiagnosticStatus:
    owner = node.get_fully_qualified_name()
    pairs = [
        KeyValue(key=key, value=f"{value:.6g}" if isinstance(value, float) else str(value))
        for key, value in values.items()
    ]
    name = f"{owner}: {about}"
    return DiagnosticStatus(level=level, name=name, message=text, hardware_id=owner, values=pairs)
