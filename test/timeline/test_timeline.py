import math
import random

import pytest

from dd_estimator import Model, Observer
from dd_estimator.timeline import timeline as module
from dd_estimator.timeline.tally import Fate
from dd_estimator.timeline.timeline import Sample, Timeline
from dd_estimator.timeline.timing import SignalTiming

from support.data import CART, FENCED_CART
from support.timelines import START, Run, at, started


def test_steps_follow_elapsed_time_and_a_pause_moves_nothing():
    run = started()
    assert [result.stamp for result in run.tick(0.58)] == [at(0.1 * k) for k in (2, 3, 4, 5)]
    assert run.tick(0.58) == run.tick(0.58) == []


def test_catching_up_is_bounded_and_loses_no_step():
    run = started(max_catch_up=10)
    assert [len(run.tick(2.7)) for _ in range(4)] == [10, 10, 5, 0]
    assert [result.step for result in run.results] == list(range(27))


@pytest.mark.parametrize(("model", "status"), [(CART, "unverified"), (FENCED_CART, "ok")])
def test_too_long_a_backlog_gives_up_the_set(model, status):
    run = started(model=model, max_backlog=100)
    [result] = run.tick(500, ("gap", 500, 30.0))
    assert (result.epoch, result.estimate.status) == (1, status) and result.estimate.contains([30])


def test_nothing_runs_before_the_clock_and_there_is_no_catching_up_from_zero():
    line = Timeline(Observer(Model.parse(CART)))
    line.add(Sample(START, "gap", 1.0, "t"))
    assert list(line.advance()) == []
    line.set_clock(START)
    assert [(result.step, result.stamp) for result in line.advance()] == [(0, START)]


def test_a_late_reading_is_applied_at_its_stamp_and_an_older_one_counted():
    run = started()
    run.tick(3.08)
    run.tick(3.08, ("gap", 2.8, 1.0), ("gap", 1.0, -1.0))
    assert run.bounds() == pytest.approx((0.95 - 0.42, 1.05 + 0.42))
    assert (run.fates[Fate.REWOUND], run.fates[Fate.TOO_LATE]) == (1, 1)


def test_every_reading_in_a_step_is_used():
    run = Run()
    run.tick(0, ("gap", 0, 1.04), ("gap", 0, 0.96), ("gap", 0, math.nan), ("gap", 0, math.inf))
    assert run.bounds() == pytest.approx((0.99, 1.01)) and run.fates[Fate.NOT_FINITE] == 2


def test_a_repeated_outlier_counts_once():
    run = Run(CART + "outliers: {at_most: 1, in_steps: 9}")
    [result] = run.tick(0, ("gap", 0, 1.0), ("gap", 0, 1.01), ("gap", 0, 4.0), ("gap", 0, 4.0))
    assert result.estimate.status == "ok" and run.fates[Fate.DUPLICATE] == 1


@pytest.mark.parametrize(
    ("declared", "margin"),
    [
        ({}, 2.1 * 0.03),
        ({"rate": 1.0}, 0.03),
        ({"tolerance": 0.04}, 0),
        ({"tolerance": 0.02}, 0.063),
    ],
)
def test_a_reading_between_steps_is_widened(declared, margin):
    run = Run(start_time=START, signals={"gap": SignalTiming(**declared)})
    run.tick(0.18, ("gap", 0.13, 1.0))
    assert run.bounds() == pytest.approx((0.95 - margin, 1.05 + margin))


def test_an_input_that_changes_within_a_step_is_the_hull_of_its_values():
    run = started(input_delay=0.0)
    run.tick(0.28, ("v", 0.1, 1.0), ("v", 0.15, -0.5))
    assert run.bounds() == pytest.approx((-0.05 - 0.06, 0.05 + 0.11))


def test_an_input_stands_for_its_hold_time_and_is_then_its_range():
    run = started(input_delay=0.0, signals={"v": SignalTiming(hold=0.3)})
    run.tick(0.38)
    assert run.bounds()[1] == pytest.approx(0.05 + 2 * 0.01)
    run.tick(0.48)
    assert run.bounds()[1] == pytest.approx(0.07 + 0.21)


def test_an_input_that_may_still_come_counts_as_its_range_until_it_has():
    run = started()
    [published] = run.tick(0.28)
    run.tick(0.29, ("v", 0.1, 2.0))
    assert published.estimate.contains([0.25]) and run.bounds() == pytest.approx((0.14, 0.26))
    assert run.line.epoch == 0


def test_an_input_outside_its_range_is_used_and_reported():
    run = started()
    run.tick(0.28, ("v", 0.1, 9.0))
    assert run.bounds()[0] == pytest.approx(0.84) and run.fates[Fate.OUT_OF_RANGE] == 1


def test_an_input_later_than_promised_starts_a_new_epoch():
    run = started(input_delay=0.01, signals={"v": SignalTiming(hold=5.0)})
    run.tick(0.48)
    [result] = run.tick(0.58, ("v", 0.2, 2.0))
    assert (result.epoch, result.estimate.status) == (1, "ok") and result.estimate.contains([0.6])


def test_a_contradicting_input_from_before_the_history_ends_the_guarantee():
    run = started(input_delay=0.01, signals={"v": SignalTiming(hold=5.0)})
    run.tick(3.08)
    assert run.tick(3.18, ("v", 0.5, 0.0))[0].estimate.status == "ok"
    assert run.tick(3.28, ("v", 0.7, 2.0))[0].estimate.status == "unverified"


def test_a_loop_resets_the_set_and_an_old_message_does_not_come_back():
    run = started()
    run.tick(10, ("gap", 10, 3.0))
    run.tick(10, ("gap", 0, -4.0))  # of the next loop, ahead of its clock
    [first] = run.tick(0.01, ("gap", 10.1, 3.0))
    assert (first.step, first.epoch, first.stamp) == (0, 1, START)
    assert first.estimate.contains([-4]) and run.fates[Fate.FUTURE] == 1


def test_a_wall_clock_that_jumps_back_does_not_bring_back_the_initial_box():
    run = started(looping=False)
    [result] = run.tick(-5, ("gap", -5, 20.0))
    assert (result.epoch, result.estimate.status) == (1, "unverified")


def test_zero_and_future_stamps_never_move_time():
    run = Run()
    assert run.tick(0, ("gap", 3600, 1.0), ("gap", -START / 1e9, 1.0), ("gap", 30, 1.0)) == []
    assert [run.fates[fate] for fate in (Fate.FUTURE, Fate.ZERO_STAMP, Fate.AHEAD)] == [1, 1, 1]
    assert "+3600 s" in run.line.tallies["t"].describe(Fate.FUTURE)
    assert run.tick(1, ("gap", 1, 1.0))[0].stamp == at(1)


def test_an_earlier_first_sample_moves_the_start():
    run = Run()
    run.tick(0.1, ("gap", 0.1, 1.0))
    results = run.tick(0.18, ("gap", 0, 1.0))
    assert [(result.epoch, result.stamp) for result in results] == [(1, at(0)), (1, at(0.1))]


def test_a_reset_takes_a_new_box_from_the_next_sample():
    run = started()
    run.line.reset({"x": (20, 21)})
    assert run.tick(0.5, ("gap", 0.05, 0.0)) == []
    [result] = run.tick(0.6, ("gap", 0.6, 20.5))
    assert (result.step, result.epoch, result.estimate.status) == (0, 1, "ok")


def test_queues_are_bounded(monkeypatch):
    monkeypatch.setattr(module, "MAX_QUEUE", 100)
    run = started()
    run.tick(0.1, *(("gap", 1 + k / 100, 0.0) for k in range(500)))
    assert run.line.history.queued == 100 and run.fates[Fate.OVERFLOW] > 400


def test_a_long_run_keeps_only_its_history():
    run = started(max_offset=2.0)
    for k in range(2, 2000):
        run.tick(k / 10, ("gap", k / 10, 0.0), ("v", k / 10, 0.0))
    assert run.line.history.queued < 300


def world(rng, on_grid):
    """Samples of a cart that moves evenly within each step, and where it is at each step."""
    samples, positions = [], [rng.uniform(-5, 5)]
    for k in range(80):
        moments = (
            [0.0]
            if on_grid
            else [0.0, *sorted(rng.uniform(0.01, 0.99) for _ in range(rng.randrange(3)))]
        )
        speeds = [rng.uniform(-2, 2) for _ in moments]
        samples += [("v", (k + m) / 10, v) for m, v in zip(moments, speeds, strict=True)]
        move = 0.1 * (rng.choice(speeds) + rng.choice([-0.1, 0.1]))
        for _ in range(rng.randrange(3)):
            share = 0.0 if on_grid else rng.uniform(0.01, 0.99)
            noise = rng.choice([-0.04999, 0.04999])
            samples.append(("gap", (k + share) / 10, positions[-1] + share * move + noise))
        positions.append(positions[-1] + move)
    return samples, positions


def deliver(arrivals, **timing):
    run, arrivals = Run(start_time=START, **timing), sorted(arrivals, reverse=True)
    for tick in range(1400):
        due = []
        while arrivals and arrivals[-1][0] <= tick / 100:
            due.append(arrivals.pop()[1])
        run.tick(tick / 100, *due)
    return run


@pytest.mark.parametrize("seed", range(24))
def test_delayed_reordered_duplicated_and_dropped_samples(seed):
    rng, on_grid, in_history = random.Random(seed), seed % 2 == 0, seed % 3 > 0
    samples, positions = world(rng, on_grid)
    # Between steps, a lost input cannot be told from a held one, and only readings are dropped.
    timing = {} if on_grid else {"input_delay": 1.0}
    kept = [s for s in samples if rng.random() < 0.8 or (s[0] == "v" and not on_grid)]
    arrivals = [
        (
            sample[1] + rng.choice([0, rng.uniform(0, 0.9), rng.uniform(0, 0.9 if short else 3)]),
            sample,
        )
        for sample in kept
        for short in [in_history or (sample[0] == "v" and not on_grid)] * rng.choice([1, 1, 2])
    ]
    run = deliver(arrivals, **timing)
    assert [result.step for result in run.results] == list(range(140))
    for result, position in zip(run.results, positions, strict=False):
        assert result.estimate.status == "ok" and result.estimate.contains([position])
    if in_history:
        assert run.bounds() == deliver([(s[1], s) for s in kept], **timing).bounds()
