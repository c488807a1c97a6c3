"""Forecasts against sampled futures, and the guard's decisions."""

from __future__ import annotations

import time
import timeit
from functools import partial
from itertools import product

import numpy as np

from dd_estimator import BoxGroup, Guard, GuardOptions, Model, Observer
from dd_estimator.model.motion import stepper_of
from dd_estimator.safety.base import base_model
from dd_estimator.safety.rehearsal import outcome

from .problems import SHARED, feasible, logs, steps, table

_AHEAD, _FUTURES = 20, 400
_BOX = np.array([0.05, 0.05, 0.03, 0.02, 0.02])
_RECTANGLE = "[[0.25, 0.2], [0.25, -0.2], [-0.25, -0.2], [-0.25, 0.2]]"
SPEEDS_AS_STATES = """period: 0.1
states:
  x: {initial: 1, range: 50}
  y: {initial: 1, range: 50}
  theta: {initial: 1, angle: true}
  v: {initial: 1, range: 1}
  omega: {initial: 1, range: 3}
inputs: {speed: {range: 0.5}, turn: {range: 1.5}}
disturbances: {slip: 0.05, spin: 0.05}
derivatives:
  x: v*(1 + slip)*cos(theta)
  y: v*(1 + slip)*sin(theta)
  theta: omega*(1 + spin)
  v: clip(8*(speed - v), -1, 1)
  omega: clip(8*(turn - omega), -3, 3)
"""


def _forecast(name: str) -> list[object]:
    """Futures start at the feasible states; each disturbance switches its bound at most once."""
    log, random = logs(name)[0], np.random.default_rng(0)
    model, step = log.model, sorted(feasible(name))[1]
    observer, u = Observer(model), log.inputs[step]
    times = [seconds for _, seconds in steps(observer, log, step)]
    seconds = min(timeit.repeat(partial(observer.forecast, _AHEAD, u), number=1, repeat=3)) / _AHEAD
    states = np.repeat(feasible(name)[step], _FUTURES, axis=0).T
    shape = len(model.disturbances), states.shape[1]
    pushes = random.choice([-1, 1], shape) * [[w.range[1]] for w in model.disturbances]
    switches, stepper = random.integers(2 * _AHEAD, size=shape), stepper_of(model)
    for k in range(_AHEAD):
        inputs = np.repeat(u[:, np.newaxis], shape[1], axis=1)
        states = stepper.at(np.vstack([states, inputs, np.where(k < switches, pushes, -pushes)]))
    last = observer.forecast(_AHEAD, u)[-1]
    ratios = (last.upper - last.lower) / np.ptp(states, axis=1)
    lost = sum(not last.contains(state) for state in states.T[::20])
    cost = seconds / float(np.median(times[-_AHEAD:]))
    return [name, float(np.exp(np.log(ratios).mean())), float(ratios.max()), lost, cost]


def _decisions() -> list[list[object]]:
    """The rover heads for the pond from several distances, on an estimate 0.1 s old."""
    model, rows = Model.load("rover"), []
    for x in (5.0, 3.3, 2.6):
        observer = Observer(model)
        observer.reset({"x": (x, x + 0.3), "y": (-0.2, 0.2), "theta": (3.0, 3.3)})
        estimate, times = observer.step([0, 0]), []
        guard = Guard(
            model,
            {"pond": "hypot(x, y) > 2.5", "fence": "abs(x) < 7 and abs(y) < 7"},
            ["v", "omega"],
        )
        for k in range(300):
            guard.observe((k - 1) * 10**8, "ok", estimate.groups)
            start = time.perf_counter()
            decision = guard.decide(k * 10**8, {"v": 2.0, "omega": 0.2})
            times.append(1e3 * (time.perf_counter() - start))
        rows.append([decision.reason or "passed", *np.percentile(times, [50, 99]).tolist()])
    return rows


def _base_decisions(
    model: Model, conditions: dict[str, str], y: float, speed: float = 0.2, wanted: float = 0.5
) -> tuple[str, float]:
    """A base faces along y, with a new command 20 times a second and 32 boxes."""
    corners = np.array(list(product(range(4), range(4), range(2), [0], [0]))) * _BOX
    lower = corners + np.array([4.9, y - 0.1, 1.54, speed - 0.01, -0.01])
    groups, times = [BoxGroup(model.state_names, lower, lower + _BOX)], []
    guard = Guard(model, conditions, model.input_names, GuardOptions(look_ahead=1.3, escape=0.2))
    guard.decide(-(10**10), None)
    for k in range(60):
        guard.observe((k // 2 - 1) * 10**8, "ok", groups)
        wish = dict(zip(model.input_names, (wanted, 0.05 * np.sin(k) * (wanted > 0)), strict=True))
        start = time.process_time()
        decision = guard.decide(k * 5 * 10**7, wish)
        times.append(1e3 * (time.process_time() - start))
    return outcome(decision), float(np.median(times[10:]))


def _limiting() -> list[list[object]]:
    """Each row passes in the middle of the office's corridor, and is limited near its wall."""
    office = Model.load("localization", maps={"walls": SHARED / "office/map.yaml"})
    polygon = Model.load("localization", maps=office.maps, footprint=_RECTANGLE)
    rows = []
    for name, model, constraint, near in (
        ("An inequality", Model.parse(SPEEDS_AS_STATES), "y < 7", 6.72),
        ("A disc on a map", base_model("differential", office), "clearance(walls) > 0", 6.45),
        ("A rectangle on a map", base_model("differential", polygon), "clearance(walls) > 0", 6.4),
    ):
        decide = partial(_base_decisions, model, {"wall": constraint})
        places = (5.8,), (near,), (near + 0.24, 0.0), (near + 0.24, 0.0, -0.5)
        rounds = [[decide(*place) for place in places] for _ in range(3)]
        cases = list(map(min, *rounds))
        rows.append(
            [name, cases[0][1], *(f"{kind}, {ms / cases[0][1]:.1f}" for kind, ms in cases[1:])]
        )
    return rows


def report() -> None:
    header = ["Problem", "Width over the futures' span", "Worst state", "Lost", "Time over a step"]
    table(f"{_AHEAD} steps ahead", header, [_forecast(name) for name in ("servo", "planar_imu")])
    table("A decision of the guard for the rover", ["Outcome", "Median ms", "99% ms"], _decisions())
    header = ["Zone", "Passing, ms", "Near, times that", "Touching", "Backing away"]
    table("A decision with speed and turn rate as states", header, _limiting())
