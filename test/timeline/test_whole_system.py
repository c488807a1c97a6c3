"""The timeline and the monitor together, on a cart that drives through everything at once.

Each seed keeps to the documented assumptions: inputs come within `input_delay`, or the sets
between their stamp and their arrival are not judged, and none is lost but in a stall.
"""

import random

import pytest

from dd_estimator import Constraints
from dd_estimator.safety.watch import Watch
from dd_estimator.timeline.timing import SignalTiming

from support.data import CART
from support.timelines import START, Run, at

MODEL = CART.replace("[-5, 5]}", "0.3, range: 100}")
TICK, INPUT_DELAY, READING_DELAY = 0.02, 0.2, 0.3


class World:
    """A recording: where the cart is at each tick, and the messages with their arrivals."""

    def __init__(self, rng, arrivals):
        self.x, self.messages, speed, self.overdue = [rng.uniform(-0.3, 0.3)], [], 0.0, []
        self.messages.append((0, ("fix", 0.0, self.x[0])))
        sent = 0
        for k in range(700):
            if k % 25 == 0:
                speed, slip = rng.choice([-2.0, 0.0, 2.0, 2.0]), rng.choice([-0.1, 0.1])
                delay = rng.choice([0, 9])
                if "v" not in arrivals and rng.random() < 0.15:
                    delay = 22
                    self.overdue.append((k, k + delay))
                sent = max(sent, k + delay)
                self._send(rng, sent, "v", k, speed, arrivals)
            if k and rng.random() < 0.06 and (k // 100) % 2:
                late = rng.choice([0, 14]) if "gap" in arrivals else rng.choice([0, 6, 40, 45, 70])
                self._send(
                    rng, k + late, "gap", k, self.x[k] + rng.choice([-0.049, 0.049]), arrivals
                )
            if k > 95 and k % 5 == 0:  # a camera, whose replays use up the credit
                self.messages.append((k, ("camera", (k - 95) * TICK, self.x[k - 95])))
            self.x.append(self.x[k] + TICK * (speed + slip))

    def _send(self, rng, arrival, name, tick, value, arrivals):
        sample = (name, (arrival if name in arrivals else tick) * TICK, value)
        self.messages += [(arrival, sample)] * rng.choice([1, 1, 2])

    def arriving(self, tick):
        return [sample for arrival, sample in self.messages if arrival == tick]


@pytest.mark.parametrize("seed", range(40))
def test_no_ok_set_misses_the_truth_and_no_safe_is_false(seed):
    rng = random.Random(seed)
    arrivals = [name for name in ("v", "gap") if rng.random() < 0.4]
    signals = {"v": SignalTiming(hold=9.0), "gap": SignalTiming(delay=READING_DELAY)}
    model = MODEL + "  fix: {equation: x, noise: 0.05}\n  camera: {equation: x, noise: 3}\n"
    run = Run(model, arrivals=arrivals, input_delay=INPUT_DELAY, signals=signals, history=2.0)
    limits, watch = Constraints(run.line.observer.model, {"near": "x < 3"}), Watch(0.3)
    world, tick, in_flight, judged, safe = World(rng, arrivals), 0, [], 0, 0
    for steady in range(1500):
        results = run.tick(tick * TICK, *world.arriving(tick), *in_flight)
        in_flight = []
        for stamp, _, _, estimate in results:
            watch.heard(stamp, estimate.status, steady * TICK)
            if any(sent <= tick < came for sent, came in world.overdue):
                continue
            truth = world.x[round((stamp - START) / 1e9 / TICK)]
            assert estimate.status == "ok" and estimate.contains([truth]), (tick, estimate, truth)
            judged += 1
            good = not watch.objection(at(tick * TICK), steady * TICK)
            if good and limits.check(estimate)["near"].verdict == "safe":
                safe += 1
                assert truth < 3
        event = rng.random() if tick > 30 else 1
        if event < 0.004 or tick >= 690:  # the simulation is reset, and goes another way
            in_flight = [s for s in world.arriving(tick + 1) if s[0] not in arrivals and s[1] > 0.3]
            in_flight.append(("fix", tick * TICK, world.x[tick]))
            world, tick = World(rng, arrivals), 0
        elif event < 0.007 and tick > 200:  # a seek
            tick = rng.randrange(100, tick - 50)
        elif event < 0.010 and tick < 500:  # a stall, in which everything is lost
            since, tick = at(tick * TICK - INPUT_DELAY - 0.3), tick + 150
            run.line.set_clock(at(tick * TICK))
            run.line.mark_samples_lost(since)
        elif event < 0.012:
            run.line.reset(run.line.observer.model.known_ranges)  # as a respawn does
            tick += 1
        elif event < 0.03:
            run.line.set_clock(at(tick * TICK - 0.001))
            tick += 1
        else:
            tick += 1
    assert judged > 100 and safe > 0
