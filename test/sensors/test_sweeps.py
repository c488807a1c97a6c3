"""A laser that sweeps while the robot moves."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from dd_estimator import InputError, Observer, Pose
from dd_estimator.logs.recording import Recording
from dd_estimator.logs.replay import Replay
from dd_estimator.timeline.messages.poses import SensorField
from dd_estimator.timeline.samples import Sample
from dd_estimator.timeline.timing import SECOND, Timing

from support.building import ANGLES, ROOM, grid_of, ranges_at, scan_of, stock_model, width

GRID, SWEEP, BEAMS = grid_of(ROOM), 0.2, ANGLES[::2]


def turning(time):
    return Pose(5.0 + 0.3 * time, 3.5, 1.9 * time)


def swept(truth, end, *, backwards=False):
    """The ranges of a sweep that ends at that time."""
    times = end - np.linspace(SWEEP, 0, len(BEAMS))[:: -1 if backwards else 1]
    beams = zip(times, BEAMS[:, np.newaxis], strict=True)
    return np.concatenate([ranges_at(GRID, truth(time), angles=angle) for time, angle in beams])


def replayed(truth, reported, *, backwards=False, age=None, **constants):
    """Each time and estimate of 2 s. With an `age`, all beams of a sweep are that old."""
    times = np.arange(41) * 0.05
    readings = [(time, "odom", reported(time)) for time in times if reported]
    for time in times[4::4]:
        lengths = ranges_at(GRID, truth(time - age), angles=BEAMS) if age else None
        lengths = swept(truth, time, backwards=backwards) if lengths is None else lengths
        readings.append((time, "scan", scan_of(lengths, time_increment=SWEEP / (len(BEAMS) - 1))))
    samples = [Sample(round(time * SECOND), name, value, name) for time, name, value in readings]
    recording = Recording("", 0, 2 * SECOND, sorted(samples, key=lambda sample: sample.stamp))
    rows = Replay(recording, Observer(stock_model(GRID, truth(0), constants=constants)), Timing())
    return [(row.result.stamp / SECOND, row.result.estimate) for row in rows]


@pytest.mark.parametrize("backwards", [False, True])
def test_a_brisk_turn_is_undone_in_whichever_order_the_driver_lists_the_beams(backwards):
    steps = replayed(turning, turning, backwards=backwards)
    assert all(estimate.contains(turning(time)) for time, estimate in steps)
    assert steps[-1][1].location.fits["scan"] > 0.9 and width(steps[-1][1]) < 0.25


@pytest.mark.parametrize(
    ("truth", "constant", "age"),
    [
        (lambda time: Pose(5.0, 3.5, 0.7 * time), {"radians_per_second": 0.7}, SWEEP),
        (lambda time: Pose(4.0 + 0.95 * time, 3.5, 0.0), {"metres_per_second": 0.95}, SWEEP / 2),
    ],
)
def test_odometry_at_its_bound_during_the_sweep_loses_nothing(truth, constant, age):
    steps = replayed(truth, lambda _: Pose(0.0, 0.0, 0.0), age=age, **constant)
    assert all(estimate.contains(truth(time)) for time, estimate in steps)
    assert not steps[-1][1].location.reasons["scan"]


def test_without_odometry_the_speeds_bound_the_sweep():
    def truth(time):
        return Pose(4.0 + 0.99 * time, 3.5, 1.99 * time)

    steps = replayed(truth, None, age=SWEEP)
    assert all(estimate.contains(truth(time)) for time, estimate in steps)
    assert width(steps[-1][1]) < 1.0


@pytest.mark.parametrize(
    ("sweep", "later", "duration"),
    [("after_stamp", 0.1, 0.1), ("before_stamp", 0.0, 0.1), ("instant", 0.0, 0.0)],
)
def test_a_driver_may_stamp_either_end_of_the_sweep(sweep, later, duration):
    header = SimpleNamespace(stamp=SimpleNamespace(sec=5, nanosec=0), frame_id="laser")
    fields = {"angle_min": 0.0, "angle_increment": 0.05, "range_min": 0.1, "range_max": 9.0}
    message = SimpleNamespace(
        header=header, ranges=np.full(101, 2.0), time_increment=0.001, **fields
    )
    field = SensorField(
        stock_model(GRID).scans[0], "", SimpleNamespace(of=lambda *_: np.eye(4)), sweep
    )
    ((scan, stamp),) = field.readings(message, None)
    assert stamp == round((5 + later) * SECOND) and scan.duration == pytest.approx(duration)


def test_a_sweep_of_over_a_second_is_refused():
    with pytest.raises(InputError, match=r"time_increment makes the sweep take 3\.59 s"):
        scan_of(np.ones(360), time_increment=0.01)
    with pytest.raises(InputError, match="time_increment"):
        scan_of(np.ones(360), time_increment=math.nan)
