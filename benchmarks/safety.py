"""Forecasts against sampled futures, and the guard's decisions."""

from __future__ import annotations

import time
import timeit
from functools import partial

import numpy as np

from dd_estimator import Guard, Model, Observer
from dd_estimator.model.motion import stepper_of

from .problems import feasible, logs, steps, table

_AHEAD, _FUTURES = 20, 400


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


def report() -> None:
    header = ["Problem", "Width over the futures' span", "Worst state", "Lost", "Time over a step"]
    table(f"{_AHEAD} steps ahead", header, [_forecast(name) for name in ("servo", "planar_imu")])
    table("A decision of the guard for the rover", ["Outcome", "Median ms", "99% ms"], _decisions())
