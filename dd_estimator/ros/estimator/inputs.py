"""The subscriptions, which last from one map to the next so that no odometry is lost."""

from __future__ import annotations

import time
from collections import defaultdict, deque

from rclpy.node import Node

from ...parameters.settings import Settings
from ...sensors.pose import Pose
from ...timeline.clocks import Clocks
from ...timeline.samples import Sample
from ...timeline.tally import Tally
from ..internals import now as node_time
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


class Inputs:
    """`odometry` holds its latest samples, in order of stamp."""

    def __init__(self, node: Node, settings: Settings) -> None:
        values, odometry = settings.values, settings.model.odometry
        self._node, self._simulated = node, settings.given["use_sim_time"] is True
        self.odometry: deque[Sample] = deque(maxlen=_KEPT)
        clock = "simulated" if self._simulated else "wall"
        self.inlet = Inlet(
            node,
            settings.sources,
            reliable=values["reliable"],
            base_frame=settings.base_frame,
            odometry=odometry.name if odometry else "",
            on_odometry=self._on_odometry,
            clocks=Clocks(settings.model, settings.timing, clock),
        )
        try:
            self.watcher = Watcher(node, settings) if values["watch"] else None
        except BaseException:
            self.inlet.close()
            raise

    def drain(self, receiver: Receiver | None = None) -> None:
        """Take every waiting message. Without a receiver, only the odometry is kept."""
        if self.watcher:
            self.watcher.listen(self.inlet.frames.base_frame, node_time(self._node))
        self.inlet.drain(receiver or _Nowhere(), time.monotonic(), simulated=self._simulated)

    def close(self) -> None:
        self.inlet.close()
        if self.watcher:
            self.watcher.close()

    def _on_odometry(self, sample: Sample) -> None:
        if isinstance(sample.value, Pose):
            while self.odometry and self.odometry[-1].stamp >= sample.stamp:
                self.odometry.pop()
            self.odometry.append(sample)
        if self.watcher:
            self.watcher.watch.add_sample(sample)
