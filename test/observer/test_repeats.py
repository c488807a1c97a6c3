"""A repeat counts once, whatever the kind of reading and however it comes."""

import numpy as np
import pytest

from dd_estimator import Map, Model, Observer, Pose, Scan
from dd_estimator.sensors.protocol import TimedReading
from dd_estimator.timeline.samples import Sample
from dd_estimator.timeline.tally import Fate
from dd_estimator.timeline.timeline import Timeline

TRUE = Pose(1.0, 2.0, 0.0)
ONE_OUTLIER = {"at_most": 1, "in_steps": 10}


@pytest.fixture(scope="module")
def room():
    cells = np.zeros((40, 40), np.int8)
    cells[0] = cells[-1] = cells[:, 0] = cells[:, -1] = 100
    initial = {"x": [0.9, 1.6], "y": [1.9, 2.1], "theta": 0.05}
    maps = {"walls": Map(cells, 0.1)}
    return Model.load("localization", maps=maps, initial=initial, outliers=ONE_OUTLIER)


def wrong_scan(x=1.5):
    """A new object each time, which looks as if taken at that x."""
    along = np.linspace(0.2, 3.8, 40)
    walls = [point for s in along for point in ((0.1, s), (s, 3.9), (3.9, s), (s, 0.1))]
    return Scan.of_points(np.array(walls) - (x, 2.0))


def holds(estimate):
    return estimate.status == "ok" and estimate.contains(TRUE)


def test_two_different_wrong_scans_are_more_than_is_allowed(room):
    observer = Observer(room)
    assert holds(observer.correct({"scan": wrong_scan()}))
    assert not holds(observer.correct({"scan": wrong_scan(1.501)}))


@pytest.mark.parametrize("first", ["correct", "step"])
def test_a_scan_that_is_given_again(room, first):
    observer = Observer(room)
    assert holds(getattr(observer, first)(y={"scan": wrong_scan()}))
    assert holds(observer.correct({"odom": TRUE}))
    assert holds(observer.correct({"scan": wrong_scan()}))


def test_a_scan_that_is_given_twice_in_one_call(room):
    twice = [TimedReading(0, 0, 0, wrong_scan()) for _ in range(2)]
    assert holds(Observer(room).update(None, (), timed=twice))


def test_a_scan_and_odometry_that_come_again_after_their_step(room):
    line = Timeline(Observer(room))
    for now in (1, 2):
        line.set_clock(now * 10**8)
        line.add(Sample(10**7, "odom", TRUE, "odom"))
        line.add(Sample(10**7, "scan", wrong_scan(), "scan"))
        assert all(holds(result.estimate) for result in line.advance())
    assert holds(line.latest().estimate)
    assert [tally.fates for tally in line.tallies.values()] == [{Fate.DUPLICATE: 1}] * 2


@pytest.mark.parametrize("horizon", [0, 5])
def test_a_number_that_is_given_again(horizon):
    parts = {"states": {"x": {"initial": 5}}, "dynamics": {"x": "x"}, "outliers": ONE_OUTLIER}
    gauge = {"gauge": {"equation": "x", "noise": 0.1}}
    model = Model.from_dict({"period": 1, "measurements": gauge, **parts})
    observer = Observer(model, horizon=horizon)
    observer.update(None, [(0, 4.0, 4.0)] * 2)
    assert observer.correct({"gauge": 4.0}).contains([0.0])
