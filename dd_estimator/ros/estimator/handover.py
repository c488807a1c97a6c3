"""What is known of the state before a map comes, and how it is carried on to that map."""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...interval.numeric import above, below
from ...model.model import Bound, Model
from ...observer.box_group import BoxGroup
from ...observer.estimate import Status
from ...regions.alignment import misalignment
from ...timeline.samples import Result, Sample
from ...timeline.timeline import Timeline

_TURN = 0.1  # radians by which maps whose walls agree may be turned against each other


class Start(NamedTuple):
    """A set of `groups` that held at `stamp`; or a `box`, which holds from the next sample on."""

    stamp: int
    box: Mapping[str, Bound] = {}
    groups: Sequence[BoxGroup] = ()


def start_after(result: Result) -> Start | None:
    if result.estimate.status is not Status.OK:
        return None
    return Start(result.stamp, groups=result.estimate.groups)


def on_new_map(start: Start, old: Model, new: Model) -> Start | None:
    """None unless both maps show the same place. A model that counts time would lose the count."""
    if not old.pose or not old.pose_maps or old.clock:
        return None
    metres = 0.0
    for before, after in zip(old.pose_maps, new.pose_maps, strict=True):
        if (apart := 0.0 if before is after else misalignment(before, after)) is None:
            return None
        metres = max(metres, apart)
    names = [old.state_names[state] for state in old.pose.states]
    margins = dict(zip(names, (metres, metres, _TURN), strict=True))
    return start._replace(groups=[_widened(group, margins) for group in start.groups])


def resume(timeline: Timeline, start: Start, odometry: deque[Sample], *, has_sampled: bool) -> None:
    """The timeline runs from the start's time, by the odometry that has come since.

    `has_sampled` says whether any sample has come. Raises InputError for a bad box.
    """
    observer, since = timeline.observer, [s for s in odometry if s.stamp >= start.stamp]
    box, reason = observer.model.known_ranges | dict(start.box), "a map has come, after a reset"
    if start.groups:
        reason = "the map has changed, and the track is kept"
        timeline.resume(observer.adopt(start.groups), start.stamp, reason)
    elif since or (has_sampled and start.stamp):
        is_whole = since and len(since) != odometry.maxlen  # or the first of them are forgotten
        timeline.resume(observer.reset(box), since[0].stamp if is_whole else start.stamp, reason)
    else:
        timeline.reset(box)
    for sample in since:
        timeline.add(sample)


def _widened(group: BoxGroup, margins: Mapping[str, float]) -> BoxGroup:
    by = np.array([margins.get(name, 0.0) for name in group.states])
    return BoxGroup(group.states, below(group.lower - by), above(group.upper + by))
