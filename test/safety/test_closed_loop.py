"""Estimator and guard drive three kinds of base at thin zones, with every delay at its bound."""

import math
import random
from functools import cache
from typing import NamedTuple

import numpy as np
import pytest

from dd_estimator import Guard, GuardOptions, Model, Observer
from dd_estimator.model.parts import hulls
from dd_estimator.parameters.settings import Settings
from dd_estimator.safety import commands, rest
from dd_estimator.timeline.samples import Sample
from dd_estimator.timeline.timeline import Timeline

TICK = 10**7  # of the plant, in nanoseconds; a decision takes 10 of them
MODEL = """period: 0.1
states:
  x: {{initial: 0.01, range: 50}}
  y: {{initial: 0.01, range: 50}}
  theta: {{initial: 0.005, angle: true}}
  v: {{initial: 0.01, range: 3}}
inputs: {{u: {{range: 2}}, w: {{range: 0.5}}}}
disturbances: {{slip: 0.02}}
derivatives:
  x: (1 + slip)*{speed}*cos(theta)
  y: (1 + slip)*{speed}*sin(theta)
  theta: {turn}
  v: clip(10*(u - v), -{acceleration}, {acceleration})
measurements:
  mx: {{equation: x, noise: 0.01}}
  my: {{equation: y, noise: 0.01}}
  mtheta: {{equation: theta, noise: 0.005, angle: true}}
  mv: {{equation: v, noise: 0.02}}
"""


class Base(NamedTuple):
    speed: str
    turn: str
    acceleration: float
    options: GuardOptions


BASES = {
    "kinematic": Base("u", "2*w", 2, GuardOptions(0.5, 0.2, 0.2)),
    "sluggish": Base("v", "2*w", 0.7, GuardOptions(1.0, 0.1, 0.2)),  # its look_ahead is too short
    "car": Base("v", "v*tan(w)/0.6", 1.5, GuardOptions(2.3, 0.02, 0.5)),
}
model_of = cache(lambda kind: Model.parse(MODEL.format(**BASES[kind]._asdict())))


class Plant:
    """It acts at once or `actuation_delay` later. Silence for `command_time` is a stop."""

    def __init__(self, kind, seed):
        self._kind, self._options, self._rng = kind, BASES[kind].options, random.Random(seed)
        self.path, self._pending, self._command = [(0.0, 0.0, 0.0, 0.0)], [], (0, 0.0, 0.0)
        self._slip, self._late = self._rng.choice([-0.019, 0.019]), self._rng.choice([1, 1, 0.5])

    def send(self, command):
        delay = round(100 * self._options.actuation_delay) * (self._rng.random() < self._late)
        due = max([len(self.path) - 1 + delay, *(own[0] for own in self._pending)])
        self._pending.append((due, command["u"], command["w"]))
        self._times_out = len(self.path) - 1 + round(100 * self._options.command_time)

    def _rates(self, state, u, w):
        *_, theta, v = state
        speed = (1 + self._slip) * (u if self._kind == "kinematic" else v)
        turn = v * math.tan(w) / 0.6 if self._kind == "car" else 2 * w
        most = BASES[self._kind].acceleration
        return (
            speed * math.cos(theta),
            speed * math.sin(theta),
            turn,
            min(max(10 * (u - v), -most), most),
        )

    def run(self, ticks):
        for _ in range(ticks):
            tick, state = len(self.path) - 1, self.path[-1]
            if tick == self._times_out:
                self.send({"u": 0.0, "w": 0.0})
            while self._pending and self._pending[0][0] <= tick:
                self._command = self._pending.pop(0)
            _, *inputs = self._command
            half = [a + 0.005 * b for a, b in zip(state, self._rates(state, *inputs), strict=True)]
            rates = self._rates(half, *inputs)
            self.path.append(tuple(a + 0.01 * b for a, b in zip(state, rates, strict=True)))


def wishes(seed):
    """Speed up, swerve, and let go: by a zero command, or by falling silent."""
    rng = random.Random(seed)
    ahead, swerve = {"u": rng.uniform(1.5, 2), "w": 0.0}, rng.choice([-0.5, 0.5])
    return [
        *[None] * 3,
        *[ahead] * rng.randrange(12, 20),
        *[ahead | {"w": swerve}] * rng.randrange(1, 3),
        *[rng.choice([None, {"u": 0.0, "w": 0.0}])] * 16,
    ]


def unguarded(kind, seed):
    plant = Plant(kind, seed)
    for wish in wishes(seed):
        plant.send(wish or {"u": 0.0, "w": 0.0})
        plant.run(10)
    plant.run(150)
    return np.array(plant.path)


def guarded(kind, seed, zone, **parameters):
    """The true path, the decisions on wishes to move, and whether every set held the truth."""
    model, options, rng = model_of(kind), BASES[kind].options, random.Random(seed)
    twist = {"topic": "cmd_vel", "type": "geometry_msgs/msg/TwistStamped"}
    given = {f"signals.{name}.{key}": value for name in "uw" for key, value in twist.items()}
    for name, field in (("u", "linear.x"), ("w", "angular.z")):
        given |= {f"signals.{name}.field": f"twist.{field}", f"commands.{name}": field}
    given |= {"actuation_delay": options.actuation_delay, "command_time": options.command_time}
    timing = Settings(model, given | {"hold": 0.15, "input_delay": 0, "lag": 0} | parameters).timing
    line = Timeline(Observer(model, 4, horizon=0), timing)
    guard, plant = Guard(model, {"zone": zone}, ["u", "w"], options), Plant(kind, seed)
    decisions, sound = [], True
    for step, wish in enumerate(wishes(seed)):
        now = (100 + step * 10) * TICK
        line.set_clock(now)
        for measurement, value in zip(model.measurements, plant.path[-1], strict=True):
            noise = 0.8 * rng.choice(measurement.noise)
            line.add(Sample(now, measurement.name, value + noise, ""))
        for stamp, number, _, estimate in line.advance():
            truth = np.array(plant.path[stamp // TICK - 100])
            within = (estimate.lower - 1e-3 <= truth) & (truth <= estimate.upper + 1e-3)
            sound &= estimate.status == "ok" and within.all()
            guard.observe(stamp, estimate.status, estimate.groups, number)
        decision = guard.decide(now, wish)
        decisions += [decision] * bool(wish and wish["u"])
        for name, value in decision.command.items():
            line.add(Sample(now, name, value, ""))
        plant.send(decision.command)
        plant.run(10)
    plant.run(150)  # the guard has died, and the base stops by itself
    return np.array(plant.path), decisions, sound


def keeps_out(kind, seed, **parameters):
    """The zone lies where the robot would go without the guard: a pole, or a wall 2 cm thick."""
    free, rng = unguarded(kind, seed), random.Random(seed)
    way = np.append(0, np.cumsum(np.hypot(*np.diff(free[:, :2], axis=0).T)))
    if seed % 3:
        x, y = free[np.searchsorted(way, way[-1] - rng.uniform(0, 0.3)), :2].round(3)
        zone = f"hypot(x - {x}, y - ({y})) > 0.03"
    else:
        x, y = round(rng.uniform(0.4, 0.9) * free[:, 0].max(), 3), None
        zone = f"abs(x - {x}) > 0.01"

    def is_clear(path):
        return (
            path[:, 0] < x - 0.01 if y is None else np.hypot(*(path[:, :2] - (x, y)).T) > 0.03
        ).all()

    path, _, sound = guarded(kind, seed, zone, **parameters)
    assert not is_clear(free) and path[-1, 0] > 0.1
    return sound and is_clear(path)


SEEDS = range(9)


@pytest.mark.parametrize("kind", BASES)
def test_no_robot_enters_a_zone_whenever_its_driver_lets_go(kind):
    assert [seed for seed in SEEDS if not keeps_out(kind, seed)] == []


@pytest.mark.parametrize("kind", ["kinematic", "car"])
def test_a_driver_who_stays_well_clear_is_left_alone(kind):
    decisions = [own for seed in range(3) for own in guarded(kind, seed, "abs(y) < 4")[1]]
    assert np.mean([decision.fraction == 1 for decision in decisions]) >= 0.95


def test_it_notices_a_proof_that_leaves_out_an_early_stop(monkeypatch):
    monkeypatch.setattr(commands, "hulls", lambda rows: hulls(rows[1:] or rows))
    assert not all(keeps_out("car", seed) for seed in SEEDS)


def test_it_notices_a_forecast_that_ends_at_speed(monkeypatch):
    monkeypatch.setattr(rest.Rest, "afterwards", lambda _, end: rest.Remainder(end, 0 * end))
    assert not all(keeps_out("sluggish", seed) for seed in SEEDS)


def test_it_notices_an_estimator_that_ignores_the_actuation_delay():
    prompt = {f"signals.{name}.shift": [0, 0] for name in "uw"}
    assert not all(keeps_out("kinematic", seed, **prompt) for seed in SEEDS)
