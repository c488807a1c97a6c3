"""A recording's compiled loop gives what the node's timeline gives, one step at a time."""

import math
import random
from collections import Counter
from itertools import islice

import pytest

from dd_estimator import Model, Observer
from dd_estimator.logs.recording import Recording
from dd_estimator.logs.replay import Replay
from dd_estimator.observer.replay.batch import Batch
from dd_estimator.simulation import Simulation
from dd_estimator.timeline.samples import Arrival, Sample
from dd_estimator.timeline.timeline import Timeline
from dd_estimator.timeline.timing import SignalTiming, Timing

from support.data import CART, FENCED_CART

CASES = {
    "no ranges": (CART, {}),
    "ranges": (FENCED_CART, {}),
    "declared": (FENCED_CART, {"gap": SignalTiming(rate=2.1, tolerance=0.01)}),
    "held and delayed": (CART, {"v": SignalTiming(hold=0.5), "gap": SignalTiming(delay=0.15)}),
    "outliers": (FENCED_CART + "outliers: {at_most: 1, in_steps: 4}", {}),
    "rover": ("rover", {}),
    "groups": ("tank30", {}),
}


def untidy_samples(model, steps):
    """With jitter, gaps, repeats, values that are no numbers, and some that break the bounds."""
    rng, period, samples = random.Random(0), round(model.period * 1e9), []
    names = (*model.input_names, *model.measurement_names)
    for step, (_, y, u) in enumerate(islice(Simulation(model, 1), steps)):
        for name, value in zip(names, [*u.tolist(), *y.tolist()], strict=True):
            for _ in range(0 if 200 < step < 220 else rng.choice([0, 1, 1, 1, 1, 1, 2])):
                stamp = round((step + rng.choice([0, 0, 0, rng.uniform(-0.45, 0.45)])) * period)
                odd = step > steps / 2 and rng.random() < 0.1 / len(names)
                given = rng.choice([math.nan, value + 9]) if odd else value
                kind = Arrival if rng.random() < 0.02 else Sample
                samples.append(kind(stamp, name, given, "log"))
    return sorted(samples, key=lambda sample: sample.stamp)


def one_by_one(line, samples, end):
    for sample in samples:
        line.set_clock(sample.stamp)
        yield from line.advance()
        line.add(sample)
    line.set_clock(end)
    yield from line.advance()


def facts(result):
    own = result.estimate
    boxes = [(group.lower.tolist(), group.upper.tolist()) for group in own.groups]
    return (
        *result[:3],
        own.status,
        own.step,
        own.epoch,
        own.wrong_readings,
        own.hull_bounds(),
        boxes,
    )


def counts(line):
    own = line.history
    return (
        *(line.tallies, line.offsets.assumed, line.inconsistencies, line.last_inconsistency),
        *(own.blind_steps, own.inconsistent_steps, own.wrong_readings),
    )


@pytest.mark.parametrize("case", CASES)
def test_the_loop_changes_no_result_and_no_count(case, monkeypatch):
    (text, signals), looped, run = CASES[case], [], Batch.after
    monkeypatch.setattr(Batch, "after", lambda *given: looped.extend(given[-1]) or run(*given))
    model = Model.parse(text) if "\n" in text else Model.load(text)
    samples = untidy_samples(model, 600)
    recording = Recording("log", 0, samples[-1].stamp, samples)
    replay = Replay(recording, Observer(model, 16), Timing(signals=signals))
    fast = []
    for row in replay:
        assert replay.timeline.observer.estimate is row.result.estimate
        fast.append(facts(row.result))
    line = Timeline(Observer(model, 16), replay.timeline.timing)
    assert fast == [facts(result) for result in one_by_one(line, samples, replay.timeline.now)]
    for tally in (*line.tallies.values(), *replay.timeline.tallies.values()):
        tally.offset = 0.0
    assert counts(replay.timeline) == counts(line)
    assert len(looped) > 550 and len(Counter((own[3], own[6]) for own in fast)) > 1


def test_an_outlier_from_the_loop_does_not_count_twice():
    observer = Observer(Model.parse(CASES["outliers"][0]), 16)
    samples = [Sample(k * 10**8, "gap", 9.0 if k == 5 else 0.0, "log") for k in range(10)]
    rows = list(Replay(Recording("log", 0, 9 * 10**8, samples), observer, Timing()))
    observer.rewind(rows[5].result.estimate)
    again = observer.correct([9.0])
    assert again.status == "ok" and again.wrong_readings == ("gap",) and again.contains([0.0])
