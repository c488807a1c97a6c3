"""What a replay carries, and how long it waits for the samples of a step."""

import math
from dataclasses import dataclass

import pytest

from dd_estimator import Model, Observer
from dd_estimator.logs.recording import Recording, Spool
from dd_estimator.logs.replay import Replay
from dd_estimator.timeline.messages.validity import Invalid
from dd_estimator.timeline.samples import Arrival, Sample
from dd_estimator.timeline.timing import SECOND, SignalTiming, Timing

RAMP = """
period: 0.1
states: {s: {initial: 100}}
disturbances: {w: 0.01}
derivatives: {s: 1 + w}
measurements: {z: {equation: s, noise: 0.01}}
"""


@dataclass
class Pose:
    x: float
    reason: str = "a member like any other"


def test_the_spool_gives_back_every_kind_of_value_in_order():
    values = [Pose(1.5), 2.0, Invalid("no fix"), math.nan, (1.0, 2.0)]
    samples = [Arrival(9 - k, "a", value, "log") for k, value in enumerate(values)]
    pair, nan, invalid, number, pose = Spool(samples)
    assert (pair, number, pose) == (samples[4], samples[1], samples[0]) and type(pose) is Arrival
    assert math.isnan(nan.value) and invalid.value.reason == "no fix"


@pytest.mark.parametrize("shift", [-2.0, 2.0])
def test_a_step_waits_for_samples_that_are_shifted_onto_it(shift):
    samples = [Sample(k * SECOND // 10, "z", k / 10 + shift, "log") for k in range(600)]
    timing = Timing(signals={"z": SignalTiming(shift=(shift, shift))})
    recording = Recording("log", 0, samples[-1].stamp, samples)
    replay = Replay(recording, Observer(Model.parse(RAMP)), timing)
    for result, *_ in list(replay)[20:-20]:
        assert result.estimate.contains([result.step / 10])
        assert result.estimate.upper[0] - result.estimate.lower[0] < 0.021
    assert not replay.timeline.tallies["log"].complaints()


@pytest.mark.parametrize("period", ["1/3", "1/30", "1/60", "1/70", "0.025"])
@pytest.mark.parametrize("delay", [None, 3e-7])
def test_the_last_step_is_run_whatever_the_period(period, delay):
    model = Model.parse(RAMP.replace("0.1\n", f"{period}\n", 1))
    stamps = [round(step * model.period * SECOND) for step in range(5)]
    samples = [Sample(stamp, "z", stamp / SECOND, "z") for stamp in stamps]
    samples.insert(1, Sample(0, "true_s", 0.0, "true_s"))
    timing = Timing(signals={"z": SignalTiming(delay=delay)})
    assert len(list(Replay(Recording("log", 0, stamps[-1], samples), Observer(model), timing))) == 5
