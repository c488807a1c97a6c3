"""Plant, estimator and guard in a closed loop without ROS, with noise at its edges."""

import math
import random
from functools import cache

from dd_estimator import Guard, GuardOptions, Model, Observer
from dd_estimator.examples import find_parameters
from dd_estimator.parameters.file import read_parameters
from dd_estimator.parameters.table import CONSTRAINT, under
from dd_estimator.timeline.samples import Sample
from dd_estimator.timeline.timeline import Timeline

STEP = 10**8
BEACONS = {"north": (1, 9), "east": (9, -1), "south": (-2, -9), "west": (-9, 2)}
ZONES = under("constraints", CONSTRAINT, read_parameters(find_parameters("guarded")))
OPTIONS = GuardOptions(look_ahead=0.5, actuation_delay=0.12, max_age=0.4, escape=0.1)
model = cache(lambda: Model.load("guarded"))


def is_clear(x, y):
    shelf = abs(x - 3) > 0.6 or abs(y - 1.5) > 1.5
    return math.hypot(x + 1.5, y + 1) > 1.2 and shelf and abs(x) < 6.5 and abs(y) < 5


def towards(goal, x, y, theta):
    error = math.atan2(goal[1] - y, goal[0] - x) - theta
    return {"v": 1.5 * math.cos(error), "omega": 2 * math.sin(error)}


def reckless(rng):
    goals = [rng.choice([(-1.5, -1), (3, 1.5), (-7, 0), (0, -6), (5, 3)]) for _ in range(99)]
    return lambda step: goals[step // 45]


def careful(_rng):
    return lambda step: (-4.6 + 0.3 * math.sin(step / 9), -3 * math.cos(step / 30))


class Rover:
    """The true robot, whose slip jumps between its bounds."""

    def __init__(self, rng):
        self._rng, self._steps = rng, 0
        self.pose = rng.choice([-5.2, -4.8]), rng.choice([-3.2, -2.8]), rng.choice([0.3, 0.9])

    def edge(self, bound):
        return self._rng.choice([-bound, bound]) * (1 - 1e-9)

    def move(self, v, omega):
        if self._steps % 15 == 0:
            self._errors = self.edge(0.05), self.edge(0.03), self.edge(0.05)
        (x, y, theta), (slip, drift, spin) = self.pose, self._errors
        x += 0.1 * v * ((1 + slip) * math.cos(theta) - drift * math.sin(theta))
        y += 0.1 * v * ((1 + slip) * math.sin(theta) + drift * math.cos(theta))
        self.pose, self._steps = (x, y, theta + 0.1 * omega * (1 + spin)), self._steps + 1

    def readings(self):
        x, y, theta = self.pose
        for name, (lx, ly) in BEACONS.items():
            yield f"range_{name}", math.hypot(lx - x, ly - y) + self.edge(0.15)
            yield f"bearing_{name}", math.atan2(ly - y, lx - x) - theta + self.edge(0.05)


def drive_unguarded(seed, driver, steps=120):
    """Yields each step's true state."""
    rng = random.Random(seed)
    rover, goal = Rover(rng), driver(rng)
    for step in range(steps):
        yield rover.pose
        rover.move(**towards(goal(step), *rover.pose))


def drive(seed, driver, steps=120):
    """Yields each step's true state, and the decision on the driver's wish."""
    rng = random.Random(seed)
    line, guard = Timeline(Observer(model(), 64)), Guard(model(), ZONES, ["v", "omega"], OPTIONS)
    rover, goal, in_flight, sent = Rover(rng), driver(rng), [], {"v": 0.0, "omega": 0.0}
    for step in range(steps):
        now = step * STEP
        for name, value in rover.readings():
            if rng.random() < 0.3:
                late = rng.choice([0, 0, 1, 5]) if step else 0
                in_flight.append((step + late, Sample(now, name, value, "")))
        line.set_clock(now)
        for arrival, sample in in_flight:
            if arrival == step:
                line.add(sample)
        in_flight = [item for item in in_flight if item[0] > step]
        for newest in line.advance():
            guard.observe(newest.stamp, newest.estimate.status, newest.estimate.groups, newest.step)
        decision = guard.decide(now, towards(goal(step), *rover.pose))
        yield rover.pose, decision
        applied, sent = rng.choice([sent, decision.command]), decision.command  # or a step late
        for name, value in applied.items():
            line.add(Sample(now, name, value, ""))
        rover.move(**applied)
