"""The README's picture: the `guarded` example in closed loop, without the guard and with it."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle

from dd_estimator import Guard, GuardOptions, Model, Observer
from dd_estimator.examples import find_parameters
from dd_estimator.parameters.file import read_parameters
from dd_estimator.parameters.table import CONSTRAINT, under
from dd_estimator.simulation import Simulation

_STEPS = 400
_OUTCOMES = {"passed": "#2b7bba", "slowed": "#e08214", "stopped": "#111111"}


def _drive(guarded: bool) -> list[tuple[float, float, str]]:
    model, given = Model.load("guarded"), read_parameters(find_parameters("guarded"))
    simulation, observer = Simulation.from_parameters(model, given), Observer(model)
    options = GuardOptions(look_ahead=0.5, actuation_delay=0.12, escape=0.1)
    guard = Guard(model, under("constraints", CONSTRAINT, given), ["v", "omega"], options)
    simulation.commands, path, inputs = {"v": 0.0, "omega": 0.0}, [], None
    for step, moment in zip(range(_STEPS), simulation, strict=False):
        estimate = (
            observer.step(inputs, moment.readings) if step else observer.correct(moment.readings)
        )
        guard.observe(step * 10**8, estimate.status, estimate.groups)
        wish, inputs = simulation.wishes(moment.state, step), moment.inputs
        decision = guard.decide(step * 10**8, wish)
        simulation.commands, share = (decision.command, decision.fraction) if guarded else (wish, 1)
        path.append(
            (
                moment.state[0],
                moment.state[1],
                "passed" if share == 1 else "slowed" if share else "stopped",
            )
        )
    return path


def draw(path: Path) -> None:
    figure = Figure((9, 4.1), layout="constrained")
    for axis, guarded in zip(figure.subplots(1, 2), (False, True), strict=True):
        zone: dict[str, Any] = {"color": "#d7301f", "alpha": 0.25, "linewidth": 0}
        axis.add_patch(Rectangle((-8, -7), 16, 14, label="keep out", **zone))
        axis.add_patch(Rectangle((-6.5, -5), 13, 10, color="white"))
        axis.add_patch(Circle((-1.5, -1), 1.2, **zone))
        axis.add_patch(Rectangle((2.4, 0), 1.2, 3, **zone))
        x, y, outcomes = map(np.array, zip(*_drive(guarded), strict=True))
        for name, colour in _OUTCOMES.items():
            axis.plot(x[outcomes == name], y[outcomes == name], ".", color=colour, ms=4, label=name)
        title = "With the guard" if guarded else "Without the guard"
        axis.set(xlim=(-7.2, 7.2), ylim=(-6.3, 6.3), aspect="equal", title=title, xlabel="metres")
    axis.legend(loc="center left", bbox_to_anchor=(1, 0.5), markerscale=2)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)
