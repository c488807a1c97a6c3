"""Clocks and stamps that have gone wrong for users of other estimators."""

import math

import pytest

from support.data import CART
from support.ros import SECOND, needs_ros, stamp_of

pytestmark = needs_ros
START, STEP = 5000 * SECOND, SECOND // 10


@pytest.fixture
def cart(probe):
    """A cart known to be within 0.05 of 1, at step 0."""
    probe.process = probe.estimator(CART)
    probe.send("measurement", START, gap=1)
    probe.send("input", START, v=0)
    probe.run_to(START)
    return probe


def test_it_says_what_it_waits_for_and_starts_at_a_clock_far_from_zero(probe):
    probe.estimator(CART)
    waiting = probe.heard["hull"][-1]
    assert (waiting.status, waiting.upper[0]) == (
        "waiting",
        math.inf,
    ) and "/clock" in waiting.detail
    probe.set_clock(START)
    probe.until(lambda: f"{probe.namespace}/measurement" in probe.heard["hull"][-1].detail)
    probe.send("measurement", START, gap=1)
    assert probe.run_to(START).step == 0 and len(probe.estimates()) == 1


def test_a_simulation_may_start_at_zero(probe):
    probe.estimator(CART)
    probe.send("measurement", 0, gap=1)
    assert probe.run_to(STEP).step == 1


def test_a_slow_a_paused_and_a_fast_clock_give_each_step_once(cart):
    for k in range(9, 30):
        cart.set_clock(START + k * STEP // 10)
        cart.pause(0.01)
    cart.until(lambda: len(cart.estimates()) == 3)
    cart.pause(1.2)
    logged = cart.output(cart.process)
    cart.pause(1.2)
    assert len(cart.estimates()) == 3 and cart.output(cart.process) == logged
    cart.run_to(START + 1000 * STEP)
    assert [stamp_of(hull) for hull in cart.estimates()] == [START + k * STEP for k in range(1001)]
    assert all(math.isfinite(hull.upper[0]) and hull.status == "ok" for hull in cart.estimates())


def test_a_loop_starts_a_new_epoch_that_an_old_message_cannot_move(cart):
    cart.run_to(START + 100 * STEP)
    cart.set_clock(START)
    cart.until(lambda: cart.heard["hull"][-1].status == "waiting")
    cart.send("measurement", START + 100 * STEP, gap=1)
    cart.send("measurement", START, gap=-4)
    hull = cart.run_to(START)
    assert (hull.step, hull.epoch, hull.upper[0]) == (0, 1, pytest.approx(-3.95))
    assert cart.diagnostic("/measurement")[2]["future"] == "1" and cart.estimates()[-1] == hull


def test_late_samples_are_applied_at_their_stamp_or_counted(cart):
    early = cart.run_to(START + 30 * STEP)
    cart.send("measurement", START + 29 * STEP, gap=2)
    cart.send("input", START + 29 * STEP, v=2)
    cart.send("measurement", START + 2 * STEP, gap=1)
    cart.pause(0.1)
    later = cart.run_to(START + 31 * STEP)
    assert early.upper[0] > 2.26 and later.upper[0] == pytest.approx(2.05 + 0.21 + 0.21)
    assert later.lower[0] == pytest.approx(1.95 + 0.19 - 0.21)
    counts = cart.diagnostic("/measurement")[2]
    assert (counts["rewound"], counts["too late"]) == ("1", "1")


def test_bad_stamps_and_values_are_named_by_topic(cart):
    cart.send("measurement", 0, gap=1)
    cart.send("measurement", START + 3600 * SECOND, gap=1)
    cart.send("measurement", START + STEP, gap=math.nan, gab=1)
    cart.send("input", START + STEP, v=7)
    level, text, _ = cart.diagnostic("/measurement")
    assert level == 1 and all(part in text for part in ("stamp: receive", "+3599.9", "NaN", "gab"))
    assert "outside the input's range (last: v = 7)" in cart.diagnostic("/input")[1]
    assert cart.run_to(START + STEP).status == "ok"


def test_stamps_can_be_replaced_by_the_time_of_arrival(probe):
    probe.estimator(CART, use_sim_time=False, stamp="receive")
    probe.send("measurement", 0, gap=1)
    first = probe.until(probe.estimates)[0]
    assert first.upper[0] == pytest.approx(1.05) and stamp_of(first) > 10**18
