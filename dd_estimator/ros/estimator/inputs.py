"""The subscriptions, which last from one map to the next so that no odometry is lost."""

from __future__ import annotations

import time
from collections import defaultdict, deque
from contextlib import ExitStack, closing

from rclpy.node import Node
from rosgraph_msgs.msg import Clock

from ...parameters.settings import Settings
from ...sensors.pose import Pose
from ...timeline.clocks import Clocks
from ...timeline.samples import Sample
from ...timeline.tally import Tally
from ...timeline.timing import SECOND
from ..common import queue
from ..internals import now as node_time
from ..internals import subscribe, take
from .inlet import Inlet, Receiver
from .watcher import Watcher

_KEPT = 20_000  # odometry samples


class _Nowhere:
    """Having no clock, it takes no sample that would have to be stamped by one."""

    def __init__(self) -> None:
        self.now: int | None = None
        self.tallies = defaultdict[str, Tally](Tally)

    def add(self, sample: Sample) -> None:
        pass


class _NewestTime:
    """The node's own simulated clock stands still while it works, and scans would seem early."""

    def __init__(self, node: Node) -> None:
        self._node, self._time = node, 0
        self._subscription = subscribe(node, Clock, "/clock", queue(1, reliable=False))

    def __call__(self) -> int:
        for message, _ in take(self._subscription):
            self._time = message.clock.sec * SECOND + message.clock.nanosec
        return self._time

    def close(self) -> None:
        self._node.destroy_subscription(self._subscription)


class Inputs:
    """`odometry` holds its latest samples, in order of stamp."""

    def __init__(self, node: Node, settings: Settings) -> None:
        values, odometry = settings.values, settings.model.odometry
        self._node, self._simulated = node, settings.given["use_sim_time"] is True
        self.odometry: deque[Sample] = deque(maxlen=_KEPT)
        clock = "simulated" if self._simulated else "wall"
        with ExitStack() as parts:
            newest_time = None
            if self._simulated and settings.model.pose_sensors:
                newest_time = parts.enter_context(closing(_NewestTime(node)))
            self.inlet = Inlet(
                node,
                settings.sources,
                reliable=values["reliable"],
                base_frame=settings.base_frame,
                odometry=odometry.name if odometry else "",
                on_odometry=self._on_odometry,
                clocks=Clocks(settings.model, settings.timing, clock),
                newest_time=newest_time or (lambda: 0),
            )
            parts.callback(self.inlet.close)
            self.watcher: Watcher | None = None
            if values["watch"]:
                self.watcher = parts.enter_context(closing(Watcher(node, settings)))
            self._parts = parts.pop_all()

    def drain(self, receiver: Receiver | None = None) -> None:
        """Take every waiting message. Without a receiver, only the odometry is kept."""
        if self.watcher:
            self.watcher.listen(self.inlet.frames.base_frame, node_time(self._node))
        self.inlet.drain(receiver or _Nowhere(), time.monotonic(), simulated=self._simulated)

    def close(self) -> None:
        self._parts.close()

    def _on_odometry(self, sample: Sample) -> None:
        if isinstance(sample.value, Pose):
            while self.odometry and self.odometry[-1].stamp >= sample.stamp:
                self.odometry.pop()
            self.odometry.append(sample)
        if self.watcher:
            self.watcher.watch.add_sample(sample)
