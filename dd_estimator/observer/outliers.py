"""Readings that may be wrong: counting each once, disbelieving them, and naming the certain ones.

Every set keeps, beside what a reading leaves, an uncut copy that has used up one allowed outlier.
`kernels/outliers.py` does that for the ordinary boxes and explains the countdowns, and
`horizon/outliers.py` pays for them in its sums. All else about outliers is here.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..interval.compiler.jit import Floats
from ..sensors.pose import COUNTDOWNS
from ..sensors.protocol import Match
from .arguments import Applied, Readings, StepInput
from .estimate import Estimate
from .kernels.layout import NEXT_STEP, NO_JOB
from .program import Program


def without_repeats(previous: Estimate, new: Estimate, given: StepInput) -> StepInput:
    """Leave out each reading that this step has had already, and note the rest in `new`."""
    if new._program.model.outliers:  # otherwise a repeated number changes nothing
        new._applied, numbers = once(() if given.move else previous._applied, given[3:6])
        given = StepInput._make(given[:3] + numbers + given[6:])
    if new._program.model.pose:
        earlier = () if given.move else previous._applied_timed
        new._applied_timed = (*dict.fromkeys((*earlier, *given.timed)),)
        if len(fresh := new._applied_timed[len(earlier) :]) < len(given.timed):
            given = given._replace(timed=fresh)
    return given


def once(applied: Applied, readings: Readings) -> tuple[Applied, Readings]:
    """A step's numbers with these among them, and these with NaN for each repeat."""
    which, lower, upper = readings
    fresh = which, lower.copy(), upper.copy()
    if applied or len(set(which.tolist())) < len(which):
        seen = {reading for earlier in applied for reading in zip(*earlier, strict=True)}
        for at, reading in enumerate(zip(*readings, strict=True)):
            if reading in seen:
                fresh[1][at] = math.nan
            seen.add(reading)
    return (*applied, fresh), fresh


def certainly_wrong(previous: Estimate, new: Estimate, given: StepInput) -> tuple[str, ...]:
    """The step's readings that no state explains, as each of its stages has found."""
    earlier = () if given.move == NEXT_STEP else previous.wrong_readings
    by_horizon = {at: int(given.which[at]) for at in new._trail.wrong} if new._trail else {}
    return (*earlier, *wrong_numbers(new._program, by_horizon), *new.wrong_readings)


def wrong_numbers(program: Program, others: Mapping[int, int]) -> tuple[str, ...]:
    """Those that the kernel has just flagged, and `others`: the measurement of each, by place."""
    jobs = program.scratch.jobs
    jobs = jobs[: int(np.argmax(jobs["reading"] == NO_JOB))]
    wrong = dict(jobs[["reading", "measurement"]][jobs["wrong"] > 0].tolist()) | dict(others)
    return tuple(program.model.measurement_names[wrong[at]] for at in sorted(wrong))


def allowing_outlier(match: Match, before: Floats, memory: Any, in_steps: int) -> Match:
    """Add an uncut copy of each box of poses that may still have an outlier, and has now used it.

    If the reading refutes the whole set, those copies and the sensor's earlier `memory` remain.
    """
    uncut: Floats = before[before[:, -1] <= 0.0]
    uncut[:, COUNTDOWNS + 1 :] = uncut[:, COUNTDOWNS:-1]
    uncut[:, COUNTDOWNS] = in_steps
    if not match.refutes_set:
        return match._replace(boxes=np.concatenate([match.boxes, uncut]))
    return Match(uncut, None, match.fit, memory, match.reason) if len(uncut) else match


def counted_down(poses: Floats) -> Floats:
    """One step on, each reading that a box of poses has disbelieved counts for one step less."""
    poses = poses.copy()
    poses[:, COUNTDOWNS:] = np.maximum(poses[:, COUNTDOWNS:] - 1.0, 0.0)
    return poses
