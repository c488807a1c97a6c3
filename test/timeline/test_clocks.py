"""A laser or an odometry whose clock is off is left out, and named with its offset."""

from collections import Counter

import numpy as np
import pytest

from dd_estimator import Scan
from dd_estimator.simulation.messages import RobotMessages
from dd_estimator.timeline.clocks import Clocks
from dd_estimator.timeline.samples import Sample
from dd_estimator.timeline.tally import Fate, Tally
from dd_estimator.timeline.timing import SignalTiming, Timing

from support.corridor import IN_ROOM, MAP, corridor_model, drive
from support.data import needs, read_rows
from support.timelines import at

CLOCKS = ["wall", "simulated", "bag"]


@pytest.fixture(scope="module")
def model():
    return corridor_model()


def listen(model, clock, lead, arrival=lambda t: t, **declared):
    """Six seconds of both signals. `lead(name, t)` is a stamp less the time when it is sent."""
    clocks = Clocks(model, Timing(signals={"scan": SignalTiming(**declared)}), clock)
    tally, dropped = Tally(), Counter()
    if clock == "bag":
        clocks.hear(Sample(at(lead("scan", 0)), "scan", None, ""), at(arrival(0)))
    for t in np.arange(60) / 10:
        for name in ("odom", "scan"):
            sample = Sample(at(t + lead(name, t)), name, None, "")
            dropped[name] += not clocks.believes(sample, at(arrival(t)), tally)
    return +dropped, tally.examples.get(Fate.OFF_CLOCK, "")


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("offset", [0.2, 3.0, 50.0, -0.4, -1.0, -50.0])
@pytest.mark.parametrize("since", [0, 3])
def test_every_scan_of_a_clock_that_is_off_is_dropped(model, clock, offset, since):
    dropped, said = listen(model, clock, lambda name, t: offset * (name == "scan" and t >= since))
    assert dropped == {"scan": 60 - 10 * since}
    assert f"{abs(offset):.2f} s {'ahead' if offset > 0 else 'behind'}" in said
    assert f"shift: [{-offset:g}, {-offset:g}]" in said


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("offset", [1.0, -1.0])
def test_the_odometry_is_dropped_if_it_is_the_one_that_is_off(model, clock, offset):
    dropped, said = listen(model, clock, lambda name, _: offset * (name == "odom"))
    assert dropped["odom"] >= 59 and not dropped["scan"] and "odom is stamped 1.00 s" in said


def test_on_the_wall_clock_nothing_from_the_future_is_believed(model):
    assert listen(model, "wall", lambda *_: 0.06)[0] == {"odom": 60, "scan": 60}


@pytest.mark.parametrize("clock", CLOCKS)
def test_a_sweep_a_hiccup_a_declared_shift_and_a_declared_delay_are_no_fault(model, clock):
    def late(seconds):
        return lambda name, _: -seconds * (name == "scan")

    assert not listen(model, clock, late(0.25))[0]
    assert not listen(model, clock, late(0.0), arrival=lambda t: 4 if 2 < t < 4 else t)[0]
    assert not listen(model, clock, late(-3.0), shift=(-3.0, -3.0))[0]
    assert not listen(model, clock, late(0.8), delay=0.8)[0]


@pytest.mark.parametrize(
    "after_stamp, lead, fate",
    [
        (True, 0.0, None),
        (True, 0.2, Fate.AHEAD),
        (True, 0.26, Fate.OFF_CLOCK),
        (False, 0.2, Fate.OFF_CLOCK),
    ],
)
def test_a_driver_that_stamps_the_end_of_its_sweep_is_told_so_and_not_dropped(
    model, after_stamp, lead, fate
):
    timing = Timing(signals={"scan": SignalTiming(sweeps_after_stamp=after_stamp)})
    scan, tally = Sample(at(lead), "scan", Scan(b"", duration=0.2), ""), Tally()
    assert Clocks(model, timing, "wall").believes(scan, at(0), tally) == (fate != Fate.OFF_CLOCK)
    assert [*tally.fates] == [fate] * bool(fate)
    assert ("sweep: before_stamp" in "".join(tally.complaints())) == (fate == Fate.AHEAD)


def test_a_clock_that_drifts_behind_is_found(model):
    assert listen(model, "wall", lambda name, t: -0.2 * t * (name == "scan"))[0]["scan"] > 30


@pytest.mark.parametrize("pace", [0.1, 1.0, 5.0])
@pytest.mark.parametrize("start", [-1e6, 1e6])
def test_the_times_of_a_bag_may_be_on_any_clock(model, pace, start):
    def arrival(t):
        return start + t / pace

    assert not listen(model, "bag", lambda name, _: -0.1 * (name == "scan"), arrival)[0]
    assert listen(model, "bag", lambda name, _: -1.0 * (name == "scan"), arrival)[0] == {"scan": 60}


@needs("rosbags")
@pytest.mark.parametrize("offset", [-1.0, 0.5])
def test_run_names_the_offset_is_never_wrong_and_its_cure_works(command, model, offset):
    from dd_estimator.logs.bag.output import writing

    moments = drive(model, 25, start=IN_ROOM)
    with writing("drive.mcap") as (build, publish):
        for step, (_, sensed) in enumerate(moments):
            for name, value in reversed(sensed.items()):
                stamp = at(step / 10 + offset * (name == "scan"))
                message = RobotMessages(build, np.asarray).of(stamp, value, (0.0, 0.0))
                publish(f"/{name}", at(step / 10), message)
    given = [f"--param=initial.{name}=[{x - 0.2},{x + 0.2}]" for name, x in IN_ROOM.items()]
    given += ["localization", "drive.mcap", f"--param=maps.walls={MAP}", "-o", "out.csv"]
    widths = []
    for cure in ([], [f"--param=signals.scan.shift=[{-offset},{-offset}]"]):
        said = command("run", *given, *cure)[1]
        assert (f"scan is stamped {abs(offset):.2f} s" in said) != bool(cure)
        rows = {round(10 * (float(row["time"]) - at(0) / 1e9)): row for row in read_rows("out.csv")}
        for step, (state, _) in enumerate(moments):
            assert float(rows[step]["x_lower"]) <= state[0] <= float(rows[step]["x_upper"])
        widths.append(float(rows[24]["x_upper"]) - float(rows[24]["x_lower"]))
    assert widths[1] < 0.7 * widths[0]
